"""The notes that can move a figure, which are said unasked."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from core.types import Rule
from core.uncertainty.completeness import MATERIAL, Missing
from schemas.selection import SELECTED
from tasks.methods.registry import METHODS
from tasks.notes.catalogue import MODEL_FAILED
from tasks.notes.note import KINDS, NoteKind, Severity, Topic, kind_named

ONE_BY_ONE = 30  # messages; with more, those on immaterial lines are summed up by kind
PLACE = ["segment", "line", "measure"]


def of_kinds(notes: pd.DataFrame, wanted: Callable[[NoteKind], bool]) -> pd.DataFrame:
    """The notes whose kind passes a test."""
    return notes[notes["kind"].isin([n for n in notes["kind"].unique() if wanted(kind_named(n))])]


def booked_notes(notes: pd.DataFrame, selection: pd.DataFrame, model: str) -> pd.DataFrame:
    """Those on the booked figure. A selection has those of its sources, as far as it uses them."""
    failed = notes["kind"] == MODEL_FAILED.name
    own = notes[notes["model"].isna() | (notes["model"] == model) | failed]
    if model != SELECTED:
        return own
    line, source = ["segment", "line"], ["segment", "model", "line", "measure"]
    given = selection.assign(given=selection["weight"] * selection["reserve"].abs())
    used = given.groupby(source, as_index=False)[["given"]].sum()
    used["share"] = (used["given"] / used.groupby(line)["given"].transform("sum")).fillna(0.0)
    # The selection says for itself what its origins lack, and checks its own figures.
    theirs = of_kinds(notes, lambda kind: kind.topic not in (Topic.GAP, Topic.CHECK)).reset_index()
    theirs = theirs.merge(used, on=["segment", "model"], suffixes=("", "_used"))
    for key in ("line", "measure"):
        theirs = theirs[theirs[key].isna() | (theirs[key] == theirs[f"{key}_used"])]
    theirs = theirs.assign(at_stake=theirs["at_stake"] * theirs["share"]).drop_duplicates("index")
    return pd.concat([own, theirs[notes.columns]], ignore_index=True)


def material_notes(notes: pd.DataFrame, reserves: pd.DataFrame) -> Iterator[str]:
    """One model's notes in words, the gravest kinds and largest lines first. None is hidden."""
    general = of_kinds(notes, lambda kind: kind.topic is Topic.BOOK)
    yield from (general["segment"] + ": ").fillna("") + general["reason"]
    lines = reserves[(reserves["level"] == "line") & reserves["model"].isin(notes["model"])]
    size = lines[["reserve", "at_stake"]].abs().max(axis=1)
    sizes = size.groupby([lines["segment"], lines["line"]]).max().to_dict()
    by_segment = pd.Series(sizes, dtype=float).groupby(level=0).sum().to_dict() if sizes else {}

    shown = of_kinds(notes, lambda k: k.severity > Severity.ROUTINE and k.topic is not Topic.BOOK)
    steps, kinds = _gathered(shown), map(kind_named, dict.fromkeys([*KINDS, *shown["kind"]]))

    def at_stake(note: tuple[str, ...]) -> float:
        _, segment, line, *_ = note
        return float(sizes.get((segment, line), 0.0) if line else by_segment.get(segment, 0.0))

    least = MATERIAL * sum(sizes.values()) if len(steps) > ONE_BY_ONE else 0.0
    several = lines["measure"].nunique() > 1
    for kind in sorted(kinds, key=lambda kind: -kind.severity):
        found = sorted((own for own in steps if own[0] == kind.name), key=at_stake, reverse=True)
        yield from (
            _placed(note, steps[note], several) for note in found if at_stake(note) >= least
        )
        if small := {note[1:3]: at_stake(note) for note in found if at_stake(note) < least}:
            yield (
                f"Lines with under {MATERIAL:.1%} of the book each: {kind.summary} ({len(small):,} "
                f"lines, with {sum(small.values()):,.0f} in all; notes of kind {kind.name})."
            )


def largest_notes(notes: pd.DataFrame, reserves: pd.DataFrame, count: int) -> Iterator[str]:
    """The notes on the book, and so many of the others, by amount. The rest are counted by kind."""
    is_general = notes["kind"].map(lambda name: kind_named(name).topic is Topic.BOOK).astype(bool)
    own = of_kinds(notes[~is_general], lambda kind: kind.severity > Severity.ROUTINE)
    keys = own[["kind", *PLACE]].fillna("")
    findings = own["at_stake"].abs().groupby([keys[name] for name in keys]).sum()
    severity = [kind_named(name).severity for name in findings.index.get_level_values("kind")]
    order = findings.index[np.lexsort([-findings.to_numpy(), -np.array(severity, int)])]
    is_shown = pd.MultiIndex.from_frame(keys).isin(order[:count])
    yield from material_notes(pd.concat([notes[is_general], own[is_shown]]), reserves)
    for name, number in Counter(order[count:].get_level_values("kind")).items():
        yield f"{number:,} more of the kind `{name}`: {kind_named(name).summary}."


def _gathered(notes: pd.DataFrame) -> dict[tuple[str, ...], list[tuple[int, int]]]:
    """Each kind, place and wording once, with its steps' months. Counts add up over the steps."""
    rows = notes.fillna(dict.fromkeys(PLACE, "")).to_dict("records")
    places = [tuple(row[key] for key in ("kind", *PLACE)) for row in rows]
    counts: Counter[tuple[str, ...]] = Counter()
    for place, row in zip(places, rows, strict=True):
        counts[place] += row["count"] if pd.notna(row["count"]) else 0
    steps: dict[tuple[str, ...], list[tuple[int, int]]] = defaultdict(list)
    for place, row in zip(places, rows, strict=True):
        reason = row["reason"]
        if pd.notna(row["count"]):
            kind = METHODS[row["model"]].wordings.get(Rule(row["kind"])) or KINDS[row["kind"]]
            reason = kind(value=counts[place]).reason
        spans = steps[*place, reason]
        if pd.notna(row["from_months"]):
            spans.append((int(row["from_months"]), int(row["to_months"])))
    return steps


def _placed(note: tuple[str, ...], spans: list[tuple[int, int]], with_measure: bool) -> str:
    _, segment, line, measure, reason = note
    parts = [name for name in (segment, line) if name not in ("", "main")]
    parts += [measure] if measure and with_measure else []
    runs: list[list[int]] = []
    for start, end in spans:
        if runs and runs[-1][1] == start:
            runs[-1][1] = end
        else:
            runs.append([start, end])
    if runs:
        parts.append(", ".join(f"{start} to {end}" for start, end in runs) + " months")
    return f"{', '.join(parts)}: {reason}" if parts else reason


def incomplete_totals(reserves: pd.DataFrame, besides_failures: bool = False) -> Iterator[str]:
    """What each of the book's totals lacks, if it is not complete."""
    book = reserves[(reserves["level"] == "book") & ~reserves["complete"]]
    for row in book.to_dict("records"):
        if not (besides_failures and row["lack_flags"] == Missing.SEGMENT):
            yield f"The {row['measure']} total is not complete, and has no range: {lacking(row)}"


def lacking(total: dict[Any, Any]) -> str:
    """The rest of a sentence on a row of `reserves`."""
    stake = f", which affects about {total['at_stake']:,.0f}" if total["at_stake"] >= 1 else ""
    return f"it lacks {total['lacks']}{stake}."
