"""The month-end flow."""

from datetime import date
from typing import Any

from prefect import flow
from prefect.runtime import deployment, flow_run

from flows.lost import watched
from flows.notify import HOOKS
from flows.pipeline import Setup, flow_result, value_book
from flows.scheduled import timetable_of_deployment, value_what_is_owed
from schemas.periods import parse_as_of


@flow(name="month-end", persist_result=False, **HOOKS)
def month_end(
    config: str = "ladderflow.yaml",
    as_of: date | None = None,
    reason: str | None = None,
    params: str | None = None,
) -> Any:
    """Ingest, validate, fit, aggregate and publish one as-of date. Returns the run's id.

    Without `as_of`, a deployment values the month end that its scheduled time follows, after any
    that are still owed. It values none twice, unless it is given a `reason` or `params`.
    `params` names a stored parameter version to use in place of the configuration's.
    """
    setup = Setup.load(config)
    with watched(setup):
        if as_of is None and deployment.id is not None:
            timetable = timetable_of_deployment(setup.config.schedule)
            if not (reason or params):
                return value_what_is_owed(setup, timetable)
            as_of = timetable.as_of(flow_run.scheduled_start_time)
        day = as_of or setup.config.as_of
        return flow_result([value_book(setup, parse_as_of(day) if day else None, reason, params)])
