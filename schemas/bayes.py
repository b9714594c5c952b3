"""The options of `bayes-gmcl`."""

from schemas.base import Measure, Settings


class BayesOptions(Settings):
    """The Bayesian GMCL."""

    loss_definition: tuple[Measure, Measure] | None = None
    seed: int | None = None
