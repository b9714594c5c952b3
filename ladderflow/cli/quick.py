"""The commands that work on a file, with no server and no store."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ladderflow.cli.options import CONFIG, AsOfOption, ConfigPath, Format, FormatOption, TableName
from ladderflow.cli.output import echo, print_table, report_failures, status
from schemas.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

FileArgument = Annotated[
    str, Argument(help="CSV, gzip, Parquet or a workbook; a glob, in quotes; or a database's URL.")
]
LayoutOption = Annotated[str | None, Option(help="triangles, transactions or wide.")]
GrainOption = Annotated[str | None, Option(help="year, half, quarter or month.")]
ColumnOption = Annotated[
    list[str] | None, Option(metavar="ROLE=NAME", help="Which column has a role. Repeatable.")
]
SetOption = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="OPTION=VALUE",
        help="Such as iterations=3, tail=1.05 or source.decimal=comma. Repeatable.",
    ),
]
SHOWN = 8


def _settings(
    as_of: str | None,
    layout: str | None,
    grain: str | None,
    column: list[str] | None,
    sets: list[str] | None,
) -> dict[str, Any]:
    from schemas.yaml_file import parse_yaml

    def halves(text: str, flag: str) -> tuple[str, str]:
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise InputError(f"{flag} takes NAME=VALUE, not '{text}'.")
        return name.strip(), value

    settings: dict[str, Any] = {
        k: v for k, v in (("as_of", as_of), ("layout", layout), ("grain", grain)) if v
    }
    for role, name in (halves(text, "--column") for text in column or []):
        settings.setdefault("columns", {}).setdefault(role, []).extend([name] if name else [])
    for key, value in (halves(text, "--set") for text in sets or []):
        *path, last = key.split(".")
        place = settings
        for name in path:
            if not isinstance(place := place.setdefault(name, {}), dict):
                raise InputError(f"--set {key}: '{name}' is already set to a single value.")
        place[last] = parse_yaml(value, f"--set {key}")
    return settings


def init(
    file: FileArgument,
    config: ConfigPath = CONFIG,
    as_of: AsOfOption = None,
    layout: LayoutOption = None,
    grain: GrainOption = None,
    column: ColumnOption = None,
    sets: SetOption = None,
) -> None:
    """Look at a claims file, and write a commented configuration for it."""
    from ladderflow.claims import opened, place_of, rejections
    from ladderflow.starter import configuration
    from schemas.measures import MEASURES
    from store import files

    if config.exists():
        raise InputError(f"{config} already exists. Remove it, or name another with -c.")

    def relative(path: str) -> str:
        return (
            path
            if Path(path).is_absolute()
            else Path(os.path.relpath(path, config.parent)).as_posix()
        )

    settings = _settings(as_of, layout, grain, column, sets)
    with opened(file, settings) as (ledger, book):
        unread = [message for messages in rejections(book).values() for message in messages]
        if book.triangles.empty:
            raise InputError(unread[0])
        source = dict(settings.get("source", {}))
        if premium := source.get("premium"):
            source["premium"] = (
                relative(premium)
                if isinstance(premium, str)
                else premium | {"path": relative(premium["path"])}
            )
        place = {
            key: relative(value) if key == "path" else _address(value, relative)
            for key, value in place_of(file).items()
        }
        source |= {key: settings[key] for key in ("layout", "columns") if key in settings}
        text = configuration(ledger, book, place | source)
        cells, facts = book.triangles, {}
        for name in ("segment", "line"):
            names = sorted(cells[name].unique())
            facts[f"{name}s"] = (
                f"{len(names):,}: {', '.join(names[:SHOWN])}{', ...' * (len(names) > SHOWN)}"
            )
        facts["origins"] = (
            f"{cells['origin'].min()} to {cells['origin'].max()}, by {book.calendar.grain}"
        )
        facts["as of"] = str(book.calendar.as_of)
        latest = (
            cells.groupby(["segment", "line", "origin"])[list(MEASURES)].last().sum(min_count=1)
        )
        facts |= {
            f"{measure} to date": f"{amount:,.2f}" for measure, amount in latest.dropna().items()
        }
    _show_reading(book.reading, result=True)
    echo("The book", "bold", result=True)
    for name, fact in facts.items():
        echo(f"  {name:<18}{fact}", result=True)
    _warn([*book.notes, *unread[:SHOWN]])
    if len(unread) > SHOWN:
        echo(f"In all, {len(unread):,} rows cannot be read. A run lists each of them.", "yellow")
    files.write(config, text.encode())
    echo(f"Wrote {config}. Next: ladderflow run{f' -c {config}' * (config != CONFIG)}")


def triangles(
    file: FileArgument,
    as_of: AsOfOption = None,
    layout: LayoutOption = None,
    grain: GrainOption = None,
    column: ColumnOption = None,
    sets: SetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Print the triangles as they are understood."""
    from ladderflow.claims import native, read_whole
    from schemas.calendar import month_number
    from schemas.measures import MEASURES
    from tasks.segment.split import periods

    book = read_whole(file, _settings(as_of, layout, grain, column, sets))
    _show_reading(book.reading, result=False)
    _warn(list(book.notes))
    if form is not Format.TABLE:
        return print_table(native(book), form)
    calendar = book.calendar
    starts = calendar.start(0) + periods(book.triangles, calendar) * calendar.months
    months = book.triangles["valuation"].map(month_number) - starts + 1
    cells = book.triangles.assign(months=months)
    for (segment, line), group in cells.groupby(["segment", "line"]):
        for measure in (measure for measure in MEASURES if group[measure].notna().any()):
            echo(
                f"{segment}, {line}: cumulative {measure} by age in months, as of {calendar.as_of}",
                "bold",
                result=True,
            )
            print_table(
                group.pivot(index="origin", columns="months", values=measure).reset_index(), form
            )
            echo("", result=True)
    return None


