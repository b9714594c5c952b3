"""Load the tables into one ledger, and account for every row of their source."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace

import duckdb

from schemas.errors import InputError
from tasks.ingest.step2_understand.evidence import Finding
from tasks.ingest.step2_understand.table import Interpretation, SourceTable
from tasks.ingest.step3_load import entries, rejects
from tasks.ingest.step3_load.claim_reader import NO_DETAIL, ClaimDetail, ClaimReader
from tasks.ingest.step3_load.consolidate import consolidate, join_premiums, on_duplicates
from tasks.ingest.step3_load.ledger import Connection, Ledger, SourceDates, create_tables
from tasks.ingest.step3_load.stated_counts import stated_counts

MEMORY = "512MB"  # past it, DuckDB spills to a temporary folder
OUTCOMES = {"remark": "remarks", "total": "totals", "prior": "of prior origins"}


@contextmanager
def load(source: Interpretation, detail: ClaimDetail = NO_DETAIL) -> Iterator[Ledger]:
    """Load a source's tables into a ledger, which lasts until the context closes its connection."""
    claims = [table for table in source.tables if not table.premium_file]
    notes, findings = list(source.notes), list(source.findings)
    with _connection(source.name) as con, ExitStack() as others:
        counts = stated_counts(source.counts, notes)
        by_claim = ClaimReader(claims, not counts, detail, others)
        for table in source.tables:
            finding, passed = _load_table(con, table, by_claim)
            findings.append(finding)
            notes += passed
        counts += by_claim.counter.counts(findings, notes) if by_claim.counter else []
        by_claim.record(findings, notes)
        cumulative, on_whole = consolidate(con, claims, detail.numbers)
        on_whole += join_premiums(con, source.tables)
        on_rows = (*source.doubts.on_rows, *on_duplicates(con, claims))
        yield Ledger(
            **asdict(SourceDates.of(source)),
            con=con,
            cumulative=cumulative,
            counts=tuple(counts),
            claims=by_claim,
            notes=tuple(dict.fromkeys(notes + on_whole)),
            findings=tuple(findings),
            settings=source.settings,
            doubts=replace(source.doubts, on_rows=on_rows),
            inputs=source.inputs,
            reinsured={
                k: others.enter_context(load(own, ClaimDetail(numbers=detail.numbers)))
                for k, own in source.reinsured.items()
            },
        )


def _load_table(
    con: Connection, table: SourceTable, by_claim: ClaimReader
) -> tuple[Finding, list[str]]:
    """Load one table. Raises unless the rows read and set aside add up to those in the source."""
    loaded, body = entries.insert(con, table, by_claim), table.body
    quote = by_claim.detail.numbers or not table.ledger
    others, notes = rejects.set_aside(con, table, loaded.faulty, quote)
    outcomes = {OUTCOMES.get(kind, kind): lines for kind, lines in others.items()}
    outcomes |= {"left out as decided": loaded.skipped + body.filtered, "empty": body.empty}
    what = "cells" if table.layout == "wide" else "rows"
    if (counted := loaded.read + sum(outcomes.values())) != body.size:
        raise InputError(
            f"{table.place} has {body.size:,} {what}, but {counted:,} are accounted "
            "for, so it is not valued. Export it again, or in another format."
        )
    if body.filtered:
        notes.append(
            f"{table.place}: `source.only` left out {body.filtered:,} of {body.size:,} {what}."
        )
    not_read = [f"{lines:,} {outcome}" for outcome, lines in outcomes.items() if lines]
    account = ", ".join([f"{loaded.read:,} read", *not_read])
    return Finding(table.place, what, account, f"{body.size:,} counted in the source"), notes


@contextmanager
def _connection(name: str) -> Iterator[Connection]:
    with tempfile.TemporaryDirectory(prefix="ladderflow-") as spill:
        settings: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,  # it would fetch them from the internet
            "autoload_known_extensions": False,
            "memory_limit": MEMORY,
            "threads": 1,  # more cost more CPU in all, and each needs buffers of its own
            "temp_directory": spill,
        }
        with duckdb.connect(config=settings) as con:
            con.execute("SET enable_progress_bar = false")
            create_tables(con)
            try:
                yield con
            except duckdb.OutOfRangeException:
                raise InputError(
                    f"The amounts in {name} are too large to add. State them in thousands."
                ) from None
