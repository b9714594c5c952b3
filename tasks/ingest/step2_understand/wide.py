"""Turn the wide tables of a block into rows, and pass over those that are not claims."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import takewhile

import numpy as np

from core.types import Floats
from schemas.measures import CLAIM_AMOUNTS
from schemas.periods import Period, looks_like_date, parse
from schemas.source import COUNT_ROLES
from tasks.ingest.step1_open.block import (
    Block,
    Covered,
    ReadAs,
    Row,
    column_letters,
    from_rows,
    text_of,
)
from tasks.ingest.step2_understand import count_words, labels, numbers
from tasks.ingest.step2_understand.basis_words import CEDED, in_usual_words
from tasks.ingest.step2_understand.body import gather
from tasks.ingest.step2_understand.candidate import Candidate, held
from tasks.ingest.step2_understand.evidence import ReadingLog, row_list
from tasks.ingest.step2_understand.heading import log_roles, only_columns
from tasks.ingest.step2_understand.labels import (
    LINK_RATIOS,
    SAYS_MEASURE,
    is_period,
    role_of,
    said_in,
)
from tasks.ingest.step2_understand.loss_ratios import LOSS_RATIO, as_amounts
from tasks.ingest.step2_understand.regions import FIGURE, Region, Sheet
from tasks.ingest.step2_understand.unheaded import Unheaded, require_headed
from tasks.ingest.step2_understand.unread import IGNORED, Unread

PERCENT = 200  # under which the amounts of a table titled with % are taken for percentages
LOSS_RATIOS = "loss ratios beside premium"
NOT_APPLICABLE = re.compile("[Xx]{2,}")  # as Schedule P marks it
ESTIMATED = re.compile(r"(?i)\b(estimate[sd]?|ultimates?)\b")
NIL = re.compile(r"[-\u2212\u2013\u2014]+|0+([.,]0+)? ?%?")


def wide_candidates(
    block: Block, sheet: Sheet, regions: list[Region], log: ReadingLog
) -> list[Candidate | Unread]:
    """Read the wide tables that may be claims, and say what the others seem to hold."""
    regions = [replace(region, titles=list(map(_one_measure, region.titles))) for region in regions]
    over_all = [*regions[0].titles, *map(_one_measure, reversed(block.titles))]
    outer = [
        title
        for title in over_all
        if not said_in(in_usual_words(title), SAYS_MEASURE)
        and title != _estimate(sheet, regions[0], over_all)
    ]
    outer += _footnotes(sheet, regions)
    single = len(regions) == 1
    seen = [(region, over_all if region is regions[0] else region.titles) for region in regions]
    others = [_other_than_claims(block, sheet, *one, log, single) for one in seen]
    _record_rest(block, sheet, regions, log)

    tables: list[Candidate | Unread] = []
    for (region, titles), other in zip(seen, others, strict=True):
        address = _address(block, sheet, region)
        place = block.where if single else f"{block.where}, {address.rpartition('!')[2]}"
        alone = others.count(None) == 1 or single
        ratios = _are_loss_ratios(sheet, region, _nearest(block, titles, single))
        usual = list(map(in_usual_words, titles))
        read = partial(_candidate, block, sheet, region, place, usual, outer, alone, ratios)
        recovered = any(in_usual_words(text) != text for text, _ in _nearest(block, titles, single))
        recovered &= log.settings.columns.get("basis") != [] and (other or "")[:1] == (
            "recoveries",
        )
        if other is None:
            tables.append(read(log))
            continue
        said = next(filter(None, (said_in(title, SAYS_MEASURE) for title in titles)), [])
        measures = [measure for measure in said if measure in CLAIM_AMOUNTS] or CLAIM_AMOUNTS
        tables.append(
            Unread(
                place=place,
                address=address,
                what=other[0],
                why=other[1],
                measures=() if other == IGNORED else measures,
                as_amounts=partial(read, log) if other[0] == LOSS_RATIOS else None,
                as_counts=read if other[0] in COUNT_ROLES else None,
                as_ceded=partial(_ceded, read, log) if recovered else None,
                stated=other[1] == IGNORED[1],
            )
        )
    return tables


def _ceded(read: Callable[[ReadingLog], Candidate | Unread], log: ReadingLog) -> Candidate | Unread:
    """Read a table of reinsurance recoveries as the ceded payments."""
    if isinstance(table := read(log), Unread):
        return table
    named = [] if "Ceded paid" in " ".join(table.titles) else ["Ceded paid"]  # by its sheet
    return replace(table, basis=CEDED, titles=[*table.titles, *named])


def _one_measure(title: str) -> str:
    """A title without the "reported" of Schedule P's "paid losses reported at year end"."""
    rest = re.sub(r"(?i)\breported\s+(?=at\s+year.end)", "", title)
    says = said_in(rest, SAYS_MEASURE) or re.search(labels.ESTIMATE, labels.words(rest))
    return rest if says else title


