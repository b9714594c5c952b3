"""Checks that a table's rows may be added up in the way that its settled meaning says."""

import re
from collections import Counter
from contextlib import suppress
from typing import Any

import pandas as pd

from schemas.calendar import month_end
from schemas.errors import InputError
from schemas.measures import CLAIM_AMOUNTS, MEASURES, PAID, WITH_CASE
from schemas.periods import parse
from schemas.question import Answer, Question
from tasks.ingest.step2_understand import dates, labels, numbers
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable


def unpinned(log: ReadingLog, setting: str) -> dict[str, list[str]]:
    """What an answer must add for a setting to count as the user's own, if it is pinned."""
    pinned = log.settings.pinned
    return {"pinned": [name for name in pinned if name != setting]} if setting in pinned else {}


def require_movements(table: SourceTable, log: ReadingLog) -> None:
    """Raise if amounts that were taken for movements behave like amounts to date.

    A heading or a date may suggest movements over a column that holds amounts to date.
    """
    settings, cells = log.settings, table.cells
    if settings.cumulative is False and "cumulative" not in settings.pinned:
        return
    by_id_alone = table.ledger and bool(table.parts("claim")) and not settings.layout
    if table.cumulative and not by_id_alone:
        return
    rows = numbers.first_histories(table) if cells is None else cells.sort_values("valuation")
    if by_id_alone:
        _require_claims(table, rows, log)
    if table.cumulative:
        return
    overrule = "If all are movements, set `source.cumulative` to false, and do not pin it."
    own = unpinned(log, "cumulative")
    movements = Answer.of("All are movements", cumulative=False, **own)
    if table.ledger and PAID in rows and numbers.are_running_totals(rows):
        layout = {} if table.parts("claim") else {"layout": "triangles"}
        raise Question(
            f"{table.place}: the amounts under '{table.name(PAID)}' never fall and level off, as "
            "totals to date do. If they are, set `source.cumulative` to true; without a claim "
            f"column, also `source.layout` to triangles. {overrule}",
            [Answer.of("They are totals to date", cumulative=True, **layout, **own), movements],
        )
    for role in (role for role in WITH_CASE if role in rows and PAID in rows):
        if numbers.covers_payments(rows, role):
            kinds = {text: "ignore" for text, kind in (table.types or {}).items() if kind == role}
            without: dict[str, Any] = {"types": kinds} if kinds else {"columns": {role: []}}
            raise Question(
                f"{table.place}: '{table.name(PAID)}' holds movements, but '{table.name(role)}' "
                "is always above the payments to date, as a balance is. Leave it out with "
                f"--column {role}=, or give its movements. {overrule}",
                [Answer.of(f"Leave out the {role} claims", **without), movements],
            )


def _require_claims(table: SourceTable, rows: pd.DataFrame, log: ReadingLog) -> None:
    """Raise if the claims of a ledger may be no more than the ids of a triangle's cells."""
    if (measure := numbers.leading(rows)) is None or not _are_cells(rows.dropna(subset=measure)):
        return
    seen = numbers.accumulation(rows)
    said = labels.heading_cumulative(table.name(measure)) is False
    dated = re.fullmatch(labels.TRANSACTION, labels.plain(table.names["time"]))
    if not table.cumulative and (said or (not seen.value if seen else dated)):
        return
    own = unpinned(log, "cumulative")
    raise Question(
        f"{table.place}: there is one row for each cell of a triangle, and no "
        f"'{table.name('claim')}' comes twice, so it may be just a row's id. Set `source.layout` "
        "to triangles if it is, or to transactions if each row is a claim of its own.",
        [
            Answer.of(
                "Each row is a cell, with amounts to date",
                layout="triangles",
                cumulative=True,
                **own,
            ),
            Answer.of("Each row is a claim of its own, and they add up", layout="transactions"),
        ],
    )


def _are_cells(rows: pd.DataFrame) -> bool:
    """Whether rows in time order are one to a cell, evenly spaced, and each of another claim."""
    origin = numbers.CELL[:3]
    if rows.duplicated(numbers.CELL).any() or rows.duplicated([*origin, "claim"]).any():
        return False
    steps = rows.groupby(origin)["valuation"].diff().dropna()
    ages = rows["valuation"] - rows["origin"]
    if 3 * len(steps) < len(rows) or not (ages.duplicated().any() or len(steps) > 2):
        return False
    return bool(steps.value_counts().max() >= 0.7 * len(steps))


