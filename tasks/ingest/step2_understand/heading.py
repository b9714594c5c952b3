"""The heading of a long table, with one row a cell or a transaction: what each column holds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from schemas.errors import suggest
from schemas.measures import CLAIM_AMOUNTS, MEASURES, PAID, WITH_CASE
from schemas.question import Answer, Question
from schemas.source import ADDED, Reading
from tasks.ingest.step2_understand import labels, net_columns
from tasks.ingest.step2_understand.basis_words import CASE_ROLES
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.labels import TIMES, plain, role_of

Roles = dict[str, list[int]]  # the columns of each


class NoHeading(Question):
    """A row is not the heading. `found` lists the roles that the row did have.

    It has answers only if the rows below look like a table.
    """

    def __init__(
        self, message: str, found: Sequence[str] = (), answers: Iterable[Answer] = ()
    ) -> None:
        super().__init__(message, answers)
        self.found = found


class NoSuchColumn(NoHeading):
    """The row lacks a column that a setting names."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Heading:
    """A row that names an origin, a time and amounts; or, for premiums, origin and premium."""

    names: Sequence[str]
    roles: Roles
    stated: frozenset[str]  # the roles that the user gave

    def name(self, role: str) -> str:
        """The headings of a role's columns, joined by plus signs; or the role, if it has none."""
        return " + ".join(self.names[index] for index in self.roles.get(role, [])) or role

    @property
    def unread(self) -> list[int]:
        """The named columns that have no role."""
        used = {index for columns in self.roles.values() for index in columns}
        return [index for index, name in enumerate(self.names) if name and index not in used]


def read_heading(names: Sequence[str], settings: Reading, where: str, premium: bool) -> Heading:
    """Give the columns their roles, or raise NoHeading. `premium` is for a file of premiums."""
    beside = {} if premium else net_columns.by_heading(names, settings)
    shown = ["" if index in beside else name for index, name in enumerate(names)]
    roles, stated = roles_of(shown, settings, where)
    _require_roles(names, roles, where, premium)
    if any(role in CASE_ROLES for _, role in beside.values()):
        roles |= net_columns.gross_case(shown, roles, settings)
    roles |= net_columns.reinsured_roles(names, beside, roles, settings, where) if beside else {}
    if premium:
        kept = ("segment", "line", "origin", "valuation", "premium", "currency", "unit")
        roles = {role: roles[role] for role in roles if role in kept}
    else:
        roles = _one_way_each(roles, stated, settings)
    return Heading(names=names, roles=one_column_each(names, roles, stated, where), stated=stated)


def roles_of(names: Sequence[str], settings: Reading, where: str) -> tuple[Roles, frozenset[str]]:
    """The columns that could have each role, and the set of roles that the user gave."""
    stated = {
        role: [find_column(names, name, where, f"for {role}") for name in wanted]
        for role, wanted in settings.columns.items()
        if wanted
    }
    taken = {index for columns in stated.values() for index in columns}
    free = {index: name for index, name in enumerate(names) if name and index not in taken}
    found: Roles = {}
    for index, name in free.items():
        if (role := labels.role_among(name, names)) and role not in settings.columns:
            found.setdefault(role, []).append(index)
    for role, pattern in labels.VAGUE.items():
        vague = [index for index, name in free.items() if re.fullmatch(pattern, plain(name))]
        if role == "premium" and (len(vague) > 1 or "claim" in found | stated):
            continue  # a policy's premium, or one of several, is read only when it is named
        if vague and role not in found and role not in settings.columns:
            found[role] = vague
    if not (found | stated).keys() & {*CLAIM_AMOUNTS, "amount"}:
        for index, name in free.items():
            if (role := labels.qualified_role(name)) and role not in settings.columns:
                found.setdefault(role, []).append(index)
    return found | stated, frozenset(stated)


def find_column(names: Sequence[str], name: str, where: str, purpose: str) -> int:
    """The index of the column that a setting names. Raises unless there is exactly one."""
    matches = [i for i, found in enumerate(names) if found == name.strip()] or [
        i for i, found in enumerate(names) if found and plain(found) == plain(name)
    ]
    if len(matches) != 1:
        error, fault = (NoHeading, "appears twice") if matches else (NoSuchColumn, "is not there")
        raise error(
            f"{where}: the column '{name}' {purpose} {fault}. {suggest(name, filter(None, names))}",
            list(filter(None, map(role_of, names))),
        )
    return matches[0]


