"""Settle what a table's case reserves and recoveries are."""

from dataclasses import replace

from schemas.measures import PAID
from schemas.question import Answer, Question
from tasks.ingest.step2_understand import labels, numbers
from tasks.ingest.step2_understand.doubts import unpinned
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.table import SourceTable


def with_case_movements(table: SourceTable, log: ReadingLog) -> SourceTable:
    """Take a triangle of case reserves as movements, not balances, if its own title says so."""
    if table.layout != "wide" or table.types or "case_balance" not in table.amounts:
        return table
    own = [title for title in table.texts() if labels.said_in(title, labels.SAYS_MEASURE)][:1]
    if not (own and labels.said_in(own[0], labels.SAYS_CUMULATIVE) == [False]):
        return table
    log.found(table.place, "case reserves", "movements", f"the title '{own[0]}'")
    roles = {"case_movement" if r == "case_balance" else r: c for r, c in table.amounts.items()}
    return replace(table, amounts=roles)


def with_case_reserves(table: SourceTable, log: ReadingLog) -> SourceTable:
    """Keep one kind of case reserve, and settle whether a plain one is a movement or a balance."""
    amounts, types, place = dict(table.amounts), table.types, table.place
    if amounts.keys() >= {"case_movement", "case_balance"} and types is None:
        del amounts["case_movement" if table.cumulative else "case_balance"]
    if (column := amounts.pop("case", None)) is not None:
        role = _kind_of_case(table, column, log)
        amounts |= {role: column} if role else {}
        if types is not None:
            types = {t: (role or "ignore") if kind == "case" else kind for t, kind in types.items()}
    if "case_movement" in amounts and table.cumulative:
        name = table.names[amounts["case_movement"]]
        answers = [
            Answer.of("All amounts are movements", cumulative=False, **unpinned(log, "cumulative"))
        ]
        if amounts["case_movement"] != "amount":
            answers.append(Answer.of(f"Leave out '{name}'", columns={"case_movement": []}))
        raise Question(
            f"{place}: '{name}' holds movements, but the other amounts are taken as cumulative. "
            "Set `source.cumulative: false`, or give case balances.",
            answers,
        )
    table = replace(table, amounts=amounts, types=types)
    if table.by_claim and not table.parts("claim"):
        unread = [name for name in table.others if table.others.count(name) == 1]
        answers = [Answer.of(f"'{n}' is the claim", columns={"claim": n}) for n in unread[:8]]
        rows = numbers.first_rows(replace(table, layout="triangles"))
        if table.cumulative and not rows.duplicated(numbers.CELL).any():
            answers.append(Answer.of("Each row is a cell of a triangle", layout="triangles"))
        if not table.cumulative and amounts["case_balance"] != "amount":
            answers.append(Answer.of("Leave out the balances", columns={"case_balance": []}))
        raise Question(
            f"{place}: balances need the claim that each belongs to. Name its column with "
            "--column claim=NAME, or in `source.columns`.",
            answers,
        )
    return table


def _kind_of_case(table: SourceTable, column: str, log: ReadingLog) -> str | None:
    roles, place = table.amounts.keys(), table.place
    needless = roles & {"case_movement", "case_balance", "reported"} or PAID not in roles
    if column == "case" and needless:
        return None
    if table.cumulative:
        return "case_balance"
    if column == "case":
        if "incurred" in roles:
            return None
        name = table.names["case"]
        raise Question(
            f"{place}: '{name}' may hold changes in case reserves, or their balances. Say which "
            f"with --column 'case_movement={name}' or --column 'case_balance={name}', or in "
            "`source.columns`.",
            [Answer.of(words, columns={role: name}) for role, words in _case_roles(table).items()],
        )
    name = next(text for text, role in (table.types or {}).items() if role == "case")
    rows = numbers.claim_histories(table) if table.parts("claim") else numbers.cells(table)
    rows = rows[rows["case"].notna()]
    if (rows["case"] < 0).mean() > 0.05:
        evidence = "many are negative"
    elif "claim" in rows and len(rows) and not rows.duplicated(["segment", "claim"]).any():
        evidence = "no claim has two, so balances would be the same"
    else:
        raise Question(
            f"{place}: the rows of type '{name}' may hold changes in case reserves, or their "
            f"balances. Say which in `source.types`, as {{{name}: case_movement}} or "
            f"{{{name}: case_balance}}.",
            [Answer.of(words, types={name: role}) for role, words in _case_roles(table).items()],
        )
    log.found(place, "case reserves", "movements", evidence)
    return "case_movement"


def _case_roles(table: SourceTable) -> dict[str, str]:
    """What case reserves can be. A ledger's balances need a column that could name the claim."""
    roles = {"case_movement": "They are changes in case reserves"}
    if not table.ledger or table.parts("claim") or table.others:
        roles["case_balance"] = "They are balances"
    return roles


def with_recoveries(table: SourceTable, log: ReadingLog) -> SourceTable:
    """Find the sign that recoveries are written with, so that they always reduce the claims."""
    if "recoveries" not in table.amounts:
        return table
    if table.amounts["recoveries"] == "amount" and (table.cumulative or not table.ledger):
        kinds = [text for text, role in (table.types or {}).items() if role == "recoveries"]
        raise Question(
            f"{table.place}: rows of recoveries can be read among transactions only. Give them a "
            "column of their own, with the role `recoveries`.",
            [Answer.of("Leave the recoveries out", types=dict.fromkeys(kinds, "ignore"))],
        )
    if table.amounts["recoveries"] == "amount":
        sums = numbers.sums_by(table, "measure", "recoveries")
        if min(sums.values(), default=0) < 0 < max(sums.values()):
            lowest = min(sums, key=sums.__getitem__)
            negatives = {text: PAID for text in sorted(sums) if sums[text] < 0}
            raise Question(
                f"{table.place}: the recoveries of type '{lowest}' are negative and others are "
                f"positive, so they would cancel. In `source.types`, give {{{lowest}: paid}}, "
                "which takes them off as they stand.",
                [Answer.of("Take off both kinds", types=negatives)],
            )
    negative = numbers.cells(table)["recoveries"].sum() < 0
    value = "written as negative amounts" if negative else "written as positive amounts"
    log.found(table.place, "recoveries", f"taken off the claims, and {value}", "their sum")
    return replace(table, recoveries_sign=-1 if negative else 1)
