"""Part a table that has gross, net and ceded amounts, in rows or in columns, into one for each."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc

from schemas.measures import PAID, WITH_CASE
from schemas.question import Answer, Question
from tasks.ingest.step1_open.block import ReadAs, schema
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.amounts import BLANKS
from tasks.ingest.step2_understand.basis_words import (
    CASE_ROLES,
    CEDED,
    GROSS,
    NET,
    basis_in,
    names_deduction,
    names_reinsurance,
)
from tasks.ingest.step2_understand.body import Body, gather, trimmed
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.table import SourceTable

ACCOUNT = ("row", "lines", "fault", "content")  # the columns that every body has
KEYS = ("origin", "time", "segment", "line", "claim", "part", "currency", "unit", "lead")
Rows = Callable[[pa.RecordBatch], pa.Array]  # flags those of a batch


def by_rows(table: Candidate, log: ReadingLog) -> dict[str, Candidate]:
    """The table's rows by basis, if a column marks some as gross and others as net or ceded."""
    column = "basis 0"
    if column not in table.names or "basis 1" in table.names:
        return {GROSS: table}
    name, values = table.names[column], dict[str | None, list[str]]()
    for value in sorted(table.body.distinct(column).keys() - {"", name}):
        basis = labels.basis_of(value) if len(value) == 1 else basis_in(value)
        values.setdefault(basis, []).append(value)
    if None in values or GROSS not in values or len(values) == 1:
        return {GROSS: table}
    _require_reinsurance(table, name, values)

    def marked(*bases: str) -> Rows:
        texts = pa.array([text for basis in bases for text in values.get(basis, [])], pa.string())
        # A row that has lost its shape may have anything in that place, so it counts as gross.
        return lambda batch: pc.and_(
            pc.is_in(trimmed(batch[column].cast(pa.string())), texts), batch["fault"].is_null()
        )

    others = marked(NET, CEDED)
    rows: dict[str, Rows] = {GROSS: lambda batch: pc.invert(others(batch))}
    rows |= {basis: marked(basis) for basis in (NET, CEDED) if basis in values}
    parts = {}
    for basis, own in rows.items():
        said = f"the rows with '{values[basis][0]}' under '{name}'"
        log.found(table.place, f"{basis} amounts", said, "their values")
        body = _body(table, (batch.filter(own(batch)) for batch in table.body), basis == GROSS)
        parts[basis] = replace(table, body=body, basis=basis)
    return parts


def _require_reinsurance(table: Candidate, name: str, values: dict[str | None, list[str]]) -> None:
    """Raise if "net" may mean net of another column, such as salvage, and nothing says."""
    rivals = [own for own in (*table.names.values(), *table.others) if names_deduction(own)]
    net = values.get(NET, [])
    settled = (
        "basis" in table.stated or CEDED in values or any(map(names_reinsurance, [name, *net]))
    )
    if rivals and not settled:
        raise Question(
            f"{table.place}: '{net[0]}' under '{name}' may be net of reinsurance, or net of "
            f"'{rivals[0]}'. Say which with `source.columns` or `source.only`.",
            [
                Answer.of("It is net of reinsurance", columns={"basis": name}),
                Answer.of("It is not; read the gross rows", only={name: values[GROSS]}),
                Answer.of("It is not; read the net rows", only={name: net}),
            ],
        )


def without_reinsured_rows(table: Candidate) -> Candidate:
    """A ledger without the transactions that have a net or ceded amount alone."""
    if not (table.ledger and table.reinsured):
        return table
    gross = [c for c in table.names if c in (*labels.NUMERIC, "case") or c.startswith("plus ")]

    def own(batch: pa.RecordBatch) -> pa.RecordBatch:
        alone = pc.and_not(_filled(batch, list(table.reinsured)), _filled(batch, gross))
        return batch.filter(pc.or_(pc.invert(alone), batch["fault"].is_valid()))

    return replace(table, body=_body(table, map(own, table.body), whole=True))