def _footnotes(sheet: Sheet, regions: list[Region]) -> list[str]:
    """The remarks under the last table that state a unit or a currency."""
    below = sheet.texts[max(region.rows[-1] for region in regions) + 1 :]
    remarks = [texts[0] for row in below if len(texts := list(filter(None, row))) == 1]
    return [text for text in remarks if labels.scale_in(text) and not re.search(r"[1-9]", text)]


def _address(block: Block, sheet: Sheet, region: Region, right: int = 0) -> str:
    """A `source.range` that reads a region alone, at least as far as the column `right`."""
    own = [max(region.label, region.span.start), max(region.across[-1], right)]
    own += [column for column in region.key_columns if column in region.span]
    first, last = (column_letters(block.first_column + k) for k in (min(own), max(own)))
    cells = f"{first}{sheet.rows[region.head].number}:{last}{sheet.rows[region.rows[-1]].number}"
    return f"{block.sheet}!{cells}" if block.sheet else cells


def _values(sheet: Sheet, region: Region) -> Floats:
    """A region's amounts, roughly, since the style in which they are written is not yet known."""
    texts = (sheet.at(row, column) for row in region.rows for column in region.across)
    with_points = (re.sub(r",(?=\d{1,2} ?%?$)|(?<=^\d),", ".", text) for text in texts)
    digits = (re.sub(r"[^\d.]", "", text) for text in with_points)
    return np.array([float(text) for text in digits if re.fullmatch(r"\d+(\.\d+)?", text)])


def _develops(sheet: Sheet, region: Region) -> bool:
    """Whether a region's first row grows as claims do. Ultimates stay level, and IBNR falls."""
    row = _values(sheet, replace(region, rows=region.rows[:1]))
    return bool(len(row) > 2 and (np.diff(row) >= 0).all() and row[-1] > 1.5 * row[0])


def _nearest(block: Block, titles: list[str], alone: bool) -> list[tuple[str, str]]:
    """The texts that say what a table holds, with their evidence. Higher ones are headlines.

    A heading such as "Development year", or a remark in brackets, does not count as a title.
    """
    proper = [
        k
        for k, title in enumerate(titles)
        if title[0] != "(" and role_of(title) not in labels.TIMES
    ]
    near = titles[: proper[1] + 1] if len(proper) > 1 else titles
    texts = [(title, f"the title '{title}'") for title in near]
    return texts + ([(block.sheet, f"the name '{block.sheet}'")] if alone and block.sheet else [])


def _are_loss_ratios(sheet: Sheet, region: Region, texts: list[tuple[str, str]]) -> bool:
    """Whether a table has loss ratios by its title and its numbers, and premium beside them.

    A headline over a title that names a measure counts only if the numbers are far too small.
    """
    said = [k for k, (text, _) in enumerate(texts) if LOSS_RATIO.search(text)]
    if "premium" not in region.keys or not said:
        return False
    values, limit = _values(sheet, region), float(PERCENT)
    if any(said_in(text, SAYS_MEASURE) for text, _ in texts[: said[0]]):
        premiums = _values(sheet, replace(region, across=region.keys["premium"]))
        limit = min(limit, float(np.median(premiums)) / 100) if len(premiums) else 0
    return bool(len(values) and np.median(values) < limit)


def _estimate(sheet: Sheet, region: Region, titles: list[str]) -> str:
    """The title of an annual report's estimates of claims, one year later and so on; if any."""
    times = [region.names[column] for column in region.across[:3]]
    times += [sheet.at(row, region.label) for row in region.rows[:3]]
    if not any(map(labels.years_later, times)):
        return ""
    for title in takewhile(lambda title: not said_in(title, SAYS_MEASURE), titles):
        if ESTIMATED.search(title) and not re.search(r"(?i)\b(best|ibnr|reserves?)\b", title):
            return title
    return ""


