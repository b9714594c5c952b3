"""`loss-ratio`: the expected loss ratio method, which takes no notice of the claims to date."""

from collections.abc import Iterator

from core.development.loss_ratio import ExpectedLossRatio
from core.estimate import Estimate
from tasks.methods.case import Case
from tasks.methods.prior import TRAITS, WithPrior
from tasks.notes.catalogue import WARNING
from tasks.notes.note import Note, declare, listed

# fmt: off
PASSED = declare("prior_passed", WARNING, "claims have passed the expected loss ratio",
    "The claims of {origins} have passed the expected loss ratio by {amount:,.0f}, so loss-ratio "
    "gives a negative reserve there. Raise `loss_ratio`, or select another model for them.")
# fmt: on


class FromPriorAlone(WithPrior):
    """It says where the claims have already passed its ultimate."""

    def notes(self, case: Case, fit: Estimate) -> Iterator[Note]:
        for key, reserve in zip(case.keys, fit.reserve.T, strict=True):
            if amount := -reserve[reserve < 0].sum():
                origins = listed(case.segment.origins, reserve < 0)
                yield PASSED(key, amount, origins=origins, amount=amount)


METHOD = FromPriorAlone("loss-ratio", TRAITS, ExpectedLossRatio(), needs_loss_ratio=True)