def only_columns(
    names: Sequence[str], settings: Reading, where: str
) -> tuple[dict[str, tuple[str, list[str]]], dict[str, int]]:
    """The entries of `source.only`, and their columns' places, both by the body's column."""
    only = {f"only {k}": entry for k, entry in enumerate(settings.only.items())}
    return only, {c: find_column(names, n, where, "in `source.only`") for c, (n, _) in only.items()}


def log_roles(
    names: Sequence[str], roles: Roles, stated: frozenset[str], place: str, log: ReadingLog
) -> None:
    """Log which columns have each role."""
    for role, indices in roles.items():
        subject = "kind of amount" if role in ("measure", "unnamed measure") else role
        evidence = "the setting `columns`" if role in stated else "its heading"
        log.found(place, subject, f"column {' + '.join(names[k] for k in indices)}", evidence)


def one_column_each(
    names: Sequence[str], roles: Roles, stated: frozenset[str], where: str
) -> Roles:
    """Where several columns could have a role, choose the one named as the role, or else raise."""
    chosen = {}
    for role, columns in roles.items():
        exact = [index for index in columns if plain(names[index]) == plain(role)]
        chosen[role] = columns if role in stated else exact or columns
        if len(chosen[role]) > 1 and role not in (*stated, "currency", "unit", "basis", "case"):
            rivals = " and ".join(f"'{names[index]}'" for index in chosen[role])
            added = " A list of them there is added up." if role in ADDED else ""
            raise Question(
                f"{where}: {rivals} could each be the {role}. Say which with "
                f"--column {role}=NAME, or in `source.columns`.{added}",
                _rival_answers(role, [names[index] for index in chosen[role]], names),
            )
    return chosen


def _rival_answers(role: str, rivals: list[str], names: Sequence[str]) -> list[Answer]:
    """Each of the columns alone, and then all of them if the role can take several."""
    distinct = [name for name in rivals if names.count(name) == 1]
    answers = [Answer.of(f"'{name}'", columns={role: name}) for name in distinct]
    views = any(labels.said_in(n, labels.SAYS_BASIS) or labels.currencies_in(n) for n in rivals)
    kinds = {labels.heading_cumulative(name) for name in rivals}
    if distinct == rivals and role in ("segment", "line", "claim"):
        answers.append(Answer.of("All of them together", columns={role: rivals}))
    elif distinct == rivals and role in ADDED and not views and len(kinds) == 1:
        answers.append(Answer.of("Their sum", columns={role: rivals}))
    return answers


def _require_roles(names: Sequence[str], roles: Roles, where: str, premium: bool) -> None:
    has = roles.keys()
    needs = {"origin": "origin" in has}
    if premium:
        needs["premium"] = "premium" in has
    else:
        needs |= {"valuation": bool(has & set(TIMES)), PAID: bool(has & {*MEASURES, "amount"})}
    for role in (role for role, met in needs.items() if not met):
        shown = ", ".join(name[:40] for name in names[:30] if name)
        what = f"amounts ({labels.ANY_CLAIMS})" if role == PAID else f"the {role}"
        raise NoHeading(
            f"{where}: found no column for {what} among: {shown}. Name it with "
            f"--column {role}=NAME, or in `source.columns`.",
            list(has),
        )


def _one_way_each(roles: Roles, stated: frozenset[str], settings: Reading) -> Roles:
    """Keep one of the roles for time, and either the claims' own columns or a plain amount."""
    times = [role for role in TIMES if role in roles]
    dropped = set(times) - {next((role for role in times if role in stated), times[0])}
    if "amount" in stated or ("amount" in roles and not roles.keys() & set(CLAIM_AMOUNTS)):
        dropped |= {*CLAIM_AMOUNTS, settings.measure or PAID}  # whatever the amount may be
        if "measure" in stated:  # its types say what it is, so other measures may have columns
            dropped -= stated.intersection(WITH_CASE)
    else:
        dropped |= {"amount", "measure"}
    return {role: columns for role, columns in roles.items() if role not in dropped}
