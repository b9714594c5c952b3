"""When the month-end flow runs, and which date it then values."""

import asyncio
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import islice, takewhile
from typing import Any, Self
from zoneinfo import ZoneInfo

from prefect.client.schemas.schedules import CronSchedule, RRuleSchedule
from prefect.server.schemas import schedules

from schemas.calendar import month_end, month_number
from schemas.errors import InputError
from schemas.schedule import Schedule

ALL_YEAR = frozenset(range(1, 13))


def as_of_at(moment: datetime, timezone: str) -> date:
    """The month end on or before a moment's local day."""
    day = moment.astimezone(ZoneInfo(timezone)).date()
    return month_end(month_number(day + timedelta(days=1)) - 1)


@dataclass(frozen=True, slots=True)
class Timetable:
    """A deployment's rule in Prefect, with what the configuration adds to it."""

    rule: Any
    schedule: Schedule

    @classmethod
    def of(cls, schedule: Schedule) -> Self:
        """The timetable that the configuration alone gives."""
        return cls(prefect_schedule(schedule), schedule)

    @property
    def zone(self) -> ZoneInfo:
        """The time zone of the rule, or else of the configuration."""
        return ZoneInfo(getattr(self.rule, "timezone", None) or self.schedule.timezone)

    @property
    def business_day(self) -> int | None:
        """The n of a rule that fires on the nth business day of a month; None for other rules."""
        counted = re.search(r"BYSETPOS=(\d+)", getattr(self.rule, "rrule", ""))
        return int(counted[1]) if counted else None

    def as_of(self, moment: datetime) -> date:
        """The month end that a run at `moment` values.

        A run by business day values the month before, even if it falls on a month's last day.
        """
        if self.business_day:
            return month_end(month_number(moment.astimezone(self.zone).date()) - 1)
        return as_of_at(moment, self.zone.key)

    def after_holidays(self, moment: datetime) -> datetime:
        """Postpone a run for public holidays, which Prefect ignores, but only within its month."""
        if not (self.business_day and self.schedule.holidays):
            return moment
        local, closed = moment.astimezone(self.zone), self.schedule.days_off()
        last = month_end(month_number(local.date()))
        days = (last.replace(day=day) for day in range(1, last.day + 1))
        due = [day for day in days if closed.is_working_day(day)][: self.business_day][-1]
        return max(local, datetime.combine(due, local.timetz()))

    def starts(self, since: datetime) -> Iterator[datetime]:
        """The first time at which the rule fires for each month end, from `since` on."""
        clock = getattr(schedules, type(self.rule).__name__)(**self.rule.model_dump())
        while found := asyncio.run(clock.get_dates(n=1, start=since)):
            yield (moment := found[0].astimezone(self.zone))
            following = month_end(month_number(self.as_of(moment)) + 1)
            turn = following + timedelta(days=bool(self.business_day))
            since = datetime.combine(turn, time(), self.zone)

    def around(self, now: datetime) -> tuple[list[datetime], list[datetime]]:
        """The rule's times of the last year that are due by `now`, and the next three."""
        starts = list(islice(self.starts(now - timedelta(days=400)), 20))
        past = list(takewhile(lambda moment: self.after_holidays(moment) <= now, starts))
        return past, starts[len(past) :][:3]

    def due(self, as_of: date) -> datetime:
        """When a month end is to be valued; that day itself, if the rule never fires for it."""
        day = datetime.combine(as_of, time(), self.zone)
        own = (moment for moment in islice(self.starts(day), 2) if self.as_of(moment) == as_of)
        return next(map(self.after_holidays, own), day)

    def months(self) -> frozenset[int]:
        """The months of the year whose ends the rule values. More than six count as all twelve."""
        if self.rule is None:
            return frozenset()
        starts = islice(self.starts(datetime.now(UTC)), 13)
        # The first may be a later firing for a month end, such as a weekly rule has.
        months = frozenset(self.as_of(moment).month for moment in list(starts)[1:])
        return ALL_YEAR if len(months) > 6 else months


def prefect_schedule(schedule: Schedule) -> CronSchedule | RRuleSchedule:
    """The configuration's schedule in Prefect's terms."""
    if schedule.cron:
        try:
            return CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
        except ValueError:
            raise InputError(
                f"schedule.cron: '{schedule.cron}' is no cron. Write it as in '0 6 L * *'."
            ) from None
    hour, minute = map(int, schedule.time.split(":"))
    day = f"FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS={schedule.business_day or 3}"
    rule = f"{day};BYHOUR={hour};BYMINUTE={minute};BYSECOND=0"
    return RRuleSchedule(rrule=rule, timezone=schedule.timezone)
