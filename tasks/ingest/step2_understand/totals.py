"""Find the lines and segments that only add up the others, and would count them twice."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isclose

import numpy as np
import pandas as pd

from schemas.question import Answer, Question
from tasks.ingest.step2_understand import choices, numbers
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.labels import MAYBE_TOTAL, TOTAL_NAME
from tasks.ingest.step2_understand.numbers import CELL, COMPARED
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable

Sums = dict[tuple[str, str], float]  # by group and label
FEW = 30  # tables, among which any may be a subtotal
STALE = 0.05  # of a summary, by which it may miss its parts and still be taken for one
NAMED_SO = 0.25  # the same for a note on one that is called a total
CHANCE = 0.003  # a real line's cells are never in proportion to the others' sum within this
FEWEST_CELLS = 3  # that must agree, where no name says that it is a total


def without_totals(tables: Sequence[SourceTable], name: str, log: ReadingLog) -> list[SourceTable]:
    """Mark the lines and segments that are sums of others, so that loading skips them.

    A total is recognised by its numbers. One that is only named as a total raises an error.
    """
    if tables[0].cells is None and not any(map(_names_a_total, tables)):
        return list(tables)
    any_subtotal = 1 < len(tables) <= FEW and tables[0].layout == "wide"
    frames = [_to_date(table) for table in tables]
    sums = _sums(frames)

    totals = set(_totals(tables, frames, sums, set(), "line", any_subtotal, name, log))
    of_segments: Sums = defaultdict(float)
    for (segment, line), amount in sums.items():
        if (segment, line) not in totals:
            of_segments["", segment] += amount
    found = _totals(tables, frames, of_segments, totals, "segment", False, name, log)
    for _, segment in list(found):
        totals |= {pair for pair in sums if pair[0] == segment}
    return [replace(table, totals=frozenset(totals)) for table in tables]


def _names_a_total(table: SourceTable) -> bool:
    columns = [*table.parts("segment"), *table.parts("line")]
    return any(
        _sounds_like_total(label) for column in columns for label in table.body.distinct(column)
    )


def _to_date(table: SourceTable) -> pd.DataFrame:
    """A table's cells, cumulated if they are an incremental triangle, so that tables compare."""
    frame = numbers.cells(table) if table.cells is None else table.cells
    if table.cumulative or table.ledger:
        return frame
    frame = frame.sort_values("valuation", kind="stable")
    return frame.assign(**{r: frame.groupby(CELL[:3])[r].cumsum() for r in COMPARED if r in frame})


def _sums(frames: Sequence[pd.DataFrame]) -> Sums:
    """The sum of all amounts, by segment and line."""
    sums: Sums = defaultdict(float)
    for frame in frames:
        amounts = np.array([frame[r] for r in COMPARED if r in frame] or np.empty((0, len(frame))))
        rows = np.flatnonzero(~np.isnan(amounts).all(axis=0))
        _, first, line = np.unique(
            numbers.line_numbers(frame)[rows], return_index=True, return_inverse=True
        )
        names = zip(*(frame[key].array[rows[first]].tolist() for key in CELL[:2]), strict=True)
        added = np.bincount(line, np.nansum(amounts[:, rows], axis=0)).tolist()
        for pair, amount in zip(names, added, strict=True):
            sums[pair] += amount
    return sums


def _sounds_like_total(label: str) -> bool:
    return bool(MAYBE_TOTAL.search(label) or TOTAL_NAME.fullmatch(label))


def _suspects(sums: Sums, any_subtotal: bool) -> list[tuple[str, str]]:
    """The labels that sound like totals or equal the rest of their group, the largest first."""
    whole: dict[str, float] = defaultdict(float)
    count = Counter(group for group, _ in sums)
    for (group, _), amount in sums.items():
        whole[group] += amount
    found = [
        (group, label)
        for (group, label), amount in sorted(sums.items())
        if (count[group] > 1 and _sounds_like_total(label))
        or (count[group] > 2 and (any_subtotal or isclose(2 * amount, whole[group], rel_tol=1e-3)))
    ]
    return sorted(found, key=lambda pair: -abs(sums[pair]))


def _long(frames: Sequence[pd.DataFrame], without: set[tuple[str, str]]) -> pd.DataFrame:
    """The frames with one row for each amount, less the segments and lines in `without`."""
    own = (frame[[*CELL, *(r for r in COMPARED if r in frame)]] for frame in frames)
    melted = (frame.melt(CELL, var_name="measure", value_name="amount") for frame in own)
    amounts = pd.concat(melted).dropna(subset="amount")
    if without:
        amounts = amounts[~pd.MultiIndex.from_frame(amounts[CELL[:2]]).isin(without)]
    return amounts.assign(book="")


