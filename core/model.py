"""The closed-form models, as settings of one generalised least squares problem."""

from dataclasses import dataclass
from typing import Literal

from core.types import Flags, Floats

Covariance = Literal["merz-wuthrich", "sur", "diagonal"]
Structure = Literal["by-line", "full", "diagonal"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Tuning:
    """The constants of `credibility`. `python -m benchmarks.tuning` cross-validates them."""

    decay: float = 0.8  # the weight of a diagonal, or of an origin's loss ratio, a year away
    worth: float = 2.0  # of a benchmark in origins, to a line as noisy as its own
    own_worth: float = 3.0  # of the prior from a line's own claims
    ridge: float = 0.3  # the share of its diagonal that is added to a prior's precision
    unlike: float = 5.0  # a benchmark's squared misses over the line's own, which overrule it
    strength: float = 1.0  # the user's factor on either worth


@dataclass(frozen=True, slots=True)
class PriorMethod:
    """A chain ladder's pattern, applied to a prior ultimate."""

    name: Literal["bf", "benktander", "cape-cod"]
    cv: float = 0.1  # the prior's relative error
    decay: float = 1.0  # for Cape Cod: the weight of an origin a year away
    trend: float = 0.0  # and the yearly growth of the loss ratio


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Model:
    """The defaults are the multivariate chain ladder of Merz and Wüthrich (2008).

    An array in `covariance` or `structure` is (N, N), or (steps, N, N) from the first step on.
    """

    design: Literal["ratio", "premium", "credibility"] = "ratio"  # chain ladder, additive, or both
    structure: Structure | Flags = "diagonal"  # [m, l]: triangle l feeds triangle m
    intercepts: bool | tuple[int, ...] = False
    covariance: Covariance | Floats = "merz-wuthrich"
    joint_factors: bool = True  # False keeps the univariate factors (Braun 2004)
    iterations: int | None = None  # None runs to convergence
    msep: Literal["resampling", "mack"] = "resampling"
    separate_last: int | None = None  # None chooses from the data
    regularize: bool = True
    delta: float = 1.0
    tuning: Tuning = Tuning()
    prior: PriorMethod | None = None

    @property
    def supplies_covariance(self) -> bool:
        """Whether the user gave Sigma itself."""
        return not isinstance(self.covariance, str)

    def estimates_by(self, covariance: Covariance) -> bool:
        """Whether Sigma is estimated in this way, and not supplied or estimated otherwise."""
        return isinstance(self.covariance, str) and self.covariance == covariance


MODELS = {
    "mack": Model(covariance="diagonal", msep="mack"),
    "braun": Model(joint_factors=False, iterations=1, msep="mack"),
    "mcl": Model(),
    "gmcl": Model(structure="by-line", covariance="sur", iterations=1, msep="mack"),
    "additive": Model(design="premium", msep="mack"),
    "credibility": Model(design="credibility", covariance="sur", msep="mack"),
    "bf": Model(prior=PriorMethod("bf")),
    "benktander": Model(prior=PriorMethod("benktander")),
    "cape-cod": Model(prior=PriorMethod("cape-cod")),
}
