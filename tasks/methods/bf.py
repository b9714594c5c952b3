"""`bf`: the share yet to develop of an expected ultimate (Bornhuetter and Ferguson 1972)."""

from core.development.bornhuetter import BornhuetterFerguson
from tasks.methods.prior import TRAITS, WithPrior

METHOD = WithPrior(
    "bf", TRAITS, BornhuetterFerguson(), needs_loss_ratio=True, title="Bornhuetter-Ferguson method"
)
