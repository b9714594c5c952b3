"""Find a long table in a block, and read the columns that it needs."""

import re
from dataclasses import dataclass, replace
from functools import partial

from schemas.errors import InputError
from schemas.measures import MEASURES, WITH_CASE
from schemas.source import AMOUNTS, COUNT_ROLES, REINSURED, REPORT_DATE, Layout, Reading
from tasks.ingest import limits
from tasks.ingest.step1_open.block import Block, ReadAs, Row, text_of
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.basis_words import basis_and_role
from tasks.ingest.step2_understand.body import gather
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.columns import Kind, column_of
from tasks.ingest.step2_understand.count_columns import bare_columns, count_columns
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.heading import (
    Heading,
    NoHeading,
    Roles,
    log_roles,
    only_columns,
    read_heading,
)
from tasks.ingest.step2_understand.labels import NUMERIC, TIMES, plain, role_of
from tasks.ingest.step2_understand.proposals import with_proposals
from tasks.ingest.step2_understand.regions import FIGURE
from tasks.ingest.step2_understand.row_types import DESCRIBES, may_be_type
from tasks.ingest.step2_understand.split_dates import SplitDate, split_dates

SEVERAL = ("segment", "line", "claim", "currency", "unit", "basis")  # may take several columns
BESIDE = (*REINSURED, "net_case", "ceded_case")  # the gross amounts
READ_AS = dict.fromkeys((*NUMERIC, "case", *COUNT_ROLES, *BESIDE), ReadAs.NUMBER)
READ_AS |= dict.fromkeys(("claim", REPORT_DATE), ReadAs.TEXT)  # others are labels
NO_MEASURE = re.compile(  # in the `words` of a heading: ids, and figures that are known for others
    r"(id|key|ref|index|code|\b(no|nr|num|number|row|unnamed \d+))$"
    r"|\b(prem\w*|exposures?|bulk|posted|ibnr|ultimates?|open|closed|settled|policies)\b"
)


@dataclass(frozen=True, slots=True)
class HeadingRow:
    """A long table's heading, with the titles above it and a sample of the rows below."""

    heading: Heading
    row: Row
    titles: list[str]
    sample: list[Row]
    splits: dict[str, SplitDate]  # by role, the dates that are written in two columns


def find_heading(block: Block, head: list[Row], log: ReadingLog, premium: bool) -> HeadingRow:
    """Find the first row that is a heading, or raise the NoHeading of the row that came nearest."""
    best, titles = None, list(reversed(block.titles))
    for place, row in enumerate(head):
        names = [text_of(cell) for cell in row.cells]
        if not any(names):
            continue
        where = f"{block.where}, row {row.number}" if row.number else block.where
        if len(names) > limits.COLUMNS:
            raise InputError(f"{where}: more than {limits.COLUMNS:,} columns, the limit.")
        try:
            sample = partial(block.sample, head[place + 1 :])
            splits = split_dates(names, sample)
            heading, joined = _with_splits(names, splits, log.settings, where, premium)
            return HeadingRow(heading, row, titles, sample(), joined)
        except NoHeading as failure:
            best = failure if best is None or len(failure.found) > len(best.found) else best
            titles.insert(0, " ".join(dict.fromkeys(filter(None, names))))
    if best is not None:
        best = with_proposals(best, block, head, log.settings, premium)
    near = best is not None and (len(best.found) > 1 or bool(best.answers))
    if len(head) == limits.TITLE_ROWS and not near:
        raise NoHeading(
            f"{block.where}: found no heading in its first {limits.TITLE_ROWS} rows, the limit. "
            "Remove the rows above it, or give the table's place as `source.range`."
        )
    raise best or NoHeading(f"{block.where} is empty. Export it again.")


def _with_splits(
    names: list[str], splits: list[SplitDate], settings: Reading, where: str, premium: bool
) -> tuple[Heading, dict[str, SplitDate]]:
    """Read a heading in which a year and its part count as one column, which the part names.

    A setting that names the column of years asks for the years alone.
    """
    stated = {plain(name) for own in settings.columns.values() for name in own}
    splits = [split for split in splits if plain(names[split.year]) not in stated]
    splits.sort(key=lambda split: plain(names[split.part]) not in stated)
    hidden = {s.year if plain(names[s.part]) in stated else s.part for s in splits}
    shown = ["" if index in hidden else name for index, name in enumerate(names)]
    heading = read_heading(shown, settings, where, premium)
    joined: dict[str, SplitDate] = {}
    for split in splits:
        for role in ("origin", "valuation", "development"):
            if heading.roles.get(role) in ([split.year], [split.part]):
                joined.setdefault(role, split)
    roles = heading.roles | {role: [split.part, split.year] for role, split in joined.items()}
    return replace(heading, names=names, roles=roles), joined