def _other_than_claims(
    block: Block, sheet: Sheet, region: Region, titles: list[str], log: ReadingLog, alone: bool
) -> tuple[str, str] | None:
    """What a region holds if not claims, and the evidence. The numbers can overrule a title."""
    settings = log.settings
    if stated := held(_address(block, sheet, region), block, settings):
        if (kind := stated.rpartition(":")[2].strip()) in COUNT_ROLES:
            return kind, IGNORED[1]
        return IGNORED if stated == "ignore" else None
    chosen = bool(block.sheet is None or settings.sheets or settings.range)
    if "measure" in settings.pinned and any(map(count_words.titles_a_count, titles)):
        chosen = False  # the measure was taken from another file of the source
    if alone and chosen and settings.measure and len(settings.sheets or []) <= 1:
        return None
    values = _values(sheet, region)
    ratios = numbers.are_ratios(values)
    agrees = {
        LINK_RATIOS: ratios or any("%" in sheet.at(region.rows[0], k) for k in region.across),
        labels.CLAIM_COUNTS: bool((values % 1 == 0).all()),
    }
    texts = _nearest(block, titles, alone)
    by_premium, estimate = _are_loss_ratios(sheet, region, texts), _estimate(sheet, region, titles)
    for text, evidence in texts:
        if by_premium:  # what else the title says: they may be projected, or ultimate
            text = LOSS_RATIO.sub("", text).replace("%", "")
        says_percent = LOSS_RATIO.search(text) or re.search(r"(?<![\d ]) ?%", text)
        if says_percent and len(values) and np.median(values) < PERCENT:
            return "percentages", evidence
        if kinds := [k for k in said_in(text, labels.SAYS_OTHER) if agrees.get(k, True)]:
            count = kinds[0] == labels.CLAIM_COUNTS and count_words.state_in(text)
            return count or kinds[0], evidence
        if said_in(text, SAYS_MEASURE) or (estimate and text == estimate):
            break
        if (
            (re.search(labels.EXPOSURE, labels.words(text)) and not by_premium)
            or (re.search(labels.ESTIMATE, labels.words(text)) and not _develops(sheet, region))
            or re.search(labels.IBNR, labels.words(text))
        ):
            return "figures other than claims", evidence
    if by_premium:
        return LOSS_RATIOS, next(evidence for text, evidence in texts if LOSS_RATIO.search(text))
    first = region.names[region.across[0]]
    from_age_to_age = labels.is_range(first) and not is_period(first)
    if ratios and from_age_to_age and not re.match(r"\D*[01]\b", first):
        return LINK_RATIOS, f"the heading '{first}' over small numbers"
    untitled = not alone and not any(said_in(title, SAYS_MEASURE) for title in titles)
    last = [sheet.at(row, region.across[-1]) for row in region.rows]
    if ratios and untitled and all(re.match(r"$|1\b|0[.,]9", text) for text in last):
        return LINK_RATIOS, "numbers that fall to about 1"
    return None


def _record_rest(block: Block, sheet: Sheet, regions: list[Region], log: ReadingLog) -> None:
    """Log the rows of figures that belong to no table."""
    used = {row for region in regions for row in (region.top, *region.rows)}
    passed = {row for region in regions for row in region.passed}
    passed |= {
        row
        for row, texts in enumerate(sheet.texts)
        if row not in used and sum(bool(FIGURE.match(text)) for text in texts) > 1
    }
    if passed:
        rows = row_list([sheet.rows[row].number for row in sorted(passed)])
        note = f"{block.where}: passed over totals, workings or remarks in {rows}."
        log.unread(block.where, rows, "they are no origin's amounts", note)


def _is_transposed(sheet: Sheet, region: Region) -> bool:
    """Whether the origins run across, and the ages or valuations down."""
    corner = role_of(region.names[region.label])
    down = [sheet.at(row, region.label) for row in region.rows]
    if "origin" in region.stated:
        return False
    if corner == "origin":
        return not any(map(is_period, down)) and _ends_under_the_earliest(sheet, region)
    if not any(map(looks_like_date, down)):
        return is_period(region.names[region.across[-1]]) or corner in ("age", "development")
    try:  # dates both ways: a valuation never comes before its origin
        order = [
            parse(label).last - parse(region.names[column]).last
            for row, label in zip(region.rows, down, strict=True)
            for column in region.across
            if re.search("[1-9]", sheet.at(row, column))
        ]
    except ValueError:
        return corner == "valuation"
    return sum(order) > 0


def _ends_under_the_earliest(sheet: Sheet, region: Region) -> bool:
    """Whether the last row has its amounts under the earliest dates, as a last age does.

    If the rows were origins, the last row would have its amount under the latest date.
    """
    dated = [k for k in region.across if not labels.PRIOR.fullmatch(region.names[k])]
    try:
        in_order = sorted(dated, key=lambda column: parse(region.names[column]).last)
    except ValueError:
        return False
    seen = [bool(re.search("[1-9]", sheet.at(region.rows[-1], column))) for column in in_order]
    return len(seen) > 1 and not seen[-1] and (seen[0] or len(dated) < len(region.across))


