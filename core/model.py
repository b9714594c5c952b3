"""The settings of the one generalised least squares problem behind the closed-form models."""

from dataclasses import dataclass
from typing import Literal

from core.types import Flags, Floats

Covariance = Literal["merz-wuthrich", "sur", "diagonal"]
Structure = Literal["by-line", "full", "diagonal"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """The defaults are the multivariate chain ladder of Merz and Wüthrich (2008).

    An array in `covariance` or `structure` is (N, N), or (steps, N, N) from the first step on.
    """

    by_premium: bool = False  # premium is the regressor and the weight: the additive method
    structure: Structure | Flags = "diagonal"  # [m, l]: triangle l feeds triangle m
    intercepts: bool | tuple[int, ...] = False
    covariance: Covariance | Floats = "merz-wuthrich"
    joint_factors: bool = True  # False keeps the univariate factors (Braun 2004)
    iterations: int | None = None  # None runs to convergence
    msep: Literal["resampling", "mack"] = "resampling"
    separate_last: int | None = None  # None chooses from the data
    regularize: bool = True
    delta: float = 1.0

    @property
    def supplies_covariance(self) -> bool:
        """Whether the user gave Sigma itself."""
        return not isinstance(self.covariance, str)

    def estimates_by(self, covariance: Covariance) -> bool:
        """Whether Sigma is estimated in this way, and not supplied or estimated otherwise."""
        return isinstance(self.covariance, str) and self.covariance == covariance
