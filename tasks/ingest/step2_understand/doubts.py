"""Checks that a table's rows may be added up in the way that its settled meaning says."""

import re
from collections import Counter
from contextlib import suppress

from schemas.calendar import month_end
from schemas.errors import InputError
from schemas.measures import CLAIM_AMOUNTS, MEASURES, PAID, WITH_CASE
from schemas.periods import parse
from tasks.ingest.step2_understand import labels, numbers
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable


def require_movements(table: SourceTable, log: ReadingLog) -> None:
    """Raise if amounts that were taken for movements behave like amounts to date.

    A heading or a date may suggest movements over a column that holds amounts to date.
    """
    settings, cells = log.settings, table.cells
    if table.cumulative or (settings.cumulative is False and "cumulative" not in settings.pinned):
        return
    rows = numbers.first_histories(table) if cells is None else cells.sort_values("valuation")
    overrule = "If all are movements, set `source.cumulative` to false, and do not pin it."
    if table.ledger and PAID in rows and numbers.are_running_totals(rows):
        raise InputError(
            f"{table.place}: the amounts under '{table.name(PAID)}' never fall and level off, as "
            "totals to date do. If they are, set `source.cumulative` to true; without a claim "
            f"column, also `source.layout` to triangles. {overrule}"
        )
    for role in (role for role in WITH_CASE if role in rows and PAID in rows):
        if numbers.covers_payments(rows, role):
            raise InputError(
                f"{table.place}: '{table.name(PAID)}' holds movements, but '{table.name(role)}' "
                "is always above the payments to date, as a balance is. Leave it out with "
                f"--column {role}=, or give its movements. {overrule}"
            )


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
                raise InputError(
                    f"{table.place}: a claim has balances under several values of '{name}'. If "
                    "each has a balance of its own, set `source.columns` to "
                    f"{{claim: [{claim}, {name}]{also}}}. If each row gives that of the whole "
                    f"claim, to {{claim: {claim}}}{', and do not pin it' if pinned else ''}."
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


def require_no_recoveries_among_payments(table: SourceTable) -> None:
    """Raise if an unread column of types marks some positive payments as recoveries."""
    if not (table.ledger and "type" in table.names and PAID in table.amounts):
        return
    kinds = [text for text in table.body.distinct("type") if labels.is_recovery(text)]
    sums = numbers.sums_by(table, "type", PAID) if kinds else {}
    for kind in (kind for kind in kinds if sums.get(kind, 0) > 0):
        paid, name = table.name(PAID), table.names["type"]
        raise InputError(
            f"{table.place}: the rows with '{kind}' under '{name}' would add to '{paid}'. To take "
            f"them off, give --column 'amount={paid}' --column 'measure={name}', and say what each "
            f"value is in `source.types`, as in {{{kind}: recoveries}}. To add them, give "
            "--column measure=."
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
                raise InputError(
                    f"{table.place}: the title says '{title}', but the ages end at "
                    f"{month_end(int(last))}. List them all in months in `source.ages`, as in "
                    f"[{first}, {first + step}, ...]; or, for a financial year, set `year_end`."
                )
