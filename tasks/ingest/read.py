"""Take a source through the first three steps: open it, understand it, and load its ledger."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

from schemas.calendar import Grain
from schemas.question import Answer, Question
from schemas.source import PremiumSource, Source, WithPremium
from tasks.ingest.step1_open import formats
from tasks.ingest.step1_open.block import Block
from tasks.ingest.step1_open.files import SourceFile, find
from tasks.ingest.step1_open.formats import SourceBlocks
from tasks.ingest.step2_understand.table import Interpretation
from tasks.ingest.step2_understand.understand import understand
from tasks.ingest.step3_load.claim_reader import NO_DETAIL, ClaimDetail
from tasks.ingest.step3_load.ledger import Ledger
from tasks.ingest.step3_load.load import load
from tasks.ingest.step4_cut.book import Book
from tasks.ingest.step4_cut.cut import cut
from tasks.ingest.step4_cut.plain import cut_plain

FilesByPath = dict[str, list[SourceFile]]
SHARED = {
    "date_order",
    "decimal",
    "encoding",
    "first_origin",
    "timezone",
}  # with a file of premiums


def find_files(source: Source, folder: Path, as_of: date | None) -> FilesByPath:
    """Find the files of claims and of premiums, by the path that names them."""
    paths = [part.path for part in (source, source.premium) if part and part.path]
    return {path: find(path, folder, as_of) for path in paths}


@contextmanager
def read_source(
    source: Source,
    folder: Path,
    as_of: date | None,
    year_end: int | None,
    found: FilesByPath | None = None,
    premiums: Block | None = None,
    detail: ClaimDetail = NO_DETAIL,
) -> Iterator[Ledger]:
    """Read files or a database query into a ledger.

    `as_of` only fills in the path, or the query's parameter. `found` has the files of the paths
    that need not be looked for. `premiums` is a table in memory, in place of their file.
    """
    found = found or {}
    claims = formats.open_source(source, folder, as_of, found)
    with load(
        _interpret(claims, source, folder, as_of, year_end, found, premiums), detail
    ) as ledger:
        yield ledger


def cut_table(
    table: Block,
    settings: WithPremium,
    as_of: date | None,
    year_end: int | None,
    grain: Grain | None,
    premiums: Block | None = None,
    detail: ClaimDetail = NO_DETAIL,
) -> Book:
    """Read the book of a table in memory. Plain triangles skip the ledger, which is slower."""
    claims = formats.open_table(table, settings)
    source = _interpret(claims, settings, Path(), as_of, year_end, {}, premiums)
    if book := cut_plain(source, as_of, grain):
        return book
    with load(source, detail) as ledger:
        return cut(ledger, as_of, grain)


def _interpret(
    claims: SourceBlocks,
    settings: WithPremium,
    folder: Path,
    as_of: date | None,
    year_end: int | None,
    found: FilesByPath,
    premiums: Block | None,
) -> Interpretation:
    """Open the file of premiums, if there is one, and understand it with the claims."""
    premium = None
    if settings.premium:
        # What was only pinned from the claims says nothing of another file.
        shared = settings.model_dump(include=SHARED - set(settings.pinned), exclude_none=True)
        own = settings.premium.model_copy(
            update={k: v for k, v in shared.items() if getattr(settings.premium, k) is None}
        )
        try:
            if premiums:
                premium = (formats.open_table(premiums, own), own)
            else:
                premium = (formats.open_source(own, folder, as_of, found), own)
        except Question as question:
            raise _about_premiums(question, own) from None
    fiscal = [block for blocks in claims.blocks for block in blocks if block.year_end]
    if fiscal and year_end is None:
        year_end = fiscal[0].year_end
        note = f"{fiscal[0].where} has fiscal periods, so `year_end` was taken as {year_end}."
        claims = replace(claims, notes=(*claims.notes, note))
    try:
        return understand(claims, settings, year_end, premium)
    finally:  # a file that is still being written explains any fault in it
        for file in claims.files + (premium[0].files if premium else ()):
            file.require_unchanged()


def _about_premiums(question: Question, source: PremiumSource) -> Question:
    """The same question, with its answers' settings under `source.premium`."""
    answers = [
        Answer.of(answer.words, premium={"path": source.path, **answer.settings["source"]})
        for answer in question.answers
    ]
    return Question(question.problem, answers)