def fit(
    file: FileArgument,
    model: Annotated[
        str,
        Option(help="Such as mack, mcl, gmcl, credibility, bf or cape-cod."),
    ] = "mcl",
    measure: Annotated[
        list[str] | None, Option(help="paid, reported or incurred. Repeatable.")
    ] = None,
    sets: SetOption = None,
    table: TableName = "reserves",
    as_of: AsOfOption = None,
    layout: LayoutOption = None,
    grain: GrainOption = None,
    column: ColumnOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Fit a model to a claims file, and print the answer at once."""
    from ladderflow.api import fit_quietly
    from ladderflow.results import TABLE_NAMES
    from tasks.publish.material import incomplete_totals, material_notes

    if table not in TABLE_NAMES:
        raise InputError(f"`fit` has no table '{table}'. {suggest(table, TABLE_NAMES)}")
    settings = _settings(as_of, layout, grain, column, sets)
    if measure:
        settings["loss_definition" if model == "bayes-gmcl" else "measures"] = measure
    with status(f"Fitting {model}"):
        results = fit_quietly(file, model, settings)
    print_table(getattr(results, table), form, tidy=True)
    notes = results.notes
    _warn(material_notes(notes, results.reserves))
    for words in incomplete_totals(results.reserves, besides_failures=True):
        echo(words, "bold yellow")
    echo(f"As of {results.as_of}. Notes on the fit: {len(notes):,} (--table notes).", "dim")
    if report_failures(results.segments):
        raise Exit(1)


def _address(url: str, relative: Callable[[str], str]) -> str:
    """A database's, as the configuration is to have it: with no password, and from its folder."""
    from schemas.source import without_password

    scheme, _, path = url.partition(":///")
    return f"{scheme}:///{relative(path)}" if scheme.startswith("sqlite") else without_password(url)


def _show_reading(reading: "pd.DataFrame", result: bool) -> None:
    """What was decided about each table, and why."""
    for place, findings in reading.groupby("place", sort=False):
        echo(str(place), "bold", result)
        for row in findings.to_dict("records"):
            echo(f"  {row['subject']:<17} {row['value']}  ({row['evidence']})", result=result)


def _warn(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        echo(f"Note: {message}", "yellow")
