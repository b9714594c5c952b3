"""The Prefect flows: month-end, rerun and backtest."""

import tasks  # noqa: F401 - turns telemetry off before any flow imports Prefect
from flows.proxy import spare_loopback

spare_loopback()
