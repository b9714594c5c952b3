"""A commented first configuration for a claims file."""

import json
from typing import Any

from tasks.ingest.book import Book
from tasks.ingest.ledger import Ledger

ADVICE = """# origin_basis: accident  # or underwriting, or report

models:  # also braun, additive and bayes-gmcl; options go under a model's name
  mack:
  mcl:
  gmcl:
booked: mcl  # the model whose figures lead
correlation: 0  # between segments' errors

# judgment:  # steps and ages count whole periods: by year, step 1 is 12 to 24 months
#   - line: {line}
#     exclude: [{{origin: {origin}, step: 1}}]
#     tail: 1.02

# checks:  # error fails the segment; warning only reports
#   outlying_ratio: warning
#   rejected_rows: 0

# schedule:  # for `ladderflow serve`
#   business_day: 3
#   timezone: Europe/London
"""


def columns_read(ledger: Ledger) -> dict[str, list[str]]:
    """The columns of each role in the first table."""
    header = ledger.tables[0].header
    return {
        role: [header.names[i] for i in indices]
        for role, indices in header.roles.items()
        if indices
    }


def configuration(ledger: Ledger, book: Book, path: str, source: dict[str, Any]) -> str:
    """What was understood, written down, so that next month's file is read in the same way."""
    calendar = book.calendar
    lines = [
        "# Paths are relative to this file. docs/configuration.md explains every key.",
        "title: Claims reserves",
        "# units: EUR thousands",
        "store: results",
        "",
        "source:",
        f"  path: {_yaml(path)}  # or a glob; may hold {{as_of:%Y-%m}}",
        f"  layout: {ledger.layout}",
    ]
    stated = {key: value for key, value in source.items() if key not in ("layout", "columns")}
    if ledger.layout != "transactions":
        stated["cumulative"] = ledger.cumulative
    lines += [f"  {key}: {_yaml(value)}" for key, value in stated.items()]
    columns = dict(ledger.reading.columns)
    if len({tuple(table.header.names) for table in ledger.tables}) == 1:
        columns |= {
            role: names
            for role, names in columns_read(ledger).items()
            if role != "development" and all(names)
        }
    if columns:
        lines.append("  columns:")
        lines += [
            f"    {role}: {_yaml(names[0] if len(names) == 1 else names)}"
            for role, names in columns.items()
        ]
    lines += ["", f"grain: {calendar.grain}  # year, half, quarter or month"]
    lines += [
        f"{'' if ledger.year_end else '# '}year_end: {calendar.year_end}  # the last month of the "
        "financial year"
    ]
    first = book.triangles.iloc[0]
    return (
        "\n".join(lines)
        + "\n"
        + ADVICE.format(line=json.dumps(first["line"]), origin=first["origin"])
    )


def _yaml(value: Any) -> str:
    """JSON is YAML, and keeps any name on one line as text."""
    return json.dumps(value, ensure_ascii=False)
