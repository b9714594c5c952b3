"""Find the columns of a long table that hold net or ceded amounts beside the gross ones."""

from collections.abc import Sequence

from schemas.measures import CLAIM_AMOUNTS, PAID, WITH_CASE
from schemas.question import Answer, Question
from schemas.source import REINSURED, Reading
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.basis_words import (
    CASE_ROLES,
    CEDED,
    GROSS,
    NET,
    basis_and_role,
    names_deduction,
    names_reinsurance,
)

Roles = dict[str, list[int]]


def by_heading(names: Sequence[str], settings: Reading) -> dict[int, tuple[str, str]]:
    """The basis and role of each column that its heading shows to be net or ceded.

    There are none unless gross or unmarked claims stand beside them. A configuration that names
    the columns of claims has chosen what to read, and gets only the net columns that it names.
    """
    columns = settings.columns
    taken = {labels.plain(name) for own in columns.values() for name in own}
    marked = {
        index: found
        for index, name in enumerate(names)
        if name and labels.plain(name) not in taken and (found := basis_and_role(name))
    }
    others = {index: found for index, found in marked.items() if found[0] != GROSS}
    if not others:
        return {}
    if any(columns.get(role) for role in (*CLAIM_AMOUNTS, "amount")):
        # Case reserves have no role of their own. They follow the payments of their basis.
        return {
            index: (basis, role)
            for index, (basis, role) in others.items()
            if role in CASE_ROLES and columns.get(f"{basis}_{PAID}")
        }
    rest = [n for k, n in enumerate(names) if k not in others and labels.plain(n) not in taken]
    gross = {labels.role_among(name, names) or labels.qualified_role(name) for name in rest if name}
    gross = {role for role in gross if role in CLAIM_AMOUNTS and role not in columns}
    kinds = {_kind(role) for role in gross if role}
    # "Gross paid" beside "Net incurred" alone is no pair, and is asked about as a mixture.
    paired = any(_kind(role) in kinds for _, role in others.values())
    return others if paired and columns.get("basis") != [] else {}


def _kind(role: str) -> str:
    return "reported" if role in WITH_CASE else role


def gross_case(names: Sequence[str], roles: Roles, settings: Reading) -> Roles:
    """The column "Gross outstanding" or the like, for a table whose net claims have its like."""
    if roles.keys() & {*CASE_ROLES} or settings.columns.keys() & {*CASE_ROLES}:
        return {}
    found = ((index, basis_and_role(name)) for index, name in enumerate(names) if name)
    return {own[1]: [k] for k, own in found if own and own[0] == GROSS and own[1] in CASE_ROLES}


def reinsured_roles(
    names: Sequence[str],
    found: dict[int, tuple[str, str]],
    gross: Roles,
    settings: Reading,
    where: str,
) -> Roles:
    """The roles such as `net_paid` and `ceded_case` of the columns that `by_heading` found."""
    preferred = next((role for role in WITH_CASE if role in gross), None)
    roles: Roles = {}
    for index, (basis, role) in found.items():
        outranked = role in WITH_CASE and role != preferred and (basis, preferred) in found.values()
        own = f"{basis}_{'case' if role in CASE_ROLES else _kind(role)}"
        if not outranked and own not in settings.columns:
            roles.setdefault(own, []).append(index)
    for basis in (NET, CEDED):
        paid, reported, case = (f"{basis}_{own}" for own in (PAID, "reported", "case"))
        has = {*roles, *(role for role, own in settings.columns.items() if own)}
        needed = paid in has and reported not in has and gross.keys() & {*CASE_ROLES}
        if not needed or len(roles.get(case, [])) > 1:
            roles.pop(case, None)
    _require_reinsurance(names, roles, settings, where)
    return roles


def _require_reinsurance(names: Sequence[str], roles: Roles, settings: Reading, where: str) -> None:
    """Raise if "net" may mean net of another column, such as salvage, and nothing says."""
    net = {
        role: names[own[0]] for role, own in roles.items() if REINSURED.get(role, ("",))[0] == NET
    }
    rivals = [name for name in names if names_deduction(name)]
    stated = any(settings.columns.get(role) for role in REINSURED)
    ceded = any(role.startswith(CEDED) for role in roles)
    if net and rivals and not (stated or ceded or any(map(names_reinsurance, net.values()))):
        raise Question(
            f"{where}: '{next(iter(net.values()))}' may be net of reinsurance, or net of "
            f"'{rivals[0]}'. Say which in `source.columns`.",
            [
                Answer.of("It is net of reinsurance", columns=net),
                Answer.of("It is not; leave it out", columns={role: [] for role in net}),
                Answer.of(
                    "It is not; read it as the claims, and take nothing more off",
                    columns={role: [] for role in (*CLAIM_AMOUNTS, *CASE_ROLES[1:], "recoveries")}
                    | {REINSURED[role][1]: name for role, name in net.items()},
                ),
            ],
        )
