"""Write results into every table of the stage FIT. A new table's writer joins `WRITERS`."""

from collections.abc import Sequence

from tasks.fit.result import Group, ModelResult, alike
from tasks.rows import Rows
from tasks.tables import details, reserves
from tasks.tables.levels import Levels
from tasks.tables.one_year import results_by_year, write_one_year

WRITERS = (
    reserves.write_origins,
    reserves.write_ranges,
    details.write_selection,
    details.write_factors,
    details.write_covariances,
    details.write_projections,
    details.write_residuals,
    details.write_notes,
)


def tabulate(results: Sequence[ModelResult], rows: Rows, reserves_only: bool = False) -> None:
    """Add the results of some models on some segments to the rows."""
    years = {} if reserves_only else results_by_year(results)
    for group in alike(results, lambda result: result.shape):
        levels = Levels.of(Group(group))
        reserves.write_reserves(rows, levels)
        if not reserves_only:
            for write in WRITERS:
                write(rows, levels)
            write_one_year(rows, levels, [years[result] for result in group])
