"""The Prefect flows: month-end, rerun and backtest."""
