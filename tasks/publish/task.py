"""The publishing stage as a Prefect task."""

import re
from dataclasses import replace

import pyarrow.compute as pc
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from schemas.tables import TABLES
from store.draft import Draft
from tasks.engine import release_memory, stage
from tasks.publish.attention import attention
from tasks.publish.content import BOUNDS, Content
from tasks.publish.page import charted, run_report
from tasks.publish.reinsurance import AMOUNTS, Reinsurance
from tasks.publish.workbook import DETAILED, workbook

LISTED = 50
CELLS = ("projections", "residuals")  # the largest tables
UNSHOWN = ("correlations", "draws", "origins")


@stage
def publish(draft: Draft) -> str:
    """Write the report and the workbook, and commit the run. Returns its id."""
    draft.seal()
    content = _content(draft)
    release_memory()
    items = attention(content)
    release_memory()
    draft.put({"report.html": run_report(content, items)})
    # The workbook has the cells of fewer segments than the report.
    cells = content.only(content.largest(DETAILED), *CELLS).tables
    content = replace(content, tables=content.tables | cells)
    release_memory()
    draft.put({"report.xlsx": workbook(content, items)})
    run = draft.commit()
    text = summary(content, str(run.folder / "report.html"))
    try:
        create_markdown_artifact(text, key="reserves", description=run.id)
    except Exception as error:  # the store is the record, and the run is in it
        get_run_logger().warning(f"{run.id} is published, but its summary was not posted: {error}")
    return run.id


def _content(draft: Draft) -> Content:
    """With only the rows that are shown, since a large book's would fill much memory."""
    store, manifest = draft.store, draft.manifest
    parameters = store.parameters(manifest.parameters)
    booked = pc.field("model") == parameters.booked_model
    partly = {
        "cash_flows": booked,
        "one_year": booked & pc.field("origin").is_null(),
        "claim_movements": pc.field("span") == "month",
        "factors": pc.field("term") == "factor",
        "ranges": pc.field("p").isin(list(BOUNDS.values())),
    }
    tables = draft.tables(*TABLES.keys() - {*UNSHOWN, *CELLS, *partly})
    for name, rows in partly.items():
        tables |= draft.tables(name, rows=rows)
    content = Content(manifest, parameters, tables, store)
    return replace(content, tables=tables | draft.tables(*CELLS, rows=charted(content)))


def summary(content: Content, report: str) -> str:
    """The run in Markdown, for Prefect's UI."""
    manifest, segments, amount = content.manifest, content.segments, content.amount
    alarm = "INCOMPLETE: " if manifest.failed else ""
    lines = [f"# {alarm}{_text(manifest.title)}, {manifest.as_of}\n"]
    net, amounts = Reinsurance(content), []
    if net.book:
        first, *ranges = net.book.in_words(amount)
        lines.append(" ".join(f"{words}." for words in (f"**{first}**", *ranges)) + "\n")
        segments, amounts = net.segments, AMOUNTS
    if book := content.book:
        figures = f"Reserve **{amount(book['reserve'])}**, standard error **{amount(book['se'])}**"
        lacking = f" Not complete: {content.lacking}" if content.lacking else ""
        lines.append(f"{figures} ({content.model}).{lacking}\n")
    version = manifest.parameter_version
    lines.append(f"Run {manifest.run}, parameters {version}. Report: {_text(report)}\n")
    headings = [*map(str.capitalize, amounts), "Reserve", "Standard error"]
    lines.append(f"| Segment | Status | {' | '.join(headings)} | Reason |")
    lines.append(f"|---|---|{'--:|' * len(headings)}---|")
    for row in segments.head(LISTED).fillna({"reason": ""}).to_dict("records"):
        shown = [*(net.amount(row[k]) for k in amounts), amount(row["reserve"]), amount(row["se"])]
        cells = [_text(row["segment"]), row["status"], *shown, _text(row["reason"])]
        lines.append(f"| {' | '.join(cells)} |")
    if len(segments) > LISTED:
        lines += ["", f"The report has the other {len(segments) - LISTED:,} segments."]
    return "\n".join(lines)


def _text(text: str) -> str:
    """Character references show as themselves, and are never read as Markdown or HTML."""
    return re.sub(r"[^\w ,.'-]|(?<=www)\.|(?<![^\W_])_", lambda found: f"&#{ord(found[0])};", text)
