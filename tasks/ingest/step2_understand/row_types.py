"""Ask about an unread column of a ledger that may say that some rows are no payments."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from schemas.measures import PAID, WITH_CASE
from schemas.question import Answer, Question
from schemas.source import AMOUNTS
from tasks.ingest.step2_understand import labels, numbers
from tasks.ingest.step2_understand.columns import Column, Kind
from tasks.ingest.step2_understand.labels import plain, role_of, words
from tasks.ingest.step2_understand.table import SourceTable

MOST_TYPES = 20  # a column with more values holds names or remarks
MOST_CODES = 5  # likewise for numbers, which are otherwise amounts or ids
# Both are searched for in `words`: a heading that describes the claim or those who deal with it,
DESCRIBES = re.compile(
    r"\b(status|statut|stato|estado|state|peril|cause|cover(age)?|claimant|injury|policy|insured"
    r"|(claim|loss|damage|vehicle|business) ?(type|kind|category)|broker|agent|channel|branch"
    r"|country|city|territory|office|handler|adjuster|examiner|user|by|payee|vendor|supplier"
    r"|method|bank|limit|deductible|excess|cat|catastrophe|event|litigat\w+|gender|sex"
    r"|notes?|comments?|remarks?|description|narrative|memo|name)\b"
)
# and a value that is a kind of payment, or the state of a claim.
PAYMENT = re.compile(
    r"\b(pay\w*|paid|py|pmt|pymt|loss|indemnity|ind|expenses?|exp|a?lae|fees?|legal|medical|costs?"
    r"|defen[cs]e|settlement|partial|final|interim|repairs?|che(que|ck)|refund|reversal|void\w*"
    r"|(re ?)?open(ed)?|closed|settled)\b"
)
STATUS = re.compile(r"((payment|transaction|txn|che(que|ck)) )?(status|statut|stato|estado)")
PAYS = re.compile(r"\b(payments?|paid)\b")
PAYMENT_CODE = re.compile(r"pay(ments?)?|paid|py|pmt|pymt")  # the whole of a `plain` value
RESERVE = re.compile(r"\b(r[eé]serv\w*|rsv|provision\w*|estimates?|outstanding|ibnr|premiums?)\b")


def may_be_type(column: Column) -> bool:
    """Whether a column, by its heading and its first values, is worth reading as a type of row."""
    if _is_headed_as_type(column.name) or _is_void(column.name):
        return True
    if not ((column.kind is Kind.NAMES and len(column.values) <= MOST_TYPES) or _are_codes(column)):
        return False
    # A void row may come long after the first ones, so a status is always read.
    telling = any(_is_no_payment(value) or _is_void(value) for value in column.values)
    return telling or not _describes(column.name) or bool(STATUS.fullmatch(words(column.name)))


def _are_codes(column: Column) -> bool:
    """Whether a column has a few short numbers over and over, which do not just count up."""
    values = column.values
    if not (1 < len(values) <= MOST_CODES and all(re.fullmatch("[0-9]{1,3}", v) for v in values)):
        return False
    codes = sorted(map(int, values))
    steps = {later - code for code, later in pairwise(codes)}
    counts = codes[0] <= 1 or steps <= {1} or all(code % 3 == 0 for code in codes)  # or are months
    known = role_of(column.name) or labels.MONEY.search(words(column.name))
    return len(column.texts) >= 4 * len(values) and not counts and not known


def _is_void(text: str) -> bool:
    return bool(labels.VOID.search(words(text)))


def _void_values(name: str, values: set[str]) -> list[str]:
    """The values that mark a row as cancelled. A policy or a claim may be so, and still be paid."""
    if re.search(r"\b(policy|claim)\b", words(name)):
        return []
    flags = _is_void(name)
    return sorted(v for v in values if _is_void(v) or (flags and labels.YES.fullmatch(plain(v))))


def _describes(name: str) -> bool:
    return bool(DESCRIBES.search(words(name)) or labels.PART_OF_CLAIM.fullmatch(plain(name)))


def _is_headed_as_type(name: str) -> bool:
    typed = role_of(name) == "measure" or labels.KIND_OF_ROW.fullmatch(plain(name))
    return bool(typed) and not _describes(name)


def _is_no_payment(value: str) -> bool:
    other_role = role_of(value) in {*AMOUNTS, "case", "premium"} - {PAID}
    named = labels.NO_PAYMENT.fullmatch(plain(value)) or RESERVE.search(words(value))
    return bool(other_role or named or labels.is_recovery(value))


def _is_recovery(value: str) -> bool:
    return labels.is_recovery(value) or plain(value) in ("rec", "salv")


def _is_payment(value: str) -> bool:
    plainly = not value or role_of(value) == PAID or PAYMENT.search(words(value))
    return bool(plainly) and not _is_no_payment(value)


def require_payments_alone(table: SourceTable) -> None:
    """Raise if an unread column may mark some of a ledger's payments as something else.

    It does if a value says so. Unknown values may, unless each claim keeps to one of them.
    """
    if not table.ledger or PAID not in table.amounts or table.types is not None:
        return
    columns = {c: set(table.body.distinct(c)) - {table.names[c]} for c in table.parts("type")}
    unknown = []
    for column, values in columns.items():
        name = table.names[column]
        if len(values) > (10 if _is_headed_as_type(name) else 1) * MOST_TYPES:
            continue
        if void := _void_values(name, values):
            sums = numbers.sums_by(table, column, PAID)
            # Reversals that are written as negative payments cancel their rows as they stand.
            if sum(sums.get(value, 0) for value in void) > 0:
                raise _question(table, column, sums, void[0], void)
        if _is_void(name):
            continue
        # "Outstanding" is a claim's status too, unless it stands against payments.
        against = not _describes(name) or any(PAYS.search(words(value)) for value in values)
        if against and any(map(_is_no_payment, values)):
            sums = numbers.sums_by(table, column, PAID)
            # Recoveries that are written as negative payments come off as they stand.
            wrong = [
                v
                for v in sorted(sums)
                if _is_no_payment(v) and (sums[v] > 0 or not _is_recovery(v))
            ]
            if wrong and any(sums[value] or _moves(table, column, value) for value in wrong):
                raise _question(table, column, sums, max(wrong, key=lambda v: abs(sums[v])))
        if not _describes(name) and len(values) > 1:
            unknown.append(
                (column, {v for v in values if not (_is_payment(v) or _is_no_payment(v))})
            )
    for column, values in unknown:
        if values and _may_be_of_the_row(table, column, columns[column]):
            sums = numbers.sums_by(table, column, PAID)
            paying = sorted(value for value in sums if sums[value])
            doubtful = [value for value in paying if value in values]
            if doubtful and len(paying) > 1:
                raise _question(table, column, sums, doubtful[0])


def _moves(table: SourceTable, column: str, value: str) -> bool:
    """Whether a type has amounts though their sum is zero, as reserves that were released do."""
    rows = numbers.claim_histories(table, column) if table.parts("claim") else None
    return rows is not None and bool(rows[PAID][rows[column] == value].fillna(0).any())


def _may_be_of_the_row(table: SourceTable, column: str, values: set[str]) -> bool:
    """Whether a column differs within a claim; or, where no claim has two rows, names payments."""
    if not table.parts("claim"):
        return True
    rows = numbers.claim_histories(table, column)
    if not rows.duplicated(["segment", "claim"]).any():
        return any(PAYMENT_CODE.fullmatch(plain(value)) for value in values)
    return bool((rows.groupby(["segment", "claim"])[column].nunique() > 1).any())


def _question(
    table: SourceTable, column: str, sums: Mapping[str, float], first: str, void: Sequence[str] = ()
) -> Question:
    paid, name = table.name(PAID), table.names[column]
    listed = ", ".join(sorted(filter(None, sums))[:MOST_TYPES])
    return Question(
        f"{table.place}: the rows with '{first}' under '{name}' would add to '{paid}', and may be "
        f"no payments. Say what each value ({listed}) is in `source.types`: paid, recoveries, "
        "case_movement, case_balance or ignore.",
        [
            *_answers(table, column, sums, void),
            Answer.of("All rows are payments, as they stand", columns={"measure": []}),
        ],
    )


def _answers(
    table: SourceTable, column: str, sums: Mapping[str, float], void: Sequence[str]
) -> Iterator[Answer]:
    """The ways to read some types as payments, and the others as something else."""
    name, values = table.names[column], sorted(sums)
    returns = [v for v in values if _is_recovery(v)]
    others = [v for v in values if v not in returns and not _is_payment(v)]
    # A type with nothing under the payments has rows for the sake of other columns.
    others = [v for v in others if sums[v] or _moves(table, column, v)]
    unknown = [value for value in others if not _is_no_payment(value)]
    choices = [others]
    if void:
        choices = [[value for value in values if value in void]]
    elif unknown and len(unknown) < len(others):
        choices.insert(0, [value for value in others if value not in unknown])
    elif len(unknown) > 1:
        choices += [[value] for value in unknown[:4]]
        choices += [[v for v in others if v != kept] for kept in unknown[:4] if len(unknown) > 2]

    columns = {"amount": table.name(PAID), "measure": name}
    columns |= {role: table.name(role) for role in WITH_CASE if role in table.amounts}
    has_case = table.amounts.keys() & {*WITH_CASE, "case_movement", "case_balance"}
    for rest in choices:
        payments = [value for value in values if value not in (*rest, *returns)]
        if not any(sums[value] for value in payments):
            continue
        said = f"Payments are {_listed(payments)}"
        if table.parts(f"plus {PAID}") or table.cumulative or "recoveries" in table.amounts:
            yield Answer.of(
                f"{said}, and no other row is read", only={name: [*filter(None, payments)]}
            )
            continue
        types = dict.fromkeys(payments, PAID)
        types |= {value: "recoveries" if sums[value] > 0 else PAID for value in returns}
        said += f"; take off {_listed(returns)}" if returns else ""
        meanings = {"ignore": "leave out"}
        if rest and not has_case and not void:
            meanings["case_movement"] = "changes in case reserves are"
            if len(rest) == 1 and table.parts("claim"):
                meanings["case_balance"] = "balances of case reserves are"
        if rest and not void and all(sums[v] > 0 and v in unknown for v in rest):
            meanings["recoveries"] = "recoveries are"
        for role, meaning in meanings.items():
            whole = f"{said}; {meaning} {_listed(rest)}" if rest else said
            yield Answer.of(whole, columns=columns, types=types | dict.fromkeys(rest, role))


def _listed(values: list[str]) -> str:
    return ", ".join(f"'{value}'" for value in values)
