"""The notes that can move a figure, which are said unasked."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from core.uncertainty.completeness import MATERIAL, Missing
from schemas.selection import SELECTED
from tasks.fit.lacks import NOTES, in_words

# Each kind, in brief. What every triangle needs, such as an extrapolated variance, is not here.
KINDS = {
    "overtaken": "payments have overtaken an ultimate set by hand",
    "below_reported": "an ultimate set by hand is below the amount reported",
    "running_by_hand": "the running origin's ultimate is set by hand",
    "other_measure": "a line's case reserves are not in the total",
    "unselected": "no entry of the selection covers some origins",
    "unjudged": "a selected measure lacks the line's tail or factors",
    "damped_factor": "later steps work against a selected factor",
    "no_prior": "no prior for some origins",
    "no_error": "no standard error for some origins",
    "zero_latest": "no reserve where nothing is paid yet",
    "zero_premium": "no reserve where there is no premium",
    "missing_origin": "origins without data",
    "no_measure": "a line lacks a measure",
    "uneven_exposure": "exposure is not even",
    "uneven_months": "an origin's months are unlike the others'",
    "unlike_prior": "the new origin is not as expected",
    "extrapolated": "extrapolated to the last age",
    "part_premium": "premium for part of a period",
    "stale_diagonal": "projected from stale amounts",
    "unused_judgment": "judgment that matches nothing",
    "off_cycle_judgment": "judgment taken on off-cycle ages",
    "no_ratio": "no usable link ratio at some steps",
    "no_tail": "still developing at the last age, with no tail",
    "missing_cell": "link ratios with a missing cell left out",
    "nonpositive_start": "link ratios from zero left out",
    "nonpositive_end": "link ratios to zero left out",
    "negative_amount": "projected from negative amounts",
    "outside_ratios": "joint factor outside its ratios given up",
    "unsound_projection": "unsound joint projection given up",
    "negative_term": "negative terms left out",
    "no_benchmark": "no benchmark applies",
    "overruled": "the line overruled its benchmark, which would reserve otherwise",
    "benchmark_alone": "some steps follow the benchmark alone",
    "unlike_benchmark": "the steps borrowed from the benchmark may not suit the line",
    "below_case": "some ultimates are far below the claims reported",
    "premium_jump": "the premium jumps, and the claims do not",
    "no_premium": "expected without premium",
    "no_claims": "expected from premium alone",
    "not_converged": "iteration not settled",
    "interpolated": "ages interpolated between period ends",
}
# These are as they should be, but say what the figure means.
EXPLANATIONS = {
    "by_hand": "an ultimate is set by hand",
    "model_failed": "a model that nothing selects failed",
    "carried_judgment": "selected factors carried to this date's ages",
    "seasonal": "factors adjusted to the season",
    "unelapsed": "only what has occurred is reserved",
    "origin_basis": "origins are not accident periods",
}
GENERAL = ["input", "movement", "no_provision", "unbooked"]  # on no one line
ONE_BY_ONE = 30  # messages; with more, those on immaterial lines are summed up by kind
PLACE = ["segment", "line", "measure"]


def booked_notes(notes: pd.DataFrame, selection: pd.DataFrame, model: str) -> pd.DataFrame:
    """Those on the booked figure. A selection has those of its sources, as far as it uses them."""
    own = notes[
        notes["model"].isna() | (notes["model"] == model) | (notes["kind"] == "model_failed")
    ]
    if model != SELECTED:
        return own
    line, source = ["segment", "line"], ["segment", "model", "line", "measure"]
    given = selection.assign(given=selection["weight"] * selection["reserve"].abs())
    used = given.groupby(source, as_index=False)[["given"]].sum()
    used["share"] = (used["given"] / used.groupby(line)["given"].transform("sum")).fillna(0.0)
    # The selection says for itself what its origins lack.
    theirs = notes[~notes["kind"].isin({kind for kind, _ in NOTES.values()})].reset_index()
    theirs = theirs.merge(used, on=["segment", "model"], suffixes=("", "_used"))
    for key in ("line", "measure"):
        theirs = theirs[theirs[key].isna() | (theirs[key] == theirs[f"{key}_used"])]
    theirs = theirs.assign(at_stake=theirs["at_stake"] * theirs["share"]).drop_duplicates("index")
    return pd.concat([own, theirs[notes.columns]], ignore_index=True)


def material_notes(notes: pd.DataFrame, reserves: pd.DataFrame) -> Iterator[str]:
    """One model's notes in words, the gravest kinds and largest lines first. None is hidden."""
    general = notes[notes["kind"].isin(GENERAL)]
    yield from (general["segment"] + ": ").fillna("") + general["reason"]
    brief = KINDS | EXPLANATIONS
    lines = reserves[(reserves["level"] == "line") & reserves["model"].isin(notes["model"])]
    size = lines[["reserve", "at_stake"]].abs().max(axis=1)
    sizes = size.groupby([lines["segment"], lines["line"]]).max().to_dict()
    by_segment = pd.Series(sizes, dtype=float).groupby(level=0).sum().to_dict() if sizes else {}

    steps = _gathered(notes[notes["kind"].isin(brief)])

    def at_stake(note: tuple[str, ...]) -> float:
        _, segment, line, *_ = note
        return float(sizes.get((segment, line), 0.0) if line else by_segment.get(segment, 0.0))

    least = MATERIAL * sum(sizes.values()) if len(steps) > ONE_BY_ONE else 0.0
    several = lines["measure"].nunique() > 1
    for kind, words in brief.items():
        found = sorted((note for note in steps if note[0] == kind), key=at_stake, reverse=True)
        yield from (
            _placed(note, steps[note], several) for note in found if at_stake(note) >= least
        )
        if small := {note[1:3]: at_stake(note) for note in found if at_stake(note) < least}:
            yield (
                f"Lines with under {MATERIAL:.1%} of the book each: {words} ({len(small):,} lines, "
                f"with {sum(small.values()):,.0f} in all; notes of kind {kind})."
            )


