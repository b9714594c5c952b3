"""The Bayesian GMCL as a fitted object, which can predict from and onto other triangles."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from core.arrays import latest_ages
from core.bayes.fit import sample_line, usable_ratios
from core.bayes.predict import develop
from core.types import EstimationError
from ladderflow.claims import Claims, read_whole
from schemas.base import Settings
from schemas.errors import InputError
from schemas.options import BayesOptions
from tasks.methods.bayes_gmcl import METHOD, spec_of, steps_to
from tasks.methods.case import Request
from tasks.segment.segment import Segment
from tasks.segment.split import split
from tasks.segment.timing import Timing


class _Prediction(Settings):
    max_dev_lag: int | None = None
    include_process_noise: bool = True


class BayesianGMCL:
    """The posterior of one line's pair of measures.

    `config` holds the options of `bayes-gmcl`, and `settings` those of `ladderflow.triangles`.
    `r_hat` and `ess` are the worst of any parameter; a fit that has not converged is an error.
    """

    def __init__(
        self, triangle: Claims, config: Mapping[str, Any] | None = None, **settings: Any
    ) -> None:
        self._options = BayesOptions.parse(dict(config or {}), "config")
        self._settings = {key: value for key, value in settings.items() if key != "as_of"}
        self._segment = _one_line(triangle, settings)
        spec = spec_of(self._options, self._segment.calendar)
        try:
            timing = Timing(self._segment, "accident")
            case = METHOD.set_up(Request(timing, METHOD.name, self._options, []))
            self._keys, self._triangles = case.keys, case.triangles
            self._posterior = sample_line(
                self._triangles, usable_ratios(self._triangles, spec)[1], [0, 1], spec
            )
        except EstimationError as error:
            raise InputError(str(error)) from None
        self.r_hat, self.ess = self._posterior.r_hat, self._posterior.ess

    def predict(
        self,
        triangle: Claims | None = None,
        config: Mapping[str, Any] | None = None,
        target_triangle: Claims | None = None,
    ) -> pd.DataFrame:
        """Draws of the cumulative amounts: `origin, valuation, dev_lag, draw` and the two measures.

        They start from the latest amounts of `triangle`, by default the fitted one, and cover its
        unobserved cells, or those among the cells of `target_triangle`. `config` may hold
        `max_dev_lag`, in months from the first age, and `include_process_noise`.
        """
        usual = self._options.model_dump(include=set(_Prediction.model_fields))
        wanted = _Prediction.parse(usual | dict(config or {}), "config")
        start = self._segment if triangle is None else self._alike(triangle)
        months, (_, first), (_, second) = start.calendar.months, *self._keys
        cumulative = start.cumulative([(start.lines[0], first), (start.lines[0], second)])
        if np.isnan(cumulative).all(axis=(0, 1)).any():
            raise InputError(f"The triangle to predict from needs {first} and {second} claims.")
        seen = np.asarray(~np.isnan(cumulative).all(axis=-1))
        cells, last = None, min(np.nonzero(seen)[1].max(), (self._options.tau or seen.shape[1]) - 1)
        if target_triangle is not None:
            target = self._alike(target_triangle)
            origin, age = np.nonzero(~np.isnan(target.claims).all(axis=(2, 3)))
            cells, last = set(zip(target.origins[origin], age.tolist(), strict=True)), age.max()
            if absent := sorted(set(target.origins[origin]) - set(start.origins[seen.any(axis=1)])):
                raise InputError(
                    f"The triangle to predict from has no origin {absent[0]}, which the target "
                    "has. Leave that out of the target."
                )
        try:
            lag = int(last) * months if wanted.max_dev_lag is None else wanted.max_dev_lag
            steps = steps_to(lag, self._triangles, start.calendar)
        except EstimationError as error:
            raise InputError(str(error)) from None

        rng = (
            np.random.default_rng(self._options.seed or 0) if wanted.include_process_noise else None
        )
        latest = latest_ages(cumulative).min(axis=1)
        frames = []
        for lag, draws in enumerate(islice(develop(self._posterior, cumulative, rng), steps + 1)):
            for o, label in enumerate(start.origins):
                if 0 <= latest[o] < lag and (cells is None or (label, lag) in cells):
                    cell = {
                        "origin": label,
                        "valuation": start.calendar.valuation(start.first + o + lag),
                        "dev_lag": lag * months,
                    }
                    frames.append(
                        pd.DataFrame(
                            cell
                            | {
                                "draw": np.arange(1, len(draws) + 1),
                                first: draws[:, o, 0],
                                second: draws[:, o, 1],
                            }
                        )
                    )
        if not frames:
            raise InputError(
                "There is nothing to predict: every cell asked for is already observed."
            )
        return pd.concat(frames).sort_values(["origin", "dev_lag", "draw"], ignore_index=True)

    def _alike(self, claims: Claims) -> Segment:
        segment = _one_line(claims, self._settings)
        own, other = self._segment.calendar, segment.calendar
        if (own.grain, own.elapsed_months) != (other.grain, other.elapsed_months):
            raise InputError(
                "The triangle's ages are not those of the fitted one. "
                f"Value it on the diagonals of {own.as_of}."
            )
        return segment


def _one_line(claims: Claims, settings: Mapping[str, Any]) -> Segment:
    book = read_whole(claims, settings)
    segments = split(book.triangles, book.calendar)
    if len(segments) > 1 or len(segments[0].lines) > 1:
        raise InputError(
            "BayesianGMCL takes one line. For a book, use ladderflow.fit(claims, 'bayes-gmcl')."
        )
    if segments[0].later is not None:
        raise InputError(
            "BayesianGMCL needs diagonals whole periods apart. Give a period end as `as_of`."
        )
    return segments[0]
