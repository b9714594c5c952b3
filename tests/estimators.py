"""The core's estimator behind each model that has a closed form."""

from core.types import or_raise
from tasks.methods.closed_form import ClosedForm
from tasks.methods.registry import METHODS

MODELS = {
    name: own.usual
    for name, own in METHODS.items()
    if isinstance(own, ClosedForm) and not own.traits.counts
}


def fit_one(segment, model):
    return or_raise(*model.fit([segment]))
