"""Write an analysis of change that has a row for each segment and a column for each part."""

import pandas as pd

from tasks.rows import Rows


def add_parts(rows: Rows, table: str, model: str, parts: pd.DataFrame) -> None:
    """Add each segment's parts, and their sums as the book's."""
    for segment, amounts in [*parts.iterrows(), (None, parts.sum())]:
        rows.add(
            table,
            segment=segment,
            model=model,
            part=amounts.index.to_numpy(object),
            amount=amounts.to_numpy(),
        )