def _totals(
    tables: Sequence[SourceTable],
    frames: Sequence[pd.DataFrame],
    sums: Sums,
    without: set[tuple[str, str]],
    key: str,
    any_subtotal: bool,
    name: str,
    log: ReadingLog,
) -> Iterator[tuple[str, str]]:
    """The totals among each segment's lines, or among the book's segments."""
    if not (suspects := _suspects(sums, any_subtotal)):
        return
    scope, amounts = "segment" if key == "line" else "book", _long(frames, without)
    found: set[tuple[str, str]] = set()
    for group, label in suspects:
        own = amounts[amounts[scope] == group]
        grid = own.pivot_table("amount", key, ["measure", "origin", "valuation"], "sum")
        cells = grid.T[label].dropna()
        others = grid.drop(index=[label, *(total for g, total in found if g == group)])
        others = others[cells.index].fillna(0)
        is_named, called_total = _sounds_like_total(label), TOTAL_NAME.fullmatch(label)
        parts = numbers.parts_of(cells.to_numpy(), others.to_numpy())
        if parts is not None and (is_named or _are_independent(others.to_numpy()[parts])):
            listed = "the others" if len(parts) == len(others) else ", ".join(others.index[parts])
        elif others.empty:
            continue
        elif not (called_total or _stale_sum(cells, others, is_named, log)):
            miss = _miss(cells, others)
            could_be_one = is_named or _are_independent(others.to_numpy())
            if could_be_one and miss <= (NAMED_SO if is_named else STALE):
                log.notes.append(
                    f"{name}: the {key} '{label}' comes within {miss:.1%} of the sum of the "
                    f"others, and was read as a {key} of its own. If it is a total, leave it out."
                )
            continue
        elif called_total and np.isclose(cells.sum(), others.to_numpy().sum(), rtol=1e-3):
            listed = "the others"
        else:
            problem = (
                f"{name}: the {key} '{label}' looks like a total, but is not the sum of the "
                "others. Leave it out with `source.sheets` or `source.only`. If it is a "
                f"{key} of its own, {'rename it' if is_named else 'list the sheets there'}."
            )
            raise Question(problem, _answers(tables, key, label, is_named))
        of = "" if group in ("", DEFAULT_NAME) else f" of {group}"
        note = f"The {key} '{label}'{of} is the sum of {listed}, and was passed over."
        log.unread(name, f"the {key} '{label}'{of}", f"it is the sum of {listed}", note)
        found.add((group, label))
        yield group, label


def _answers(tables: Sequence[SourceTable], key: str, label: str, is_named: bool) -> list[Answer]:
    """Leave out a doubtful total; or, if only its numbers cast the doubt, read all the sheets."""
    for table in tables:
        for column in table.parts(key):
            if label in (values := table.body.distinct(column)):
                others = sorted(set(values) - {label, "", table.names[column]})
                return [Answer.of("Leave it out", only={table.names[column]: others})]
    answers = choices.only("Leave it out", [t for t in tables if t.line != label], tables)
    sheets = list(dict.fromkeys(table.block.sheet for table in tables))
    if all(sheets) and not is_named:
        answers.append(Answer.of(f"It is a {key} of its own", sheets=sheets))
    return answers


def _miss(cells: "pd.Series[float]", others: pd.DataFrame) -> float:
    """The share by which a table's cells miss the sum of two or more others."""
    if len(others) < 2 or not cells.any():
        return np.inf
    return float((others.sum() - cells).abs().sum() / cells.abs().sum())


def _stale_sum(
    cells: "pd.Series[float]", others: pd.DataFrame, is_named: bool, log: ReadingLog
) -> bool:
    """Whether the cells are an out-of-date sum of the others.

    Unless the name suggests a total, the match must be too close to be chance.
    """
    if _miss(cells, others) > STALE:
        return False
    if is_named:
        return True
    if log.settings.sheets or not _are_independent(others.to_numpy()):
        return False
    in_proportion = _miss(cells * others.to_numpy().sum() / cells.sum(), others) <= CHANCE
    return bool(in_proportion or ((others.sum() - cells).abs() <= 1).mean() > 0.75)


def _are_independent(parts: np.ndarray) -> bool:
    """Whether a sum of these lines is evidence: multiples of one line can add up by chance."""
    return parts.shape[1] >= FEWEST_CELLS and bool(np.linalg.matrix_rank(parts, rtol=1e-6) > 1)
