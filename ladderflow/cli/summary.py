"""Sum a run up on the console: the result, the largest findings, and where the rest is."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ladderflow.cli.options import Format, store_of
from ladderflow.cli.output import echo, echo_net, echo_notes, print_table, report_failures
from ladderflow.cli.records import echo_broken_off

if TYPE_CHECKING:
    from store.store import Run
    from tasks.publish.content import Content

LISTED, FINDINGS = 15, 5  # segments; findings that have an amount
SUMMARISED = ["reserves", "ranges", "segments", "movement", "risk_shares", "checks", "totals"]
SUMMARISED += ["notes", "selection", "provisions", "net", "net_ranges", "net_provisions"]


def summarise(config: Path, name: str, form: Format | None) -> bool:
    """Print a run's totals and, given a `form`, its segments. Returns whether none failed."""
    from ladderflow.review.rerun import RUN_ID_FILE
    from tasks.publish.content import Content

    run = store_of(config).run(name)
    if id_file := os.environ.get(RUN_ID_FILE):  # the review page started this command
        Path(id_file).write_text(run.id)
    tables = {table: run.table(table) for table in SUMMARISED}
    doubted = tables["checks"]["segment"].drop_null().unique().to_pylist()
    tables["projections"] = run.table("projections", doubted)
    content, manifest = Content.of_run(run.store, run.manifest, tables), run.manifest

    result = form in (Format.TABLE, None)
    version, units = manifest.parameter_version, f", {manifest.units}" if manifest.units else ""
    echo(f"Run {run.id}, as of {run.as_of}, parameters {version}{units}", result=result)
    _print_totals(content, result)
    if form:
        _print_segments(content, form)
    sys.stdout.flush()  # or in a log, the findings would come before the result
    _print_standing(run, content, config)
    _print_findings(content)
    echo(f"Report: {run.folder / 'report.html'}", result=result)
    sys.stdout.flush()
    return not report_failures(content.segments)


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
            span = f"{amount(low)} to {amount(book[f'{method}_high'])}"
            more = ". It adds the model error" if method == "calibrated" else ""
            lines.append(f"90% range, {method}: {span}{more}")
        if book["unelapsed"] > 0:
            lines.append(f"Not reserved: {amount(book['unelapsed'])} for unexpired exposure")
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


def _print_segments(content: "Content", form: Format) -> None:
    from tasks.publish.reinsurance import AMOUNTS, Reinsurance

    columns = ["segment", "status", "latest", "ultimate", "reserve", "se"]
    net = Reinsurance(content)
    shown = net.segments[[*columns, *AMOUNTS, "net_se"]] if net.book else content.segments[columns]
    if form is not Format.TABLE:
        return print_table(shown, form)
    echo("", result=True)
    print_table(shown.head(LISTED), form)
    more = len(shown) - LISTED
    return echo(f"... and {more:,} more segments\n" if more > 0 else "", result=True)


def _print_standing(run: "Run", content: "Content", config: Path) -> None:
    """How the run stands to the others in the store."""
    manifest, segments = run.manifest, content.segments
    if earlier := manifest.resumed or manifest.parent:
        refitted = segments[segments["status"] == "fitted"]
        for row in refitted.head(LISTED).to_dict("records"):
            echo(f"Refitted {row['segment']}: {row['reason']}.")
        carried = (segments["status"] == "carried").sum()
        echo(f"{len(refitted)} refitted, {carried} carried over from {earlier}.")
    if run not in run.store.history(run.as_of).regular:
        echo_notes(["This is a what-if, which is no figure of record unless approved."])
    elif manifest.params:
        used = manifest.parameter_version
        echo_notes([f"This run used the stored parameters {used}, and not those in {config}."])
    echo_notes(run.store.stale_openings(run))
    echo_broken_off(run.store)


def _print_findings(content: "Content") -> None:
    """What has no amount may be of any size, so it comes first and has more room."""
    from tasks.publish.attention import attention
    from tasks.publish.names import place

    items = [item for item in attention(content) if item.kind != "Failed"]
    sized = [item for item in items if item.amount is not None]
    unsized = [item for item in items if item.amount is None]
    shown = [*unsized[: 2 * LISTED], *sized[:FINDINGS]]
    if shown:
        echo("Needs attention", "bold")
    for item in shown:
        where = f"{place(item.segment, item.line)}: " if item.segment else ""
        amount = "" if item.amount is None else f" [affects about {content.amount(item.amount)}]"
        echo(f"- {where}{item.words}{amount}", "yellow")
    if more := len(items) - len(shown):
        echo(f"Smaller findings: {more:,}. The report and the workbook have them.")
    if count := (content.frame("checks")["severity"] == "warning").sum():
        echo(f"Validation warnings: {count:,} (`ladderflow show latest --table checks`)")
