"""The month-end flow."""

from datetime import date
from typing import Any

from prefect import flow

from flows.notify import notify
from flows.pipeline import Setup, value
from flows.schedule import scheduled_as_of
from schemas.periods import parse_as_of


@flow(name="month-end", persist_result=False, on_failure=[notify], on_crashed=[notify])
def month_end(
    config: str = "ladderflow.yaml",
    as_of: date | None = None,
    reason: str | None = None,
    params: str | None = None,
) -> Any:
    """Ingest, validate, fit, aggregate and publish one as-of date. Returns the run's id.

    Without `as_of`, a deployment values the month end that its scheduled time follows.
    `params` names a stored parameter version to use in place of the configuration's.
    """
    setup = Setup.load(config)
    day = as_of or scheduled_as_of(setup.config.schedule) or setup.config.as_of
    return value(setup, parse_as_of(day) if day else None, reason, params)