def long_candidate(block: Block, found: HeadingRow, log: ReadingLog, premium: bool) -> Candidate:
    """Read the rows under a heading, in the columns that have a role or are needed for a check."""
    where, heading = block.where, found.heading
    layout = "triangles" if premium else _layout(heading, where, log)
    roles = {r: c for r, c in heading.roles.items() if r != "claim" or layout == "transactions"}
    heading = replace(heading, roles=roles | _naming_measures(found) | _naming_basis(found, log))

    wanted: dict[str, tuple[int, ReadAs]] = {}
    for role, indices in heading.roles.items():
        kind = READ_AS.get(role, ReadAs.LABEL)
        if role in SEVERAL:
            wanted |= {f"{role} {part}": (index, kind) for part, index in enumerate(indices)}
        else:
            wanted["time" if role in TIMES else role] = (indices[0], kind)
    for role in heading.stated.intersection(NUMERIC):
        for part, index in enumerate(heading.roles.get(role, [])[1:]):
            wanted[f"plus {role} {part}"] = (index, ReadAs.NUMBER)
    if layout == "transactions":
        wanted |= _telltale_columns(heading, found.sample, log)
    only, columns = only_columns(heading.names, log.settings, where)
    wanted |= {column: (index, ReadAs.LABEL) for column, index in columns.items()}
    if all(index for index, _ in wanted.values()):  # "Total" or a remark would stand there
        wanted["lead"] = (0, ReadAs.TEXT)

    if not premium:
        counts = count_columns(heading, layout, where, log)
        wanted |= {
            role: (index, READ_AS.get(role, ReadAs.LABEL)) for role, (index,) in counts.items()
        }
        heading = replace(heading, roles=heading.roles | counts)
    bare = {} if premium or layout != "triangles" else bare_columns(heading, where, log)
    wanted |= {f"bare {role}": (index, ReadAs.NUMBER) for role, (index,) in bare.items()}

    after, width = block.last_line(found.row), len(heading.names)
    needed = max(index for index, name in enumerate(heading.names) if name) + 1
    splits = {"time" if role in TIMES else role: split for role, split in found.splits.items()}
    years = {f"{column} year": (split.year, ReadAs.LABEL) for column, split in splits.items()}
    batches = block.columns(after, width, needed, wanted | years)
    for column, split in splits.items():
        batches = map(partial(split.joined, column=column, names=heading.names), batches)
        both = f"{heading.names[split.year]} + {heading.names[split.part]}"
        log.found(where, both, f"a {split.grain} of a calendar year", "their headings and values")
    body = gather(batches, wanted, block.count(after), only, where)
    log_roles(heading.names, heading.roles, heading.stated, where, log)
    headings = {column: heading.names[index] for column, (index, _) in wanted.items()}
    return Candidate(
        block=block,
        place=where,
        layout=layout,
        body=body,
        names={column: name for column, name in headings.items() if column not in BESIDE},
        reinsured={column: name for column, name in headings.items() if column in BESIDE},
        time_role=next((role for role in TIMES if role in heading.roles), None),
        stated=heading.stated,
        titles=found.titles,
        others=_left_unread(heading, bare, found.sample, where, log, premium),
    )


def _layout(heading: Heading, where: str, log: ReadingLog) -> Layout:
    layout: Layout = "transactions"
    if stated := log.settings.layout:
        layout, evidence = stated, "the setting `layout`"
    elif "claim" in heading.roles:
        evidence = f"the column '{heading.name('claim')}'"
    elif re.fullmatch(labels.TRANSACTION, plain(_first_name(heading, "valuation"))):
        evidence = f"the column '{heading.name('valuation')}'"
    else:
        layout, evidence = "triangles", "one row a cell, with no claim or payment date"
    log.chose(where, "layout", layout, evidence)
    return layout


def _first_name(heading: Heading, role: str) -> str:
    return next((heading.names[index] for index in heading.roles.get(role, [])), "")