def require_one_balance_a_claim(table: SourceTable, log: ReadingLog) -> None:
    """Raise if a claim has balances for several parts, such as covers.

    Each balance replaces the claim's last, so the parts' balances would replace one another.
    """
    pinned = "claim" in log.settings.pinned  # so taken from an earlier file, and no answer
    if not table.by_claim or ("claim" in table.stated and not pinned):
        return
    balances = {"case_balance", *(MEASURES if table.cumulative else ())}
    suspects = table.parts("part")
    types = Counter((table.types or {}).values())
    if any(types[role] > 1 for role in balances):
        suspects.append("measure")
    claim = table.name("claim")
    for column in suspects:
        rows = numbers.claim_histories(table, column)
        for role in sorted(balances.intersection(rows)):
            if (rows.dropna(subset=role).groupby(["segment", "claim"])[column].nunique() > 1).any():
                name = table.names[column]
                also = f", measure: {name}" if column == "measure" else ""
                claims = [table.names[part] for part in table.parts("claim")]
                each = {"claim": [*claims, name]} | ({"measure": name} if also else {})
                own = unpinned(log, "claim")
                raise Question(
                    f"{table.place}: a claim has balances under several values of '{name}'. If "
                    "each has a balance of its own, set `source.columns` to "
                    f"{{claim: [{claim}, {name}]{also}}}. If each row gives that of the whole "
                    f"claim, to {{claim: {claim}}}{', and do not pin it' if pinned else ''}.",
                    [
                        Answer.of("Each has a balance of its own", columns=each, **own),
                        Answer.of("Each is the whole claim's", columns={"claim": claims}, **own),
                    ],
                )


def require_whole_sums(table: SourceTable) -> None:
    """Raise if one of the cumulative columns that are added up is empty after it had an amount.

    The empty cell would count as zero, and payments to date do not go back to zero.
    """
    if not table.cumulative or table.types is not None:
        return
    beside: dict[str, list[str]] = {}  # for each part that is paid, the amounts that it enters
    for role in table.measures:
        parts = [role, *table.parts(f"plus {role}")]
        for part, column in zip(parts, table.summed(role), strict=True):
            is_paid = role == PAID or "paid" in labels.words(table.names[column]).split()
            beside |= {part: parts} if is_paid and len(parts) > 1 else {}
    if "recoveries" in table.amounts:
        beside["recoveries"] = [role for role in CLAIM_AMOUNTS if role in table.amounts]
    if not beside:
        return
    read = numbers.claim_histories if table.parts("claim") else numbers.cells
    rows = read(table.apart()).sort_values("valuation", kind="stable")
    keys = [key for key in ("segment", "line", "claim") if key in rows]
    history = rows.groupby([*keys, "origin"])
    for part, others in beside.items():
        had_some = history[part].ffill().fillna(0) != 0
        lost = rows[had_some & rows[part].isna() & rows[others].notna().any(axis=1)]
        for row in lost.head(1).to_dict("records"):
            whose = "".join(f"{row[key]}, " for key in keys if row[key] != DEFAULT_NAME)
            name = table.names[table.amounts.get(part, part)]
            raise InputError(
                f"{table.place}: '{name}' is empty for {whose}the origin "
                f"{month_end(row['origin']):%Y-%m} at {month_end(row['valuation'])}, "
                "though it had an amount to date before. Fill it in, with 0 if it is that."
            )


def require_titled_date(table: SourceTable, log: ReadingLog) -> None:
    """Raise if a title says "as at 30 June" but the ages 1, 2, 3 end with their years."""
    if (cells := table.cells) is None or not table.timing.by_age or log.settings.ages:
        return
    if (measure := numbers.leading(cells)) is None:
        return
    last = cells["valuation"][cells[measure].fillna(0) != 0].max()
    for title in table.texts():
        with suppress(ValueError):  # what follows is no date
            found = re.search(rf"(?i){labels.AS_AT} (.*?\d{{4}}(?:-\d\d-\d\d)?)", title)
            stated = parse(found[1] if found else "").last
            if 0 < (early := last - stated) < table.timing.valuation_months:
                step = table.timing.valuation_months
                first = int((cells["valuation"] - cells["origin"]).min() + 1 - early)
                oldest = int((cells["valuation"] - cells["origin"]).max() + 1 - early)
                ages = [str(age) for age in range(first, oldest + 1, step)]
                answers = [Answer.of("The last diagonal is at that date", ages=ages)]
                answers = answers if table.layout == "wide" and first > 0 else []
                # Only origins that are named by their year move with the year end.
                if all(
                    text.isdecimal()
                    for text, m in table.timing.origins.items()
                    if isinstance(m, int)
                ):
                    answers.append(dates.year_ending(stated % 12 + 1))
                raise Question(
                    f"{table.place}: the title says '{title}', but the ages end at "
                    f"{month_end(int(last))}. List them all in months in `source.ages`, as in "
                    f"[{first}, {first + step}, ...]; or, for a financial year, set `year_end`.",
                    answers,
                )