def by_columns(table: Candidate, gross: SourceTable, log: ReadingLog) -> Iterator[Candidate]:
    """A table for each basis that has columns of its own, beside the settled `gross` amounts."""
    roles = {PAID: PAID, "reported": next((m for m in WITH_CASE if m in gross.amounts), "reported")}
    if case := next((role for role in CASE_ROLES if role in gross.amounts), None):
        roles["case"] = case
    keys = {c: name for c, name in table.names.items() if c.split()[0] in KEYS}
    for basis in (NET, CEDED):
        columns = {f"{basis}_{kind}": role for kind, role in roles.items()}
        columns = {column: role for column, role in columns.items() if column in table.reinsured}
        if not columns:
            continue
        body = _body(table, _own_rows(table, gross, list(keys), columns, basis, log), whole=False)
        names = {role: table.reinsured[column] for column, role in columns.items()}
        if not body.size:
            log.unread(table.place, ", ".join(names.values()), "these columns are empty")
            continue
        stated = table.stated | names.keys()
        yield replace(table, body=body, names=keys | names, stated=stated, basis=basis)


def _own_rows(
    table: Candidate,
    gross: SourceTable,
    keys: list[str],
    columns: dict[str, str],
    basis: str,
    log: ReadingLog,
) -> Iterator[pa.RecordBatch]:
    """The rows of one basis, with its columns under their plain roles.

    Among movements an empty cell is zero, but only in a line that has such amounts at all.
    """
    named = [column for column in keys if column.split()[0] in ("segment", "line")]

    def lines(batch: pa.RecordBatch) -> pa.Array:
        parts = [trimmed(batch[column].cast(pa.string())) for column in named]
        return pc.binary_join_element_wise(pa.repeat("", len(batch)), *parts, "\t")

    having: set[str] = set()
    for batch in () if gross.cumulative else table.body:
        having.update(lines(batch).filter(_filled(batch, list(columns))).unique().to_pylist())
    first, zeros = next(iter(columns)), 0
    for batch in table.body:
        kept = filled = _filled(batch, list(columns))
        cells = {name: batch[name] for name in batch.schema.names if name in (*ACCOUNT, *keys)}
        cells |= {role: batch[column] for column, role in columns.items()}
        if having:
            moved = _filled(batch, [c for role in gross.amounts for c in gross.summed(role)])
            nil = pc.and_not(pc.and_(pc.is_in(lines(batch), pa.array(list(having))), moved), filled)
            cells[columns[first]] = pc.if_else(nil, "0", batch[first])
            kept, zeros = pc.or_(filled, nil), zeros + nil.true_count
        yield pa.RecordBatch.from_pydict(cells).filter(pc.and_(kept, batch["fault"].is_null()))
    if zeros and basis == NET:
        log.notes.append(
            f"{table.place}: '{table.reinsured[first]}' is empty in {zeros:,} rows that have a "
            "gross amount, and was taken as zero there. If nothing was ceded, fill it in."
        )


def _filled(batch: pa.RecordBatch, columns: list[str]) -> pa.Array:
    """Which rows have anything in any of the columns."""
    found = pa.repeat(False, len(batch))
    for column in columns:
        found = pc.or_(found, pc.invert(pc.is_in(trimmed(batch[column]), pa.array(BLANKS))))
    return found


def _body(table: Candidate, batches: Iterator[pa.RecordBatch], whole: bool) -> Body:
    """A body of some of a table's rows. The `whole` one keeps the account of the source's lines."""
    body, lines = table.body, 0
    first = next(batches, None)
    if first is None:
        return body if whole else replace(body, size=0)
    wanted = {
        name: (index, ReadAs.LABEL if name in body.labels else ReadAs.TEXT)
        for index, name in enumerate(first.schema.names)
        if name not in ACCOUNT
    }
    order = schema(wanted).names

    def counted() -> Iterator[pa.Table]:
        nonlocal lines
        for batch in filter(len, chain([first], batches)):
            lines += pc.sum(batch["lines"]).as_py()
            yield pa.Table.from_batches([batch.select(order)])

    own = gather(counted(), wanted, 0, {}, table.where)
    if not whole:
        return replace(own, size=lines)
    others = sum(pc.sum(batch["lines"], min_count=0).as_py() for batch in body) - lines
    empty = body.empty + own.empty
    return replace(own, size=body.size - others, empty=empty, filtered=body.filtered)
