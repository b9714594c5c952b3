"""The reserve to ultimate: `tail: auto` on Schedule P and on simulated ledgers, and its constants.

On Schedule P the truth is the amount reported at ten years, less the payments to 1997. That is
still a floor. Ten origins have the benchmark that was learned without the insurer's fold. Five
origins have no benchmark, so that half of the development to ten years is a real tail.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import ladderflow
from benchmarks.books import SCHEDULE_P, judge, segments
from benchmarks.outcomes import FOLDS, KEYS, held_out_benchmarks, lines
from core.development.auto_tail import with_tails
from core.development.run_off import TUNING, TailTuning, run_offs
from core.estimate import Estimate
from schemas.judgment import Judgment
from schemas.options import OPTIONS
from tasks.methods.case import Case, Request
from tasks.methods.registry import METHODS
from tasks.segment.tails import late_claims
from tasks.segment.timing import Timing
from tests import long_tails
from tests.estimators import MODELS

AUTO = [Judgment.parse({"tail": "auto"}, "benchmark")]
TRIED = {
    "persistence": (0.7, 0.8, 1.0),
    "development": (0.04, 0.16),
    "recency": (0.25, 1.0),
    "change": (0.15, 0.5),
    "own_apart": (0.0, 1.0),
}
CVS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.5)
DEGREES = 4  # of the Student's t by whose likelihood the errors are chosen


@dataclass
class Fitted:
    """One model on the lines that are all positive, before its tail."""

    origins: int
    results: list[tuple[Case, Estimate]]

    @classmethod
    def of(cls, model: str, origins: int, paid_alone: bool = False, **options: object) -> "Fitted":
        learned = held_out_benchmarks(MODELS[model]) if model == "credibility" else None
        method, cases = METHODS[model], []
        chosen = OPTIONS[model].model_validate(options)
        for number, whole in enumerate(segments()):
            claims = whole.claims[-origins:, :origins].copy()
            claims[..., 1:] *= np.nan if paid_alone else 1.0
            segment = replace(whole, first=1 - origins, claims=claims)
            segment = replace(segment, premium=whole.premium[-origins:])
            benchmark = learned[number % FOLDS] if learned and "benchmark" not in options else None
            timing = Timing(segment, "accident")
            cases.append(method.set_up(Request(timing, model, chosen, AUTO, benchmark)))
        return cls(origins, list(zip(cases, method.fit(cases, chosen), strict=True)))

    def scored(self, tuning: TailTuning | None = TUNING) -> pd.DataFrame:
        """Each line's miss and standard error, with the tail of some constants or with none."""
        rows = []
        for case, fit in self.results:
            if tuning is not None:
                found = run_offs(late_claims([(case.timing, case.keys, case.triangles)]), tuning)
                tails = case.triangles.auto_tails.items()
                tails = {m: replace(tail, run_off=found[m]) for m, tail in tails}
                fit = with_tails(replace(case.triangles, auto_tails=tails), fit, tuning)
            for m, (line, measure) in enumerate(case.keys):
                figures = (fit.latest[:, m].sum(), fit.ultimate[:, m].sum())
                rows += [(case.segment.name, line, *figures, fit.error.msep[-1, m, m] ** 0.5)] * (
                    measure == "paid"
                )
        frame = pd.DataFrame(rows, columns=[*KEYS, "paid", "ultimate", "se"]).set_index(KEYS)
        frame = lines().query("positive")[["fold"]].join(frame).join(reported_at_ten(self.origins))
        miss, unpaid = frame["ultimate"] - frame["reported"], frame["reported"] - frame["paid"]
        error = miss / unpaid.abs().clip(lower=1)
        return frame.assign(miss=miss, error=error, loss=np.log1p(error.abs()))


@cache
def reported_at_ten(origins: int) -> "pd.Series[float]":
    claims = pd.read_csv(SCHEDULE_P, dtype={"segment": str})
    last = claims[
        (claims["valuation"] - claims["origin"] == 9) & (claims["origin"] > 1997 - origins)
    ]
    return last.groupby(KEYS)["reported"].sum()


