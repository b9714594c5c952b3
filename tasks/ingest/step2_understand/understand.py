"""Find a source's tables, settle what each means, and make sure that they belong together."""

from collections.abc import Sequence
from dataclasses import replace

from schemas.errors import InputError
from schemas.question import Question
from schemas.source import Reading
from tasks.ingest import limits
from tasks.ingest.step1_open.block import Block
from tasks.ingest.step1_open.formats import SourceBlocks
from tasks.ingest.step2_understand import alike, assumed, labels, parts, reinsured, units
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.counts import count_tables
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.heading import NoHeading, NoSuchColumn
from tasks.ingest.step2_understand.lines import named_lines
from tasks.ingest.step2_understand.long import find_heading, long_candidate
from tasks.ingest.step2_understand.meaning import settle
from tasks.ingest.step2_understand.pins import keep_bases, pins, require_tables, require_terms
from tasks.ingest.step2_understand.premium import doubt_basis
from tasks.ingest.step2_understand.regions import Sheet, has_ages
from tasks.ingest.step2_understand.table import Doubts, Interpretation, SourceTable
from tasks.ingest.step2_understand.totals import without_totals
from tasks.ingest.step2_understand.unread import (
    Unread,
    about_sheets,
    claims_among,
    ignored,
    is_ignored,
)
from tasks.ingest.step2_understand.wide import wide_candidates


def understand(
    claims: SourceBlocks,
    settings: Reading,
    year_end: int | None,
    premium: tuple[SourceBlocks, Reading] | None,
) -> Interpretation:
    """Find a source's tables, and decide what they mean.

    Wherever the evidence is silent or conflicts, raises an InputError that names a setting.
    """
    log = ReadingLog(settings, notes=list(claims.notes))
    only_file = len(claims.blocks) == 1
    found = [own for blocks in claims.blocks if (own := _candidates(blocks, log, False, only_file))]
    if not found and log.counts:
        raise InputError(f"{claims.name} has counts of claims, but no amounts. Add those.")
    if not found:
        raise InputError(
            f"{claims.name} is ignored, and there is no other table. Take it out of `source.holds`."
        )
    log.candidates = [candidate for own in found for candidate in own]
    overruled = _overruled(log.candidates)
    settled = [[reinsured.settle_bases(c, year_end, log, overruled) for c in own] for own in found]
    files, pairs = reinsured.set_apart([[main for main, _ in own] for own in settled], log)
    whole_tables = [table for table, _ in pairs]
    pairs += [(part, main) for own in settled for main, others in own for part in others]
    assumed.require_held_tables([block for own in claims.blocks for block in own], log)
    tables = alike.with_payments(assumed.with_stated_lines(named_lines(files, log), log), log)
    others = reinsured.with_gross_lines(pairs, tables, log)
    alike.require_one_basis(tables, log)
    alike.require_one_kind(tables)
    assumed.require_known_measures(tables)
    assumed.require_lines_in_columns(tables)

    count, premiums = len(tables), _premiums(*premium, year_end, log) if premium else []
    doubt_basis(tables, premiums, log)
    alike.require_one_currency([*tables, *others, *premiums], log)
    premium_scales = premium[1].scale if premium else {}
    scaled = units.in_one_unit([*tables, *others], premiums, premium_scales, log)
    others, premiums = scaled[count : count + len(others)], scaled[count + len(others) :]
    tables = alike.without_repeats(scaled[:count], log)
    tables = units.with_positive_payments(tables, log)
    units.remark_on_sizes(tables, log)
    tables = without_totals(tables, claims.name, log)
    parts.require_separate_lines(tables, log)
    require_tables(tables, claims.name, settings)
    by_basis = {
        basis: ready
        for basis in dict.fromkeys(table.basis for table in others)
        if (ready := reinsured.ready_to_load([t for t in others if t.basis == basis], tables, log))
    }
    keep_bases(list(by_basis), log)
    require_terms(claims.name, log)
    counts = count_tables(tables, log.counts, year_end, log)
    scales = settings.scale or (premium and premium[1].scale)
    source = Interpretation(
        name=claims.name,
        tables=tuple(replace(table, cells=None) for table in (*tables, *premiums)),
        counts=tuple(counts),
        findings=tuple(log.findings),
        notes=tuple(log.notes),
        settings=pins(tables, log, whole_tables),
        doubts=Doubts(tuple(log.on_rows), tuple(log.on_premium), bool(scales)),
        year_end=year_end,
        assume_complete=settings.assume_complete,
        inputs=lambda: claims.record() + (premium[0].record() if premium else []),
    )
    beside = {basis: _beside(source, own) for basis, own in by_basis.items()}
    return replace(source, reinsured=beside)


