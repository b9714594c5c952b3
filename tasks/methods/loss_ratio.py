"""`loss-ratio`: the expected loss ratio method, which takes no notice of the claims to date."""

from core.development.loss_ratio import ExpectedLossRatio
from tasks.methods.prior import TRAITS, WithPrior

METHOD = WithPrior(
    "loss-ratio",
    TRAITS,
    ExpectedLossRatio(),
    needs_loss_ratio=True,
    title="expected loss ratio method",
)