def _gathered(notes: pd.DataFrame) -> dict[tuple[str, ...], list[tuple[int, int]]]:
    """Each kind, place and wording once, with its steps' months. A closing count is added up."""
    steps: dict[tuple[str, ...], list[tuple[int, int]]] = defaultdict(list)
    counts: Counter[tuple[str, ...]] = Counter()
    for row in notes.fillna(dict.fromkeys(PLACE, "")).to_dict("records"):
        counted = re.fullmatch(r"(.*:) (\d+)\.", row["reason"])
        note = (*(row[key] for key in ("kind", *PLACE)), counted[1] if counted else row["reason"])
        counts[note] += int(counted[2]) if counted else 0
        spans = steps[note]
        if pd.notna(row["from_months"]):
            spans.append((int(row["from_months"]), int(row["to_months"])))
    return {
        (*note[:-1], note[-1] + f" {counts[note]}." * bool(counts[note])): spans
        for note, spans in steps.items()
    }


def _placed(note: tuple[str, ...], spans: list[tuple[int, int]], with_measure: bool) -> str:
    _, segment, line, measure, reason = note
    parts = [name for name in (segment, line) if name not in ("", "main")]
    parts += [measure] * bool(measure and with_measure)
    runs: list[list[int]] = []
    for start, end in spans:
        if runs and runs[-1][1] == start:
            runs[-1][1] = end
        else:
            runs.append([start, end])
    if runs:
        each = "the steps of " * (len(runs) < len(spans))
        parts.append(each + ", ".join(f"{start} to {end}" for start, end in runs) + " months")
    return f"{', '.join(parts)}: {reason}" if parts else reason


def incomplete_totals(reserves: pd.DataFrame, besides_failures: bool = False) -> Iterator[str]:
    """What each of the book's totals lacks, if it is not complete."""
    book = reserves[(reserves["level"] == "book") & ~reserves["complete"]]
    for row in book.to_dict("records"):
        if not (besides_failures and row["lacks"] == in_words(Missing.SEGMENT)):
            yield f"The {row['measure']} total is not complete, and has no range: {lacking(row)}"


def lacking(total: dict[Any, Any]) -> str:
    """The rest of a sentence on a row of `reserves`."""
    stake = f", with about {total['at_stake']:,.0f} at stake" * bool(total["at_stake"] >= 1)
    return f"it lacks {total['lacks']}{stake}."
