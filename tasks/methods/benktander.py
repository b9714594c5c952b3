"""`benktander`: Bornhuetter-Ferguson, applied again to its own result (Benktander 1976)."""

from core.development.bornhuetter import Benktander
from tasks.methods.prior import TRAITS, WithPrior

METHOD = WithPrior(
    "benktander", TRAITS, Benktander(), needs_loss_ratio=True, title="Benktander method"
)
