"""A scheduled run values each month end that is owed, oldest first, up to its own.

So it does not matter in which order Prefect starts late runs, how many at once, or which it lost.
"""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.runtime import deployment, flow_run
from prefect.states import Completed, Scheduled

from flows.notify import alert, require_block, warn
from flows.owed import is_settled, owed
from flows.pipeline import Setup, flow_result, name_flow_run, value_book
from flows.schedule import Timetable
from flows.time_limit import step
from schemas.errors import InputError, NoValuationError
from schemas.schedule import Schedule
from store.queue import RunLock, mark_due, pass_over
from store.store import Run

UNFINISHED = ["SCHEDULED", "PENDING", "RUNNING"]


def timetable_of_deployment(schedule: Schedule) -> Timetable:
    """The timetable of the rule that made this flow run, or else of the deployment's first rule."""
    with get_client(sync_client=True) as client:
        rules = client.read_deployment(UUID(deployment.id)).schedules
        creator = client.read_flow_run(UUID(flow_run.id)).created_by
    rules = [rule for rule in rules if creator and rule.id == creator.id] or rules
    return Timetable(rules[0].schedule if rules else None, schedule)


def value_what_is_owed(setup: Setup, timetable: Timetable) -> Any:
    """Value every month end that is owed, and return the flow's result.

    The scheduled time decides the dates, and not the clock, so a late run values the right month.
    """
    store, schedule, moment = setup.store, setup.config.schedule, flow_run.scheduled_start_time
    until = timetable.as_of(moment)
    if schedule.since and until < schedule.since:
        return Completed(message=f"{until} is before `schedule.since`.")
    if (due := timetable.after_holidays(moment)) > max(moment, datetime.now(due.tzinfo)):
        key = f"{deployment.id} {due}"
        schedule_run(UUID(deployment.id), due, parameters=flow_run.parameters, idempotency_key=key)
        return Completed(message=f"Put off to {due:%a %Y-%m-%d %H:%M %Z}, for public holidays.")
    try:
        require_block(schedule)
    except InputError as error:  # nobody is there to correct it, and the figures are still wanted
        warn(str(error))

    for earlier in (*_queued_before(moment), moment):
        mark_due(store, timetable.as_of(earlier))
    with RunLock(store, "schedule") as lock:
        with step("Taking the schedule's turn", setup.config.runner, schedule.wait_minutes):
            lock.take()
        days = owed(store, until, timetable, schedule.since)
        runs = [run for day in days if day < until and (run := _catch_up(setup, day, until))]
        if not is_settled(store.history(until), moment):
            runs.append(_value(setup, until))
    if not runs:
        record = store.of_record(until)
        name_flow_run(setup.config, f"{record.id}, valued before")
        return record.id
    name_flow_run(setup.config, ", ".join(run.id for run in runs))
    return flow_result(runs)


def _value(setup: Setup, as_of: date) -> Run:
    run = value_book(setup, as_of, None, None, scheduled=True)
    if doubts := run.manifest.opening_doubts:
        alert(setup.config.schedule, f"{run.id}: check its opening", "\n".join(doubts))
    return run


def _catch_up(setup: Setup, as_of: date, until: date) -> Run | None:
    """Value an earlier month end, or pass it over if it lies between the source's diagonals."""
    try:
        return _value(setup, as_of)
    except NoValuationError as error:
        pass_over(setup.store, as_of, str(error))
        alert(setup.config.schedule, f"{as_of} was passed over", str(error))
        return None
    except InputError as error:
        raise InputError(
            f"{until} waits for {as_of}, which is still owed: {error} To pass it over, set "
            "`schedule.since` to a later month end; for quarterly data, a cron such as '0 6 5 "
            "1,4,7,10 *'."
        ) from None


def schedule_run(deployment_id: UUID, moment: datetime, **options: Any) -> None:
    """Ask Prefect for one run of a deployment at a given time."""
    with get_client(sync_client=True) as client:
        state: Any = Scheduled(scheduled_time=moment)
        client.create_flow_run_from_deployment(deployment_id, state=state, **options)


def find_runs(deployments: Sequence[UUID | str], conditions: Any, **options: Any) -> list[Any]:
    """The flow runs of some deployments that meet the `conditions` of a `FlowRunFilter`."""
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": deployments}}),
            flow_run_filter=FlowRunFilter.model_validate(conditions),
            **options,
        )


def _queued_before(moment: datetime) -> list[datetime]:
    """The scheduled times of earlier unfinished runs, which a new store does not yet know of."""
    waiting = {"expected_start_time": {"before_": moment}, "state": {"type": {"any_": UNFINISHED}}}
    runs = [run for run in find_runs([deployment.id], waiting) if not run.parameters.get("as_of")]
    return [run.expected_start_time for run in runs if run.expected_start_time]
