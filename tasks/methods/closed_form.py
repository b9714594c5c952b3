"""The models that the core solves by formula, for many segments at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.development.bornhuetter import BornhuetterFerguson
from core.fit import Fits, Regression
from core.types import EstimationError
from tasks.methods.case import Case, Opts
from tasks.methods.method import Method
from tasks.segment.segment import Key

Estimator = Regression | BornhuetterFerguson


@dataclass(frozen=True, eq=False)
class ClosedForm(Method[Opts]):
    """A model whose options replace the settings of the same names in its `usual` estimator."""

    usual: Estimator

    def fit(self, cases: Sequence[Case], options: Opts) -> Fits:
        """An overflow must not become a figure, nor take the segment's neighbours with it."""
        try:
            with np.errstate(all="raise", under="ignore"):
                return self.estimator(options, cases[0].keys).fit([c.triangles for c in cases])
        except EstimationError as error:
            return [error] * len(cases)
        except (FloatingPointError, np.linalg.LinAlgError) as error:
            if len(cases) > 1:
                return [fit for case in cases for fit in self.fit([case], options)]
            advice = "Look for extreme amounts or options."
            return [EstimationError(f"The arithmetic broke down ({error}). {advice}")]

    def estimator(self, options: Opts, keys: list[Key]) -> Estimator:
        """The core's model under the user's options, with any matrix in the order of `keys`."""
        return replace(self.usual, **_settings(options, keys))


def _settings(options: Any, keys: list[Key]) -> dict[str, Any]:
    given: dict[str, Any] = {key: value for key, value in options if value is not None}
    for key in ("measures", "trend"):  # these shape the case, and not the estimator
        given.pop(key, None)
    order = given.pop("order", [])
    if "iterations" not in given and given.get("covariance") == "sur":
        given["iterations"] = 1
    if given.get("iterations") == "converge":
        given["iterations"] = None
    if isinstance(given.get("intercepts"), list):
        given["intercepts"] = tuple(step - 1 for step in given["intercepts"])
    for option in ("covariance", "structure"):
        if isinstance(given.get(option), list):
            given[option] = matrix = np.array(given[option])
            if order:
                rows = _rows(order, keys, matrix.shape[-1], option)
                given[option] = matrix[..., rows, :][..., rows]
    return given


def _rows(order: list[str], keys: list[Key], size: int, option: str) -> list[int]:
    if len(order) != size:
        raise EstimationError(
            f"`order` names {len(order)} triangles, but `{option}` has {size} rows."
        )
    rows = []
    for line, measure in keys:
        row = next(
            (order.index(name) for name in (f"{line}:{measure}", line) if name in order), None
        )
        if row is None or row in rows:
            raise EstimationError(f"`order` lacks the triangle '{line}:{measure}'. Add it.")
        rows.append(row)
    return rows
