"""The long checks that belong with tests/tasks/segment/test_every_month.py."""

import pandas as pd
import pytest

from tests.closing import (
    CLASSICAL,
    after_year_ends,
    against_truth,
    ledgers,
)
from tests.simulator import MONTH_ENDS, STEADY
from tests.tasks.segment.test_every_month import SEASONAL, each_grain


@each_grain
@pytest.mark.slow
def test_a_seasonal_ledger(grain, tmp_path):
    with ledgers(SEASONAL, grain, tmp_path) as valued:
        rows = pd.concat(against_truth(valued(month), SEASONAL) for month in MONTH_ENDS)
    assert rows["complete"].all() and rows["error"].abs().max() < 0.02


@pytest.mark.parametrize("premium", [True, False])
@pytest.mark.slow
def test_year_ends_and_one_later_diagonal(premium):
    models = CLASSICAL if premium else CLASSICAL[:-1]
    closes = [after_year_ends(STEADY, month, premium, models=models) for month in MONTH_ENDS[1:-1]]
    rows = pd.concat(against_truth(close, STEADY) for close in closes)
    assert rows["complete"].all() and rows["error"].abs().max() < 0.05
    for close in closes:
        flows = close.tables["cash_flows"].to_pandas().groupby(["segment", "model", "measure"])
        reserves = rows[rows["as_of"] == close.calendar.as_of].set_index(list(flows.keys))
        assert (flows["amount"].sum() - reserves["reserve"]).abs().max() < 1e-6
