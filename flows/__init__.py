"""The Prefect flows: month-end, rerun and backtest."""

import tasks  # noqa: F401 - turns telemetry off before any flow imports Prefect
from flows.credential import require_credential
from flows.proxy import spare_loopback
from flows.stopping import end_with_serve

spare_loopback()
end_with_serve()
require_credential()
