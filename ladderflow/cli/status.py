"""The command that a monitor calls."""

from datetime import UTC, datetime

from typer import Exit

from ladderflow.cli.options import CONFIG, ConfigPath, Format, FormatOption, store_of
from ladderflow.cli.output import echo, print_table
from ladderflow.cli.records import echo_broken_off

COLUMNS = ["as_of", "run", "valued", "signed", "status"]


def status(config: ConfigPath = CONFIG, form: FormatOption = Format.TABLE) -> None:
    """Say whether each month end that is due is valued and signed. If not, the exit status is 1."""
    import pandas as pd

    from flows.owed import due_by
    from flows.schedule import Timetable
    from schemas.config import Config

    store, rows = store_of(config), []
    timetable = Timetable.of(Config.load(config).schedule)
    for day in due_by(store, datetime.now(UTC), timetable):
        history = store.history(day)
        if not (history.regular or history.approvals):
            rows.append([day, None, False, False, "not valued"])
            continue
        run = history.of_record if history.approvals else history.current
        failed = len(run.manifest.failed)
        words = f"incomplete: {failed} of its segments failed" if failed else history.sign_off(run)
        if history.is_superseded(run):
            words += f"; {history.current.id} is newer"
        rows.append([day, run.id, not failed, history.is_approved(run), words])
    months = pd.DataFrame(rows, columns=COLUMNS)
    print_table(months.drop(columns=["valued", "signed"]) if form is Format.TABLE else months, form)
    echo_broken_off(store)
    if unsigned := sum(not signed for signed in months["signed"]):
        echo(f"Not yet valued and signed: {unsigned} of {len(months)} month ends.", "yellow")
    raise Exit(int(unsigned > 0))
