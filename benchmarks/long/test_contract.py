"""The contract of every model, for the models that sample."""

import pytest

from tasks.methods.registry import METHODS
from tests.tasks.methods import test_contract as contract

pytestmark = [contract.pytestmark, pytest.mark.sampler]
SAMPLED = [name for name, method in METHODS.items() if method.traits.sampled]


@pytest.mark.parametrize("model", SAMPLED)
def test_a_model_that_samples_keeps_the_contract(model):
    contract.test_its_tables_agree_with_each_other(model)
    contract.test_under_a_second_name_it_gives_the_same_tables(model)
