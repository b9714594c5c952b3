"""The Prefect flows: month-end, rerun and backtest."""

import tasks  # noqa: F401 - turns telemetry off before any flow imports Prefect