def _candidate(
    block: Block,
    sheet: Sheet,
    region: Region,
    place: str,
    titles: list[str],
    outer: list[str],
    alone: bool,
    loss_ratios: bool,
    log: ReadingLog,
) -> Candidate | Unread:
    where, address = block.where, _address(block, sheet, region)
    try:
        unread = require_headed(sheet, region, f"{where}, row {sheet.rows[region.top].number}")
    except Unheaded as question:
        return Unread(
            place=place,
            address=address,
            what="a table with a column that has no age",
            why="its heading",
            question=question,
            extent=_address(block, sheet, region, question.last),
        )
    for name in unread:
        note = f"{where}: the column '{name}' is no age or date, and was not read."
        log.unread(place, name, "it is no age or date", note)
    transposed = _is_transposed(sheet, region)
    heads = [region.names[column] for column in region.across]
    times = [sheet.at(row, region.label) for row in region.rows] if transposed else heads
    time_role = "valuation" if all(map(looks_like_date, times)) else "age"
    corner = region.names[region.label]

    keys = {
        f"{role} {part}" if role not in ("measure", "premium") else role: index
        for role, indices in region.keys.items()
        for part, index in enumerate(indices)
    }
    only, filters = only_columns(region.names, log.settings, where)
    keys |= filters
    kinds = {"origin": ReadAs.LABEL, "time": ReadAs.LABEL, "amount": ReadAs.NUMBER}
    kinds |= {column: ReadAs.NUMBER if column == "premium" else ReadAs.LABEL for column in keys}
    wanted = {column: (index, kind) for index, (column, kind) in enumerate(kinds.items())}
    rows = list(_melted(sheet, region, list(keys.values()), transposed))
    rows = _without_placeholders(rows, time_role == "valuation", place, log)
    batch = from_rows(rows, wanted, fault=[_fault(block, sheet, region, row) for row in rows])
    if loss_ratios:
        batch = as_amounts(batch, wanted, block.delimiter == ",", place, log)

    shape = "origins across" if transposed else f"{time_role}s across"
    log.chose(place, "layout", "wide", f"{shape}, from '{heads[0]}' to '{heads[-1]}'")
    names = {"origin": "origin" if transposed else corner or "origin", "amount": "amount"}
    names["time"] = corner if transposed and corner and role_of(corner) != "origin" else times[0]
    log_roles(region.names, region.keys, region.stated, place, log)
    if corner and not transposed:
        log.found(place, "origin", f"column {corner}", "its place beside the ages")
    return Candidate(
        block=block,
        place=place,
        layout="wide",
        body=gather([batch], wanted, len(rows), only, where),
        names=names | {column: region.names[index] for column, index in keys.items()},
        time_role=time_role,
        stated=region.stated,
        titles=titles,
        outer=outer,
        alone=alone,
        address=address,
        estimate=_estimate(sheet, region, titles),
    )


def _melted(sheet: Sheet, region: Region, keys: list[int], transposed: bool) -> Iterator[Row]:
    """A row for each cell that is not empty: its origin, its time, its amount and its keys."""
    for index in region.rows:
        number, cells = sheet.rows[index]
        label = sheet.at(index, region.label)
        own = [cells[key] if key < len(cells) else "" for key in keys]
        for column in (column for column in region.across if sheet.at(index, column)):
            when = (region.names[column], label) if transposed else (label, region.names[column])
            if not isinstance(cells[column], Covered):
                yield Row(number, [*when, cells[column], *own])


def _without_placeholders(rows: list[Row], dated: bool, place: str, log: ReadingLog) -> list[Row]:
    """Leave out the cells marked XXX, and the dashes and zeros from before their origin began."""
    period = cache(_period)

    def is_placeholder(origin: str, time: str, amount: str) -> bool:
        if dated and NIL.fullmatch(amount) and (began := period(origin)) and (seen := period(time)):
            return seen.last < began.first
        return bool(NOT_APPLICABLE.fullmatch(amount))

    kept = [row for row in rows if not is_placeholder(*map(text_of, row.cells[:3]))]
    if len(kept) < len(rows):
        why = "they are marked XXX, or are dashes or zeros before their origin began"
        log.unread(place, f"{len(rows) - len(kept)} cells", why)
    return kept


def _period(label: str) -> Period | None:
    """Roughly when a label is. A split year such as 2019/20 is taken to end in March."""
    for year_end in (12, 3):
        with suppress(ValueError):
            return parse(label, year_end)
    return None


def _fault(block: Block, sheet: Sheet, region: Region, row: Row) -> str | None:
    """The fault of a row of a text file that runs past its heading: a field was split in two."""
    cells, width = sheet.by_number[row.number], len(sheet.texts[region.top])
    if block.delimiter and any(cells[width:]):
        return f"it has {len(cells)} fields, but the header has {width}"
    return None