def _beside(source: Interpretation, tables: Sequence[SourceTable]) -> Interpretation:
    """The interpretation of a source's net or ceded tables. The gross ones have its record."""
    return replace(
        source,
        tables=tuple(replace(table, cells=None) for table in tables),
        counts=(),
        findings=(),
        notes=(),
        doubts=Doubts(),
        assume_complete=True,  # the gross transactions show how far the ledger reaches
    )


def _premiums(
    opened: SourceBlocks, settings: Reading, year_end: int | None, claims: ReadingLog
) -> list[SourceTable]:
    log = replace(claims, settings=settings, on_premium=[])  # with the same findings and notes
    log.notes += opened.notes
    path = settings.model_dump(include={"path"}, exclude_none=True)
    try:
        tables = [
            settle(candidate, year_end, log, set(), premium=True)
            for blocks in opened.blocks
            for candidate in _candidates(blocks, log, premium=True)
        ]
    except Question as question:
        raise question.within("premium", path) from None
    claims.on_premium += [question.within("premium", path) for question in log.on_premium]
    return tables


def _candidates(
    blocks: Sequence[Block], log: ReadingLog, premium: bool, only_file: bool = True
) -> list[Candidate]:
    """Find one file's tables. A sheet with none is passed over, unless it nearly has one."""
    found: list[Candidate | Unread] = []
    doubts: dict[Block, InputError] = {}
    failures, what = [], "premiums" if premium else "claims"
    for block in blocks:
        if is_ignored(block, log.settings):
            found.append(ignored(block))
            continue
        try:
            found += _block_tables(block, log, premium)
        except NoHeading as failure:
            failures.append(failure)
            if log.settings.sheets or (not premium and _is_nearly_claims(block, failure)):
                doubts[block] = failure
            note = f"{block.where} holds no table of {what}, and was not read."
            log.unread(block.where, "all of it", f"it has no table of {what}", note)
        except Question as question:
            doubts[block] = question
    if doubts:
        raise about_sheets(doubts, found, len(blocks), log.settings)
    if failures and not any(isinstance(t, Candidate) or t.measures for t in found):
        raise max(failures, key=lambda failure: len(failure.found))
    return claims_among(found, log, only_file)


def _is_nearly_claims(block: Block, failure: NoHeading) -> bool:
    """Whether a sheet with no full heading probably holds claims all the same.

    A summary by origin, or a sheet of premiums, has a few roles too, and may be passed over.
    """
    long = block.count(0) > limits.TITLE_ROWS
    timed = any(role in labels.TIMES for role in failure.found)
    return len(failure.found) >= 3 and "premium" not in failure.found and (timed or long)


def _block_tables(block: Block, log: ReadingLog, premium: bool) -> list[Candidate | Unread]:
    """Find a block's tables, under the first way of splitting it into cells that gives any."""
    failures = []
    for way in block.alternatives():
        try:
            return _tables_as_split(way, log, premium)
        except NoHeading as failure:
            failures.append(failure)
    raise max(failures, key=lambda failure: len(failure.found))


def _tables_as_split(block: Block, log: ReadingLog, premium: bool) -> list[Candidate | Unread]:
    """Find a block's wide tables, or else its long one. Beside wide ones, that is a summary."""
    settings, head = log.settings, block.head()
    long, failure = None, None
    try:
        long = find_heading(block, head, log, premium)
    except (NoHeading, Question) as error:  # which a list beside a wide table may raise
        failure = error
    # The rows of a typed table with the names of a long one, and no ages, are its own.
    is_long = block.headed and long and not settings.ages and not has_ages(head[0].cells)
    if not premium and (settings.layout == "wide" or not (settings.layout or is_long)):
        top = [*head, *block.sample([])] if block.headed else head
        anywhere = long is None and block.sheet is not None
        if anywhere or Sheet(top, settings, block.where).regions():
            sheet = Sheet(block.grid(), settings, block.where)
            if regions := sheet.regions():
                return wide_candidates(block, sheet, regions, log)
        if settings.layout == "wide" and not isinstance(failure, NoSuchColumn):
            raise NoHeading(f"{block.where}: found no ages across the top, such as 12, 24, 36.")
    if long is None:
        raise failure or NoHeading(f"{block.where} is empty. Export it again.")
    return [long_candidate(block, long, log, premium)]


def _overruled(candidates: list[Candidate]) -> set[str]:
    """The settings that overrule the tables' titles, because those all say the same.

    Where the titles differ, a setting is only for the tables whose titles say nothing.
    """
    vocabularies = {"measure": labels.SAYS_MEASURE, "cumulative": labels.SAYS_CUMULATIVE}
    return {
        setting
        for setting, vocabulary in vocabularies.items()
        if len({next((c.value for c in one.clues(vocabulary)), None) for one in candidates}) == 1  # type: ignore[arg-type]
    }