def _values(sample: list[Row], index: int) -> set[str]:
    return {text_of(row.cells[index]) for row in sample if index < len(row.cells)} - {""}


def _naming_measures(found: HeadingRow) -> dict[str, list[int]]:
    """Find a column beside a plain amount with values such as paid_loss, whatever its heading."""
    roles = found.heading.roles
    if "amount" not in roles or "measure" in roles:
        return {}
    for index in found.heading.unread:
        values = _values(found.sample, index)
        mostly = 2 * sum(role_of(value) in (*AMOUNTS, "case") for value in values) > len(values)
        is_type = labels.KIND_OF_ROW.fullmatch(plain(found.heading.names[index]))
        if mostly or (is_type and any(labels.NO_PAYMENT.fullmatch(plain(v)) for v in values)):
            return {"unnamed measure": [index]}
    return {}


def _naming_basis(found: HeadingRow, log: ReadingLog) -> dict[str, list[int]]:
    """Find a column whose values are gross, net or ceded, whatever its heading."""
    if "basis" in (*found.heading.roles, *log.settings.columns):
        return {}
    for index in found.heading.unread:
        values = _values(found.sample, index)
        if values and all(map(labels.is_basis, values)):
            return {"basis": [index]}
    return {}


def _telltale_columns(
    heading: Heading, sample: list[Row], log: ReadingLog
) -> dict[str, tuple[int, ReadAs]]:
    """A ledger's columns that have no role, but can show that its rows do not simply add up."""
    names, settings = heading.names, log.settings
    balances = (
        settings.cumulative
        or heading.roles.keys() & {"case_balance", "case", "measure"}
        or any(labels.heading_cumulative(heading.name(role)) for role in MEASURES)
    )
    typed = "measure" in (*settings.columns, *heading.roles) or "unnamed measure" in heading.roles
    chosen = set(map(plain, settings.only))
    wanted = {}
    for index in heading.unread:
        if balances and labels.PART_OF_CLAIM.fullmatch(plain(names[index])):
            wanted[f"part {index}"] = (index, ReadAs.TEXT)
        elif typed or plain(names[index]) in chosen:
            continue
        elif may_be_type(column_of(names, index, sample)):
            wanted[f"type {index}"] = (index, ReadAs.LABEL)
    return wanted


def _left_unread(
    heading: Heading, bare: Roles, sample: list[Row], where: str, log: ReadingLog, premium: bool
) -> tuple[str, ...]:
    """Log the columns with no role, and note any that may be money. Returns their headings.

    The `bare` columns may yet prove to be counts, and are logged once that is known.
    """
    names = [heading.names[index] for index in heading.unread]
    if listed := [heading.names[index] for index in heading.unread if [index] not in bare.values()]:
        log.unread(where, ", ".join(listed), "these columns have no role")
    turned_off = {role for role, columns in log.settings.columns.items() if not columns}
    for index in () if premium else heading.unread:
        name, values = heading.names[index], _values(sample, index)
        said = labels.words(name)
        recovery = bool(labels.RECOVERY.search(said))
        if recovery and "recoveries" in turned_off:
            continue
        figures = all((FIGURE.match(v) and not labels.is_period(v)) or v.isdigit() for v in values)
        other_kind = labels.said_in(name, labels.SAYS_OTHER) or role_of(name) in (*MEASURES, *TIMES)
        money = labels.MONEY.search(said) and not re.search(labels.PERIOD, said)
        # Amounts under a heading that says nothing may be another measure.
        known = role_of(name) or DESCRIBES.search(said) or NO_MEASURE.search(said)
        unknown = not known and column_of(heading.names, index, sample).kind is Kind.AMOUNTS
        basis, role = basis_and_role(name) or ("", "")
        if (own := f"{basis}_{'reported' if role in WITH_CASE else role}") in REINSURED:
            if own not in (*turned_off, *heading.roles):
                log.notes.append(
                    f"{where}: the column '{name}' may hold money, and was not read. If it is "
                    f"the {basis} side of gross claims, give --column '{own}={name}'."
                )
        elif (money or unknown) and figures and (recovery or not other_kind):
            remedy = f" To take it off the claims: --column 'recoveries={name}'."
            note = f"{where}: the column '{name}' may hold money, and was not read."
            log.notes.append(note + remedy if recovery else note)
    return tuple(names)
