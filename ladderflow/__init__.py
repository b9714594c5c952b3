"""Month-end claims reserving. For notebooks: a DataFrame in, tidy DataFrames out.

>>> import ladderflow
>>> results = ladderflow.fit(claims, model="mcl")
>>> results.reserves
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ladderflow.layers import load_layers

load_layers()

from schemas.errors import InputError, LadderflowError  # noqa: E402 - needs the layers

if TYPE_CHECKING:
    from ladderflow.api import Results, fit, triangles
    from ladderflow.bayesian import BayesianGMCL

__all__ = ["BayesianGMCL", "InputError", "LadderflowError", "Results", "fit", "triangles"]


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that `ladderflow --help` does not wait for pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'ladderflow' has no attribute '{name}'")
    return getattr(
        import_module("ladderflow.bayesian" if name == "BayesianGMCL" else "ladderflow.api"), name
    )


def __dir__() -> list[str]:
    return __all__
