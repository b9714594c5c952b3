"""Ask what the columns of a long table are, and propose the roles that their values allow."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, islice, pairwise
from typing import Any

from schemas.measures import CLAIM_AMOUNTS, MEASURES, PAID
from schemas.periods import Period, looks_like_date, parse
from schemas.question import Answer
from schemas.source import AMOUNTS, Reading
from tasks.ingest.step1_open.block import Block, Row, text_of
from tasks.ingest.step2_understand.columns import Column, Kind, column_of, is_number
from tasks.ingest.step2_understand.heading import NoHeading, read_heading, roles_of
from tasks.ingest.step2_understand.labels import NUMERIC, TIMES, age_of, plain, role_of

SAMPLE = 2_000  # rows
MOST_COLUMNS, MOST_ANSWERS = 30, 9
Proposal = dict[str, Column]  # by role


def with_proposals(
    failure: NoHeading, block: Block, head: list[Row], settings: Reading, premium: bool
) -> NoHeading:
    """The failure to find a heading, with the columns and the answers, if there is a table."""
    if (top := _likely_heading(block, head, 2 if premium else 3)) is None:
        return failure
    names = [text_of(cell) for cell in top.cells]
    where = f"{block.where}, row {top.number}" if top.number else block.where
    try:
        read_heading(names, settings, where, premium)
    except NoHeading as own:  # the row that came nearest may have been a title
        failure = type(own)(own.problem, failure.found)
    below = (row for row in block.rows() if row.number > top.number)
    rows = [row for row in islice(below, SAMPLE) if sum(map(bool, map(text_of, row.cells))) > 1]
    words = [plain(name) for name in names]
    columns = {k: column_of(names, k, rows) for k, name in enumerate(names) if name}
    listed = "".join(f"\n    {column}" for column in islice(columns.values(), MOST_COLUMNS))

    lost = [
        r for r, own in settings.columns.items() if any(words.count(plain(n)) != 1 for n in own)
    ]
    kept = {role: own for role, own in settings.columns.items() if role not in lost}
    roles, _ = roles_of(names, settings.model_copy(update={"columns": kept}), where)
    known = {role: columns[own[0]] for role, own in roles.items()}
    taken = {index for own in roles.values() for index in own}
    free = [c for k, c in columns.items() if k not in taken and words.count(words[k]) == 1]
    proposals = _proposals(known, free[:MOST_COLUMNS], lost, premium)
    answers = [_answer(one, known, free, lost, premium) for one in islice(proposals, MOST_ANSWERS)]
    # Of several sheets, or ways to split a text, the failure that found most is the one shown.
    found = failure.found or (["origin"] if answers else [])
    return type(failure)(f"{failure.problem} The columns seem to hold:{listed}", found, answers)


def _likely_heading(block: Block, head: list[Row], least: int) -> Row | None:
    """The first row of words alone that stands over a row of figures, and is as wide."""

    def has_figures(texts: list[str]) -> bool:
        return any(is_number(text) or looks_like_date(text) for text in texts)

    rows = [*head, *block.sample([])] if block.headed else head
    filled = [(row, texts) for row in rows if (texts := [*filter(None, map(text_of, row.cells))])]
    for (row, names), (_, below) in pairwise(filled):
        if len(names) < max(least, len(below) - 1) or has_figures(names):
            continue
        if has_figures(below) and sum(age_of(name) is not None for name in names) < 2:
            return row
    return None


def _proposals(
    known: Proposal, free: list[Column], lost: list[str], premium: bool
) -> Iterator[Proposal]:
    """The ways to fill the roles that a table needs, the likeliest first."""
    axes = list(islice(_axes(known, free, premium), 3))
    for place, (origin, time) in enumerate(axes):
        rest = [c for c in free if all(c is not used for used in (origin, *time.values()))]
        keys = _keys(known, [origin, *time.values()], rest)
        rest = [column for column in rest if column not in keys.values()]
        figures = [c for c in rest if c.kind is Kind.AMOUNTS] or [
            c for c in rest if c.kind is not Kind.NAMES and any(map(is_number, c.values))
        ]
        if premium:
            amounts = [{}] if "premium" in known else [{"premium": one} for one in figures]
        else:
            lines = [c for role, c in (known | keys).items() if role in ("segment", "line")]
            ledger = "claim" in known | keys or _is_ledger([origin, *time.values()])
            amounts = _amounts(known, figures, [origin, *lines], lost, ledger)
            if "measure" in keys and not known.keys() & {*MEASURES, "amount"}:
                amounts = [{"amount": column} for column in figures]
        # The later axes get room among the answers too.
        for own in amounts[: 2 if place else MOST_ANSWERS - 2 * (len(axes) - 1)]:
            yield {"origin": origin} | time | keys | own


def _axes(known: Proposal, free: list[Column], premium: bool) -> Iterator[tuple[Column, Proposal]]:
    """Each origin that the columns allow, with its valuation or age."""
    # Amounts can look like years or ages, but seldom recur or step evenly as those do.
    years = _likeliest([column for column in free if column.kind is Kind.YEARS])
    dated = [column for column in free if column.kind is Kind.DATES or column in years]
    small = _likeliest([column for column in free if column.kind is Kind.AGES])
    timed = {role: known[role] for role in TIMES if role in known}
    for origin in [known["origin"]] if "origin" in known else dated or small:
        if premium or timed:
            if premium or "valuation" not in timed or _follows(timed["valuation"], origin):
                yield origin, timed
            continue
        for column in dated:
            if column is not origin and _follows(column, origin):
                yield origin, {"valuation": column}
        yield from ((origin, {"age": column}) for column in small if column is not origin)


def _likeliest(columns: list[Column]) -> list[Column]:
    """The columns of whole numbers whose values recur, and then step evenly, if any do."""
    columns = [column for column in columns if _recur([column])] or columns
    return [column for column in columns if not _uneven(column)] or columns


def _uneven(column: Column) -> bool:
    numbers = sorted(int(text) for text in column.values if text.isdecimal())
    return len({b - a for a, b in pairwise(numbers)}) > 1


def _period(text: str) -> Period | None:
    for day_first in (True, False):
        with suppress(ValueError):
            return parse(text, 12, day_first)
    return None


def _follows(time: Column, origin: Column) -> bool:
    """Whether a column's dates are hardly ever before the origins, in either order of the day."""
    texts = islice(dict.fromkeys(zip(origin.texts, time.texts, strict=True)), 200)
    pairs = [(a, b) for x, y in texts if (a := _period(x)) and (b := _period(y))]
    by_year = any(text[:1].isdigit() and not text[:4].isdigit() for text in time.values)
    step = 12 if by_year else 1
    return sum(b.last // step < a.first // step for a, b in pairs) <= 0.05 * len(pairs)


def _recur(columns: Sequence[Column]) -> bool:
    """Whether some rows are alike in all these columns."""
    rows = list(zip(*(column.texts for column in columns), strict=True))
    return len(set(rows)) < len(rows)


def _is_ledger(axes: Sequence[Column]) -> bool:
    """Whether the valuations fall within their months, as those of transactions do."""
    days = (period.day for text in axes[-1].values[:50] if (period := _period(text)))
    return len(axes) > 1 and any(day and 1 < day < 28 for day in days)


def _keys(known: Proposal, axes: list[Column], rest: list[Column]) -> Proposal:
    """The columns of names that tell apart the rows of one cell: lines, or else claims."""
    names = sorted((c for c in rest if c.kind is Kind.NAMES), key=lambda c: len(c.values))
    given = [known[role] for role in ("segment", "line", "measure") if role in known]
    if "claim" in known or not names:
        return {}
    if not _is_ledger(axes):
        if not _recur([*axes, *given]):
            return {}
        roles = [role for role in ("line", "segment") if role not in known]
        for count in range(1, len(roles) + 1):
            for chosen in combinations(names[:6], count):
                # A line has several rows of one origin, unless they are its premiums.
                is_line = len(axes) == 1 or _recur([axes[0], *chosen])
                if is_line and not _recur([*axes, *given, *chosen]):
                    typed = all(role_of(text) in AMOUNTS for text in chosen[0].values)
                    return dict(zip(["measure", *roles] if typed else roles, chosen, strict=False))
    return {"claim": names[-1]} if len(axes) > 1 else {}


def _amounts(
    known: Proposal, figures: list[Column], origins: list[Column], lost: list[str], ledger: bool
) -> list[Proposal]:
    """The ways to give roles to columns of figures. Those that leave none unread come first."""
    if wanted := [role for role in lost if role in NUMERIC and role not in known]:
        ways = [dict(zip(wanted, own, strict=True)) for own in combinations(figures, len(wanted))]
        if ways:
            return ways
    fixed: Proposal = {}
    for column in figures if len(figures) > 1 and "premium" not in known and not ledger else ():
        once = {*zip(*(c.texts for c in (*origins, column)), strict=True)}
        if _recur(origins) and len(once) == len({row[:-1] for row in once}):
            fixed = {"premium": column}
    figures = sorted((c for c in figures if c not in fixed.values()), key=lambda c: c.size)
    if known.keys() & {*MEASURES, "amount"}:
        roles = [] if "amount" in known else [r for r in CLAIM_AMOUNTS if r not in known]
        return [*({role: one} | fixed for one in figures for role in roles), fixed]
    case = "case_movement" if ledger else "case_balance"
    ways = [dict(zip(CLAIM_AMOUNTS, own, strict=True)) for own in combinations(figures[:4], 3)]
    pairs = list(combinations(figures, 2))
    ways += [{PAID: low, role: high} for role in CLAIM_AMOUNTS[1:] for low, high in pairs]
    if len(figures) == 2:
        ways += [{PAID: one, case: other} for one, other in (figures[::-1], figures)]
        ways += [{PAID: figures[0], "case_balance": figures[1]}] if ledger else []
    ways = ways[: MOST_ANSWERS - min(len(figures), 4)]
    ways += [{role: column} for role in CLAIM_AMOUNTS for column in figures]
    return [way | fixed for way in ways]


def _answer(
    proposal: Proposal,
    known: Mapping[str, Column],
    free: list[Column],
    lost: list[str],
    premium: bool,
) -> Answer:
    new = {role: c.name for role, c in proposal.items() if known.get(role) is not c}
    said = [f"'{name}' is {role.replace('_', ' ')}" for role, name in new.items()]
    left = [c for c in free if c.kind is Kind.AMOUNTS and c not in proposal.values()]
    said += [f"'{column.name}' is not read" for column in left[:3]]
    # A setting that names an absent column is replaced, by the column that has its role if any.
    found = {role: known[role].name if role in known else [] for role in lost}
    source: dict[str, Any] = {"columns": found | new}
    if (
        not premium
        and "valuation" in new
        and _is_ledger([proposal["origin"], proposal["valuation"]])
    ):
        said.append("each row is a transaction")
        source["layout"] = "transactions"
    return Answer.of(", ".join(said) or "Go by the headings", **source)
