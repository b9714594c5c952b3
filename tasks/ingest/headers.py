"""Tell from a header row what each column holds, and which layout the table has."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from schemas.base import MEASURES
from schemas.errors import InputError, suggest
from schemas.source import Layout, Reading
from tasks.ingest.dates import looks_like_date

AMOUNTS = (*MEASURES, "case_movement", "case_balance")
TIMES = ("valuation", "age", "development")
PERIOD = "(year|yr|half|quarter|qtr|month|period|date|dt)"
CASE = "(case|reserve|casereserve|outstanding|outstandingreserve|os|osreserve)s?"
LOSS = "(loss|losses|claims?|amount|amt)?"
TRANSACTION = f"(transaction|trans|txn|payment|paid|posting|booking|movement){PERIOD}"
# Each pattern matches a whole header, in lower case and without spaces or punctuation.
USUAL = {
    "segment": "segment(name|id|code)?|entity|legalentity|company|insurer|region|grcode",
    "line": "lob|lineofbusiness|businessline|class|classofbusiness|reservingclass|product",
    "origin": f"(origin|accident|acc|loss|occurrence|incident){PERIOD}|ay|aq|dateofloss|dol",
    "valuation": f"(valuation|val|evaluation|eval|calendar|asof|asat|accounting){PERIOD}?|cy"
    f"|{TRANSACTION}",
    "age": "(age|lag|maturity|(development|dev)(age|lag))(in)?(years?|quarters?|months?)?",
    "development": f"(development|dev)({PERIOD}s?)?|dy",  # an age or a valuation
    "claim": "claim(id|no|nr|num|number|ref|reference)",
    "paid": f"{LOSS}(paid|payments?){LOSS}",
    "reported": f"{LOSS}(reported|caseincurred){LOSS}",
    "incurred": f"{LOSS}(incurred|incur){LOSS}",
    "case_movement": f"{CASE}(movement|change|delta)s?|(change|movement)in{CASE}",
    "case_balance": f"{CASE}balance|closing{CASE}",
    "case": f"{CASE}{LOSS}",  # a movement or a balance
    "premium": "(net|gross)?(earned)?prem(ium)?s?(net|earned)?|ep|nep",
    "measure": "(transaction|txn|amount|movement)?type|metric",
    "amount": "values?|loss|losses|amt|transactionamount",
}
# Names that say too little to be taken while the role has any other candidate.
VAGUE = {"origin": "year|period|(underwriting|uw|policy)(year|yr)|uwy", "valuation": "date"}
CUMULATIVE = re.compile(r"cumulative|^cum|cum$|todate$|itd$")
INCREMENTAL = re.compile(r"incremental|increments?|^incr|incr$")
AGE_HEADER = re.compile(
    r"(?:dev(?:elopment)?|age|lag|dy|x)?[\W_]*(?:year)?[\W_]*(\d{1,4})(?:\.0+)?\s*([a-z]*)"
)
# The cell left of a wide table's ages is often empty, or names both directions.
CORNER = re.compile(
    r"|index|unnamed0|(ay|acc|origin|loss|uw|year|age|dev|lag|paid|incurred|reported).*"
)


class NoHeader(InputError):
    """This row is not the header. `found` counts the roles that it had."""

    def __init__(self, message: str, found: int) -> None:
        super().__init__(message)
        self.found = found


@dataclass(slots=True, kw_only=True)
class Header:
    """What a header row says."""

    names: Sequence[str]
    roles: dict[str, list[int]]  # the columns of each role
    layout: Layout = "triangles"
    cumulative: bool | None = None  # None where nothing says
    across: dict[int, str] = field(default_factory=dict)  # a wide table's ages or valuations
    notes: list[str] = field(default_factory=list)

    def name(self, role: str) -> str:
        """The column of a role, for messages."""
        return " + ".join(self.names[index] for index in self.roles.get(role, [])) or role


def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def role_of(name: str) -> str | None:
    """The role that a header, or a value of a `measure` column, usually has."""
    word = plain(re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKC", name)))
    if word in USUAL:
        return word
    for candidate in (word, INCREMENTAL.sub("", CUMULATIVE.sub("", word))):
        for role, pattern in USUAL.items():
            if re.fullmatch(pattern, candidate) or candidate == role:
                return role
    return None


def says_cumulative(names: Sequence[str]) -> bool | None:
    """Whether these names call their amounts cumulative, incremental, or neither."""
    words = [plain(name) for name in names]
    said = {True for w in words if CUMULATIVE.search(w)} | {
        False for w in words if INCREMENTAL.search(w)
    }
    return said.pop() if len(said) == 1 else None


def understand(names: Sequence[str], reading: Reading, where: str, premium: bool) -> Header:
    """Give the columns their roles, or raise NoHeader. `premium` is for a file of premiums."""
    stated = _stated(names, reading, where)
    taken = {index for columns in stated.values() for index in columns}
    found: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if index not in taken and name and (role := role_of(name)) and role not in reading.columns:
            found.setdefault(role, []).append(index)
    for role, pattern in VAGUE.items():
        vague = [
            i
            for i, name in enumerate(names)
            if i not in taken and re.fullmatch(pattern, plain(name))
        ]
        if vague and role not in found and role not in reading.columns:
            found[role] = vague
    header = Header(names=names, roles=found | stated)
    roles = header.roles
    timed = roles.keys() & set(TIMES)
    if not premium and reading.layout in (None, "wide") and (reading.layout or not timed):
        _find_ages(header, reading, where)
    _require_roles(header, reading, where, premium)

    if premium or header.layout == "wide":
        keep = {"segment", "line", "origin", "premium", "valuation" if premium else "measure"}
        header.roles = roles = {role: roles[role] for role in roles if role in keep}
    else:
        _choose_long(header, stated, reading, where)
    for role in roles.keys() - stated.keys():
        exact = [index for index in roles[role] if plain(names[index]) == plain(role)]
        if len(exact if exact else roles[role]) > 1:
            rivals = " and ".join(f"'{names[index]}'" for index in exact or roles[role])
            raise InputError(
                f"{where}: {rivals} could each be the {role}. Say which with "
                f"--column {role}=NAME, or in `source.columns`."
            )
        roles[role] = exact or roles[role]
    header.cumulative = reading.cumulative
    if header.cumulative is None and header.layout != "wide":
        amounts = [header.name(role) for role in (*MEASURES, "amount") if role in roles]
        if {says_cumulative([name]) for name in amounts} >= {True, False}:
            raise InputError(
                f"{where}: {' and '.join(amounts)} mix cumulative and incremental amounts. Keep "
                "one kind: drop a column with `source.columns`, as in `reported: []`."
            )
        header.cumulative = says_cumulative(amounts)
    if not premium and header.layout != "wide":
        _settle_case(header, where)
    return header


def _stated(names: Sequence[str], reading: Reading, where: str) -> dict[str, list[int]]:
    roles: dict[str, list[int]] = {}
    for role, wanted in reading.columns.items():
        for name in wanted:
            matches = [i for i, found in enumerate(names) if found == name.strip()] or [
                i for i, found in enumerate(names) if found and plain(found) == plain(name)
            ]
            if len(matches) != 1:
                fault = "appears twice" if matches else "is not there"
                raise NoHeader(
                    f"{where}: the column '{name}' for {role} {fault}. "
                    f"{suggest(name, filter(None, names))}",
                    len(roles) + sum(role_of(other) is not None for other in names),
                )
            roles.setdefault(role, []).append(matches[0])
    return roles


def _find_ages(header: Header, reading: Reading, where: str) -> None:
    taken = {index for columns in header.roles.values() for index in columns}
    others = {index: name for index, name in enumerate(header.names) if index not in taken}
    across = {}
    for index, name in others.items():
        if looks_like_date(name):
            across[index] = name
        elif age := AGE_HEADER.fullmatch(name.casefold()):
            across[index] = age[1]
    if len(across) < (1 if reading.layout else 2):
        return
    corner = min(across) - 1
    if (
        "origin" not in header.roles
        and corner >= 0
        and CORNER.fullmatch(plain(header.names[corner]))
    ):
        header.roles["origin"] = [corner]
    if "origin" not in header.roles:
        return
    first = min(min(across), header.roles["origin"][0] + 1)
    for index, name in others.items():
        if index in across or index < first:
            continue
        if min(across) < index < max(across) or name[:1].isdigit():
            raise InputError(
                f"{where}: the heading '{name}' of column {index + 1} is no age or date. "
                "Correct it."
            )
        if name:
            header.notes.append(
                f"{where}: the column '{name}' is no age or date, and was not read."
            )
    header.layout, header.across = "wide", across


def _require_roles(header: Header, reading: Reading, where: str, premium: bool) -> None:
    has = header.roles.keys()
    needs = {"origin": "origin" in has}
    if premium:
        needs["premium"] = "premium" in has
    elif header.layout != "wide":
        if reading.layout == "wide":
            raise NoHeader(f"{where}: found no ages across the top, such as 12, 24, 36.", len(has))
        needs["valuation"] = bool(has & set(TIMES))
        needs["paid"] = bool(has & {*MEASURES, "amount"})
    for role in (role for role, met in needs.items() if not met):
        shown = ", ".join(name[:40] for name in header.names[:30] if name)
        what = "amounts (paid, reported or incurred)" if role == "paid" else f"the {role}"
        raise NoHeader(
            f"{where}: found no column for {what} among: {shown}. Name it with "
            f"--column {role}=NAME, or in `source.columns`.",
            len(has),
        )


def _choose_long(
    header: Header, stated: dict[str, list[int]], reading: Reading, where: str
) -> None:
    """Keep one way of telling time and one of giving amounts, and settle the layout."""
    roles = header.roles
    times: list[str] = [role for role in TIMES if role in roles]
    time = next((role for role in times if role in stated), times[0])
    for other in set(times) - {time}:
        del roles[other]
    if "amount" in stated or not roles.keys() & set(MEASURES):
        for role in MEASURES:
            roles.pop(role, None)
        if "measure" not in roles:
            roles[reading.measure or "paid"] = roles.pop("amount")
            if not reading.measure:
                header.notes.append(
                    f"{where}: '{header.name('paid')}' was read as paid claims. If it is not, "
                    "set `source.measure`."
                )
    else:
        roles.pop("amount", None)
        roles.pop("measure", None)
    ledger = "claim" in roles or re.fullmatch(TRANSACTION, plain(header.name("valuation")))
    header.layout = reading.layout or ("transactions" if ledger else "triangles")
    if header.layout != "transactions":
        roles.pop("claim", None)


def _settle_case(header: Header, where: str) -> None:
    roles = header.roles
    increments = header.cumulative is False or (
        header.layout == "transactions" and not header.cumulative
    )
    if "case_movement" in roles and "case_balance" in roles:
        del roles["case_balance" if increments else "case_movement"]
    if "case" in roles:
        name, columns = header.name("case"), roles.pop("case")
        needless = (
            roles.keys() & {"case_movement", "case_balance", "reported"} or "paid" not in roles
        )
        if not needless and not increments:
            roles["case_balance"] = columns
        elif not needless and "incurred" not in roles:
            raise InputError(
                f"{where}: '{name}' may hold changes in case reserves, or their balances. Say "
                f"which with --column 'case_movement={name}' or --column 'case_balance={name}', "
                "or in `source.columns`."
            )
    if "case_movement" in roles and not increments:
        raise InputError(
            f"{where}: '{header.name('case_movement')}' holds movements, but the other amounts "
            "are taken as cumulative. Set `source.cumulative: false`, or give case balances."
        )
    balances = "case_balance" in roles or header.cumulative
    if header.layout == "transactions" and balances and "claim" not in roles:
        raise InputError(
            f"{where}: balances need the claim that each belongs to. Name its column with "
            "--column claim=NAME, or in `source.columns`."
        )
