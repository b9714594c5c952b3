"""The commands that work on a file, with no server and no store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ladderflow.cli.asking import ask, can_ask
from ladderflow.cli.options import CONFIG, AsOfOption, ConfigPath, Format, FormatOption, TableName
from ladderflow.cli.output import echo, echo_net, echo_notes, print_table, report_failures, status
from schemas.errors import InputError, suggest
from schemas.question import Question, merged

if TYPE_CHECKING:
    import pandas as pd

    from tasks.ingest.step4_cut.book import Book

FileArgument = Annotated[
    str, Argument(help="CSV, gzip, Parquet or a workbook; a glob, in quotes; or a database's URL.")
]
LayoutOption = Annotated[
    str | None, Option(help="The form of the file: triangles, transactions or wide.")
]
GrainOption = Annotated[
    str | None, Option(help="The length of an origin period: year, half, quarter or month.")
]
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

    flags = {"as_of": as_of, "layout": layout, "grain": grain}
    settings: dict[str, Any] = {key: value for key, value in flags.items() if value}
    for role, name in (halves(text, "--column") for text in column or []):
        settings.setdefault("columns", {}).setdefault(role, []).extend([name] if name else [])
    for key, value in (halves(text, "--set") for text in sets or []):
        given = parse_yaml(value, f"--set {key}")
        for name in reversed(key.split(".")):
            given = {name: given}
        settings = merged(settings, given)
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
    from ladderflow.claims import rejections
    from store import files

    if config.exists():
        raise InputError(f"{config} already exists. Remove it, or name another with -c.")

    book, text = _configured(file, config, _settings(as_of, layout, grain, column, sets))
    unread = [message for messages in rejections(book).values() for message in messages]
    _show_reading(book.reading, result=True)
    echo("The book", "bold", result=True)
    for name, fact in _facts(book).items():
        echo(f"  {name:<18}{fact}", result=True)
    echo_notes(dict.fromkeys([*book.notes, *unread[:SHOWN]]))
    if len(unread) > SHOWN:
        echo(f"In all, {len(unread):,} rows cannot be read. A run lists each of them.", "yellow")
    files.write(config, text.encode())
    echo(f"Wrote {config}. Next: ladderflow run{'' if config == CONFIG else f' -c {config}'}")


def _configured(file: str, config: Path, settings: dict[str, Any]) -> tuple["Book", str]:
    """The book and its configuration. On a terminal, each question is asked and answered."""
    from ladderflow.claims import opened, rejections, unread
    from ladderflow.starter import configuration, source_from

    while True:
        try:
            with opened(file, settings) as (ledger, book):
                if book.triangles.empty:
                    raise unread(book, [own for rows in rejections(book).values() for own in rows])
                text = configuration(ledger, book, source_from(config.parent, file, settings))
        except Question as question:
            if not can_ask():
                raise
            answer = ask(question)
        else:
            doubts = (*book.doubts.on_rows, *book.doubts.on_premium) if can_ask() else ()
            answer = next(filter(None, (ask(doubt, optional=True) for doubt in doubts)), None)
        if answer is None:
            return book, text
        settings = merged(settings, answer.settings)


def triangles(
    file: FileArgument,
    as_of: AsOfOption = None,
    layout: LayoutOption = None,
    grain: GrainOption = None,
    column: ColumnOption = None,
    sets: SetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Print the triangles that are read from a claims file, with the evidence for each decision."""
    from ladderflow.claims import native, read_whole
    from schemas.calendar import month_number
    from schemas.measures import COUNTS, MEASURES
    from tasks.segment.split import periods

    book = read_whole(file, _settings(as_of, layout, grain, column, sets))
    _show_reading(book.reading, result=False)
    echo_notes(dict.fromkeys(book.notes))
    if form is not Format.TABLE:
        return print_table(native(book), form)
    calendar = book.calendar
    starts = calendar.start(0) + periods(book.triangles, calendar) * calendar.months
    months = book.triangles["valuation"].map(month_number) - starts + 1
    cells = book.triangles.assign(months=months)
    for (segment, line), group in cells.groupby(["segment", "line"]):
        for measure in (name for name in (*MEASURES, *COUNTS) if group[name].notna().any()):
            title = f"{segment}, {line}: cumulative {measure} by age in months"
            echo(f"{title}, as of {calendar.as_of}", "bold", result=True)
            triangle = group.pivot(index="origin", columns="months", values=measure)
            print_table(triangle.reset_index(), form)
            echo("", result=True)
    return None


def fit(
    file: FileArgument,
    model: Annotated[
        str,
        Option(
            help="Such as credibility, mack (the chain ladder), mcl (the multivariate chain "
            "ladder), munich or bf (Bornhuetter-Ferguson). docs/models.md compares them."
        ),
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
    from schemas.options import OPTIONS, ModelOptions
    from tasks.publish.material import incomplete_totals, largest_notes

    if table not in TABLE_NAMES:
        raise InputError(f"`fit` has no table '{table}'. {suggest(table, TABLE_NAMES)}")
    settings = _settings(as_of, layout, grain, column, sets)
    if measure:
        settings[OPTIONS.get(model, ModelOptions).MEASURES_KEY] = measure
    with status(f"Fitting {model}"):
        results = fit_quietly(file, model, settings)
    if table in ("reserves", "net"):
        echo_net(results.net, results.net_ranges, result=form is Format.TABLE)
    print_table(getattr(results, table), form, tidy=True)
    notes = results.notes
    echo_notes(dict.fromkeys(largest_notes(notes, results.reserves, SHOWN)))
    for words in incomplete_totals(results.reserves, besides_failures=True):
        echo(words, "bold yellow")
    echo(f"As of {results.as_of}. For all {len(notes):,} notes, add --table notes.", "dim")
    if report_failures(results.segments):
        raise Exit(1)


def _facts(book: "Book") -> dict[str, str]:
    """The book's segments, lines, origins and totals, in words."""
    from schemas.measures import MEASURES

    cells, facts = book.triangles, {}
    for name in ("segment", "line"):
        names = sorted(cells[name].unique())
        more = ", ..." if len(names) > SHOWN else ""
        facts[f"{name}s"] = f"{len(names):,}: {', '.join(names[:SHOWN])}{more}"
    origins = cells["origin"]
    facts["origins"] = f"{origins.min()} to {origins.max()}, by {book.calendar.grain}"
    facts["as of"] = str(book.calendar.as_of)
    latest = cells.groupby(["segment", "line", "origin"])[list(MEASURES)].last().sum(min_count=1)
    return facts | {f"{name} to date": f"{amount:,.2f}" for name, amount in latest.dropna().items()}


def _show_reading(reading: "pd.DataFrame", result: bool) -> None:
    """Print what was decided about each table of the source, and why."""
    for place, findings in reading.groupby("place", sort=False):
        echo(str(place), "bold", result)
        for row in findings.to_dict("records"):
            echo(f"  {row['subject']:<17} {row['value']}  ({row['evidence']})", result=result)
