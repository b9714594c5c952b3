"""The commands that run flows."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from ladderflow.cli.launch import launch
from ladderflow.cli.options import (
    CONFIG,
    AsOfOption,
    ConfigPath,
    Format,
    FormatOption,
    Reason,
    RunName,
)
from ladderflow.cli.output import echo, print_table
from ladderflow.cli.signals import deferred_stop
from ladderflow.cli.summary import summarise
from schemas.errors import InputError

DEMO = Path("ladderflow-demo")
ParamsOption = Annotated[
    str | None,
    Option(metavar="VERSION", help="A stored parameter version, in place of the configuration's."),
]


def _dates(config: Path, *texts: str | None) -> list[Any]:
    """Check the configuration before Prefect starts, and read dates by its financial year."""
    from schemas.config import Config
    from schemas.periods import parse_as_of

    year_end = Config.load(config).year_end or 12
    return [parse_as_of(text, year_end) if text else None for text in texts]


def demo(
    everyone: Annotated[bool, Option("--all", help="All 379 insurers, and not just ten.")] = False,
    folder: Annotated[Path, Option("--dir", help="Where to write the book.")] = DEMO,
) -> None:
    """Write a real example book, and value it at two successive year ends."""
    from ladderflow.demo import YEAR_ENDS, write_demo

    config = write_demo(folder, everyone)
    runs = [launch("month_end", config, as_of=as_of) for as_of in YEAR_ENDS]
    complete = summarise(config, runs[-1], Format.TABLE)
    echo(
        f"The book is in {folder}. Edit its ladderflow.yaml or claims.csv, and `ladderflow run` "
        "there."
    )
    raise Exit(not complete)


def run(
    config: ConfigPath = CONFIG,
    as_of: AsOfOption = None,
    reason: Reason = None,
    params: ParamsOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Value the book: ingest, validate, fit, aggregate and publish."""
    (day,) = _dates(config, as_of)
    made = launch("month_end", config, as_of=day, reason=reason, params=params)
    raise Exit(not summarise(config, made, form))


def rerun(
    run: RunName = "latest",
    segment: Annotated[
        list[str] | None, Option(help="Refit this segment too, though nothing changed. Repeatable.")
    ] = None,
    config: ConfigPath = CONFIG,
    reason: Reason = None,
    params: ParamsOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Refit what failed or changed, and carry the rest over. Also resumes a killed run."""
    _dates(config)
    made = launch("rerun", config, run=run, segments=segment, reason=reason, params=params)
    raise Exit(not summarise(config, made, form))


def backfill(
    first: Annotated[str, Argument(help="The first month end.")],
    last: Annotated[str, Argument(help="The last month end.")],
    every: Annotated[int, Option(min=1, help="Months from one run to the next.")] = 1,
    config: ConfigPath = CONFIG,
    reason: Reason = None,
    params: ParamsOption = None,
) -> None:
    """Value a range of past month ends, oldest first."""
    from schemas.calendar import month_end, month_number

    start, end = map(month_number, _dates(config, first, last))
    if end < start:
        raise InputError(f"{last} is before {first}. Give the earlier month first.")
    complete = True
    for month in range(start, end + 1, every):
        made = launch("month_end", config, as_of=month_end(month), reason=reason, params=params)
        complete &= summarise(config, made, None)
    raise Exit(not complete)


def serve(
    config: ConfigPath = CONFIG,
    port: Annotated[
        int, Option(min=1, max=65535, help="Of the loopback server, if none is configured.")
    ] = 4200,
) -> None:
    """Run the schedule until interrupted."""
    _dates(config)
    with deferred_stop():
        from flows.serve import serve_book

    def announce(address: str, times: list[Any]) -> None:
        echo(f"Prefect UI: {address}")
        for time in times:
            echo(f"Next run: {time:%a %Y-%m-%d %H:%M %Z}")
        echo("Serving. Stop with Ctrl-C.")

    echo("Starting Prefect")
    serve_book(config.resolve(), port, announce, echo)


def backtest(
    config: ConfigPath = CONFIG,
    as_of: Annotated[
        list[str] | None,
        Option(metavar="DATE", help="An earlier date. Repeatable; by default the last five."),
    ] = None,
    model: Annotated[
        list[str] | None, Option(help="Repeatable; by default those of the configuration.")
    ] = None,
    positive: Annotated[
        bool, Option("--positive", help="Only lines whose amounts are all above zero.")
    ] = False,
    learn: Annotated[
        Path | None, Option(metavar="FILE", help="Learn a calibration, and write it here.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="For the tables and the page; by default backtest/."),
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Score past predictions against what happened."""
    dates, out = _dates(config, *as_of or []), out or config.parent / "backtest"
    paths = {"learn": learn and str(learn), "out": str(out)}
    scored = launch("backtest", config, as_of=dates, models=model, positive=positive, **paths)
    print_table(scored.scores, form, tidy=True)
    for note in scored.notes:
        echo(note)
    if learn:
        echo(
            "The calibrated scores are cross-validated. "
            f"To use the calibration, set `calibration` to {learn}."
        )
    echo(f"Report: {out / 'report.html'}")
