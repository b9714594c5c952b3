"""The entry points of deployments. Coming in through this package loads its own layers first."""

from flows.backtest import backtest
from flows.month_end import month_end
from flows.rerun import rerun

__all__ = ["backtest", "month_end", "rerun"]
