"""When the month-end flow runs, and which date it then values."""

from datetime import date, datetime, timedelta
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect.client.orchestration import get_client
from prefect.client.schemas.schedules import CronSchedule, RRuleSchedule
from prefect.runtime import deployment, flow_run

from schemas.calendar import month_end, month_number
from schemas.errors import InputError
from schemas.schedule import Schedule


def as_of_at(moment: datetime, timezone: str) -> date:
    """The month end on or before a moment's local day."""
    day = moment.astimezone(ZoneInfo(timezone)).date()
    return month_end(month_number(day + timedelta(days=1)) - 1)


def scheduled_as_of(schedule: Schedule) -> date | None:
    """For a deployment's run, by its scheduled time and not the clock, so a late run is right.

    The time zone is that of the deployment's schedule, or else the configuration's.
    """
    if deployment.id is None:
        return None
    with get_client(sync_client=True) as client:
        rules = client.read_deployment(UUID(deployment.id)).schedules
        creator = client.read_flow_run(UUID(flow_run.id)).created_by
    rules = [rule for rule in rules if creator and rule.id == creator.id] or rules
    timezone = next((getattr(rule.schedule, "timezone", None) for rule in rules), None)
    return as_of_at(flow_run.scheduled_start_time, timezone or schedule.timezone)


def prefect_schedule(schedule: Schedule) -> CronSchedule | RRuleSchedule:
    """The configuration's schedule in Prefect's terms. Business days know no holidays."""
    if schedule.cron:
        try:
            return CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
        except ValueError:
            raise InputError(
                f"schedule.cron: '{schedule.cron}' is no cron. Write it as in '0 6 L * *'."
            ) from None
    hour, minute = map(int, schedule.time.split(":"))
    return RRuleSchedule(
        rrule=(
            f"FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS={schedule.business_day or 3};"
            f"BYHOUR={hour};BYMINUTE={minute};BYSECOND=0"
        ),
        timezone=schedule.timezone,
    )