def figures(frame: pd.DataFrame) -> dict[str, float]:
    error, compensation = frame["error"], frame["error"].xs("workers_compensation", level="line")
    return {
        "error": error.abs().median(),
        "bias": error.median(),
        "WC error": compensation.abs().median(),
        "WC bias": compensation.median(),
        "in own 90%": (frame["miss"].abs() < 1.645 * frame["se"]).mean(),
        "loss": frame["loss"].mean(),
    }


def accuracy(ten: Fitted, five: Fitted, paid_alone: Fitted) -> Iterator[bool]:
    books = {
        "credibility, ten origins": ten,
        "credibility, five origins": five,
        "  with the benchmark": Fitted.of("credibility", 5),
        "  paid claims alone": paid_alone,
        "mack, ten origins": Fitted.of("mack", 10),
        "mack, five origins": Fitted.of("mack", 5),
    }
    found = {
        (name, tail): figures(book.scored(TUNING if tail == "auto" else None))
        for name, book in books.items()
        for tail in ("none", "auto")
    }
    print(pd.DataFrame(found).T.round(3).to_string(), end="\n\n")
    long, short = (found[f"credibility, {count} origins", "auto"] for count in ("ten", "five"))
    yield judge("ten origins, median error", long["error"], high=0.15)
    yield judge("  bias on workers' compensation", long["WC bias"], -0.05, 0.05)
    yield judge("five origins, median error", short["error"], high=0.18)
    yield judge("  bias", short["bias"], -0.04, 0.04)


def constants(ten: Fitted, five: Fitted, paid_alone: Fitted) -> Iterator[bool]:
    """Each fold takes the setting that did best on the other folds."""
    tunings = {"shipped": TUNING} | {
        f"{name} {value:g}": replace(TUNING, **{name: value})
        for name, values in TRIED.items()
        for value in values
    }
    scored = {name: [ten.scored(own), five.scored(own)] for name, own in tunings.items()}
    losses = pd.DataFrame({name: a["loss"] + b["loss"] for name, (a, b) in scored.items()}) / 2
    fold = scored["shipped"][0]["fold"]
    best = [losses[fold != k].mean().idxmin() for k in range(FOLDS)]
    print(f"\n{losses.mean().round(4).to_string()}\nEach fold chose: {', '.join(best)}.")
    held_out = pd.concat(losses[name][fold == k] for k, name in enumerate(best)).mean()
    yield judge("the shipped loss over that", losses["shipped"].mean() / held_out, high=1.02)

    for name, book in (("case_cv", five), ("curve_cv", paid_alone)):
        fits = {cv: book.scored(replace(TUNING, **{name: cv})).query("se > 0") for cv in CVS}
        densities = {
            cv: pd.Series(stats.t.logpdf(own["miss"], DEGREES, scale=own["se"]), own.index)
            for cv, own in fits.items()
        }
        logs = pd.DataFrame(densities).dropna()
        chosen = [float(logs[fold[logs.index] != k].sum().idxmax()) for k in range(FOLDS)]
        print(f"{name} is {getattr(TUNING, name):g}. By likelihood, each fold chose: {chosen}.")


def simulated() -> Iterator[bool]:
    for name, book in long_tails.LONG.items():
        claims, truth = book.squares(40)
        for tail in (None, "auto"):
            found = long_tails.reserves(ladderflow.fit(claims, "credibility", tail=tail))
            print(f"{name}, tail {tail}: {found.sum() / truth.sum() - 1:+.1%}")
        yield judge("  bias", found.sum() / truth.sum() - 1, -0.05, 0.05)
    for name, book in long_tails.SHORT.items():
        claims, _ = book.squares(40)
        plain, tailed = (
            long_tails.reserves(ladderflow.fit(claims, "credibility", tail=tail))
            for tail in (None, "auto")
        )
        yield judge(f"{name}, the largest move", (tailed / plain - 1).abs().max(), high=0.005)


def main() -> bool:
    warnings.simplefilter("ignore", UserWarning)  # on totals that are not complete
    books = [Fitted.of("credibility", 10), Fitted.of("credibility", 5, benchmark="none")]
    books.append(Fitted.of("credibility", 5, paid_alone=True, benchmark="none"))
    return all([*accuracy(*books), *simulated(), *constants(*books)])


if __name__ == "__main__":
    sys.exit(not main())
