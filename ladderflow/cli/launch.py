"""Start a flow from the command line, and sum up the run that it made."""

import gc
import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ladderflow.cli.options import Format, store_of
from ladderflow.cli.output import echo, echo_net, echo_notes, print_table, report_failures, status
from ladderflow.cli.records import echo_broken_off
from ladderflow.cli.signals import deferred_stop
from schemas.errors import LadderflowError

if TYPE_CHECKING:
    from tasks.publish.content import Content

LISTED = 15
SUMMARISED = ["reserves", "ranges", "segments", "movement", "risk_shares", "checks", "totals"]
SUMMARISED += ["notes", "selection", "provisions", "net", "net_ranges", "net_provisions"]


def launch(name: str, config: Path, **parameters: Any) -> Any:
    """Run a flow and return its result. An incomplete run gives its id; other failures raise."""
    with status("Starting Prefect", logged=True):
        _start(validates=name != "backtest")
        from httpx import HTTPError

        from flows.pipeline import IncompleteRun

        flow = getattr(import_module("ladderflow.deployed"), name)
        try:
            return flow(config=str(config.resolve()), return_state=True, **parameters).result()
        except IncompleteRun as incomplete:
            return incomplete.run
        except HTTPError as error:
            raise LadderflowError(
                f"Prefect's server failed: {error}\nCheck it, and the disk under its database. "
                "`ladderflow runs` shows what was recorded."
            ) from None


@cache
def _start(validates: bool) -> None:
    """Load the libraries while the server starts, which hides the seconds that they take."""
    gc.disable()  # imports make millions of lasting objects, which it would scan over and over
    try:
        with ExitStack() as connection, deferred_stop():
            from flows.server import connecting

            connection.enter_context(connecting())
            import_module("ladderflow.deployed")
            if validates:
                import_module("tasks.validate.run")
            import_module("tasks.publish.page").chart_library()
    finally:
        gc.freeze()
        gc.enable()


def summarise(config: Path, name: str, form: Format | None) -> bool:
    """Print a run's totals and, given a `form`, its segments. Returns whether none failed."""
    from ladderflow.review.rerun import RUN_ID_FILE
    from tasks.publish.content import Content
    from tasks.publish.material import material_notes
    from tasks.publish.reinsurance import AMOUNTS, Reinsurance

    run = store_of(config).run(name)
    if id_file := os.environ.get(RUN_ID_FILE):  # the review page started this command
        Path(id_file).write_text(run.id)
    content = Content.of_run(run.store, run.manifest, {t: run.table(t) for t in SUMMARISED})
    manifest, segments = run.manifest, content.segments
    if earlier := manifest.resumed or manifest.parent:
        refitted = segments[segments["status"] == "fitted"]
        for row in refitted.head(LISTED).to_dict("records"):
            echo(f"Refitted {row['segment']}: {row['reason']}.")
        carried = (segments["status"] == "carried").sum()
        echo(f"{len(refitted)} refitted, {carried} carried over from {earlier}.")
    echo_notes(material_notes(content.booked_notes, content.totals))
    if run not in run.store.history(run.as_of).regular:
        echo_notes(["This is a what-if, which is no figure of record unless approved."])
    elif manifest.params:
        used = manifest.parameter_version
        echo_notes([f"This run used the stored parameters {used}, and not those in {config}."])
    echo_notes(run.store.stale_openings(run))
    echo_broken_off(run.store)

    result = form in (Format.TABLE, None)
    if form:
        columns, net = (
            ["segment", "status", "latest", "ultimate", "reserve", "se"],
            Reinsurance(content),
        )
        shown = net.segments[[*columns, *AMOUNTS, "net_se"]] if net.book else segments[columns]
        print_table(shown.head(LISTED) if result else shown, form)
        if result:
            more = len(shown) - LISTED
            echo(f"... and {more:,} more segments\n" if more > 0 else "", result=True)
    version, units = manifest.parameter_version, f", {manifest.units}" if manifest.units else ""
    echo(f"Run {run.id}, as of {run.as_of}, parameters {version}{units}", result=result)
    _print_totals(content, result)
    if count := (content.frame("checks")["severity"] == "warning").sum():
        echo(f"Validation warnings: {count:,} (`ladderflow show latest --table checks`)", "yellow")
    echo(f"Report: {run.folder / 'report.html'}", result=result)
    return not report_failures(segments)


def _print_totals(content: "Content", result: bool) -> None:
    from tasks.publish.balance_sheet import BalanceSheet
    from tasks.publish.reinsurance import Reinsurance

    amount, lines, net = content.amount, [], Reinsurance(content)
    echo_net(net.table, content.frame("net_ranges"), result, amount)
    if book := content.book:
        partial = "" if book["complete"] else f"; incomplete: it lacks {book['lacks']}"
        reserve = f"Reserve {amount(book['reserve'])}, standard error {amount(book['se'])}"
        echo(f"{reserve} ({content.model}, {content.measure}{partial})", "bold", result)
        if content.split:
            lines.append(f"Case reserves {amount(book['case'])}, IBNR {amount(book['ibnr'])}")
        method = content.range_method
        if (low := book[f"{method}_low"]) == low:
            lines.append(f"90% range, {method}: {amount(low)} to {amount(book[f'{method}_high'])}")
    if row := BalanceSheet(content).book:
        lines.append(f"Provision {_provision(row, amount)}")
        if net.book and (own := net.sheet.book):
            lines.append(f"Net provision {_provision(own, net.amount)}")
    if lines:
        echo("\n".join(lines), result=result)


def _provision(row: dict[str, Any], amount: Callable[[float], str]) -> str:
    words = f"{amount(row['provision'])}: discounted {amount(row['discounted'])}"
    terms = {"risk adjustment": row["risk_adjustment"], "expenses": row["discounted_expenses"]}
    return words + "".join(f", {name} {amount(own)}" for name, own in terms.items() if own == own)
