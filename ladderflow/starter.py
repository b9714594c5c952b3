"""A commented first configuration for a claims file."""

import json
import os
import re
from pathlib import Path
from typing import Any

from ladderflow.claims import place_of
from schemas.address import without_password
from schemas.base import as_list
from schemas.question import merged
from tasks.ingest.step3_load.ledger import Ledger
from tasks.ingest.step4_cut.book import Book

COMMENTS = {
    "path": "or a glob; may hold {as_of:%Y-%m}",
    "url": "for its password, add password_env or password_block",
    "tables": "a file that holds any others is refused",
    "terms": "a file that states others is refused",
    "pinned": "taken from the file; one that contradicts them is refused",
}
BENCHMARKS = {  # by whether the book is by year
    True: "schedule-p  # US insurers; or book, none, or a file from `ladderflow benchmark`",
    False: "none  # the shipped one is by year; or book, or a file from `ladderflow benchmark`",
}
ADVICE = """# origin_basis: accident  # or underwriting, or report

# Also bf, benktander, cape-cod, loss-ratio, munich, odp, frequency-severity, additive, braun and
# bayes-gmcl.
models:
  mack:
  mcl:
  gmcl:
  credibility:
    benchmark: {benchmark}
booked: credibility  # the model whose figures lead
correlation: 0  # between segments' errors; about 0.5 if they are regions of one business

judgment:  # steps and ages count whole periods: by year, step 1 is 12 to 24 months
  - tail: auto  # to ultimate: it runs off the case reserves that remain at the oldest age
#  - line: {line}
#    exclude: [{{origin: {origin}, step: 1}}]
#    loss_ratio: 0.7  # the expected loss ratio, for bf, benktander and loss-ratio
#    inflation: {{past: 5%, future: 3%}}  # of claims costs; see docs/changes.md
#    model_error: 10%  # your own, in place of the calibrated one; see docs/ranges.md
#    reason: One large claim

# selection:  # by line and origin; to use it, add bf to the models and set `booked: selected`
#   - use: credibility
#   - {{line: {line}, latest: 1, use: bf}}

# discount: 3%  # or term: rate, or a file of those
# risk_adjustment: {{cost_of_capital: 6%, capital: calibrated}}  # or {{confidence: 75%}}

# checks:  # error fails the segment; warning only reports
#   outlying_ratio: warning
#   rejected_rows: 0

# approval: {{signers: 2, allowed_signers: allowed_signers}}  # sign runs with SSH keys

# schedule:  # for `ladderflow serve`
#   business_day: 3
#   timezone: Europe/London
#   holidays: GB-ENG
"""


def source_from(folder: Path, claims: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The `source` that the user gave, with its paths relative to `folder`, and no password."""

    def relative(path: str) -> str:
        return path if Path(path).is_absolute() else Path(os.path.relpath(path, folder)).as_posix()

    scheme, _, database = claims.partition(":///")
    if "path" in place_of(claims):
        source: dict[str, Any] = {"path": relative(claims)}
    elif scheme.startswith("sqlite"):
        source = {"url": without_password(f"{scheme}:///{relative(database)}")}
    else:
        source = {"url": without_password(claims)}
    source |= settings.get("source", {})
    if premium := source.get("premium"):
        source["premium"] = (
            relative(premium)
            if isinstance(premium, str)
            else premium | {"path": relative(premium["path"])}
        )
    flags: dict[str, Any] = {key: settings[key] for key in ("layout", "columns") if key in settings}
    return source | merged(flags, {key: source[key] for key in flags if key in source})


def configuration(ledger: Ledger, book: Book, source: dict[str, Any]) -> str:
    """The text of a configuration that records how the file was read, to read the next alike.

    `source` has what the user gave, with the place of the claims first.
    """
    calendar = book.calendar
    lines = [
        "# Paths are relative to this file. docs/configuration.md explains every key.",
        "title: Claims reserves",
        _units(ledger),
        "store: results",
        "keep_sources: true  # a copy of each claims file goes into the store, for `reproduce`",
        "",
        "source:",
    ]
    found = dict(ledger.settings)
    settings = source | {key: value for key, value in found.items() if key not in source}
    for key in ("columns", "types"):
        if key in source and isinstance(more := found.get(key), dict):
            settings[key] = more | source[key]
    for key, value in settings.items():
        comment = f"  # {COMMENTS[key]}" if key in COMMENTS else ""
        if isinstance(value, dict) and value:
            lines.append(f"  {key}:{comment}")
            lines += [f"    {_key(name)}: {_yaml(item)}" for name, item in value.items()]
        else:
            lines.append(f"  {key}: {_yaml(value)}{comment}")
    lines += ["", f"grain: {calendar.grain}  # year, half, quarter or month"]
    year_end = f"year_end: {calendar.year_end}  # the last month of the financial year"
    lines.append(year_end if ledger.year_end else f"# {year_end}")
    first, benchmark = book.triangles.iloc[0], BENCHMARKS[calendar.grain == "year"]
    line, origin = json.dumps(first["line"]), first["origin"]
    return "\n".join([*lines, ADVICE.format(line=line, origin=origin, benchmark=benchmark)])


def _units(ledger: Ledger) -> str:
    """The report's unit, if the file states a currency and nothing else."""
    terms = [term for term in as_list(ledger.settings.get("terms")) if term not in ("gross", "net")]
    is_currency = len(terms) == 1 and re.fullmatch("[A-Z]{3}", terms[0])
    return f"units: {terms[0]}" if is_currency else "# units: EUR thousands"


def _key(name: str) -> str:
    return name if name.isidentifier() else _yaml(name)


def _yaml(value: Any) -> str:
    """A value as JSON, which is valid YAML and keeps any name on one line as text."""
    return json.dumps(value, ensure_ascii=False)
