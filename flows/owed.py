"""The month ends that a schedule still owes its book. The store says so, and not Prefect."""

from datetime import date, datetime

from flows.schedule import Timetable
from schemas.calendar import month_end, month_number
from store.queue import marked_due, passed_over
from store.record import RunHistory
from store.store import Store


def owed(store: Store, until: date, timetable: Timetable, since: date | None) -> list[date]:
    """Those up to `until`, oldest first, in the months of the year that the schedule values.

    They start at the newest date valued, or at the first that the schedule was asked for.
    """
    histories = {h.as_of: h for h in store.histories() if h.regular or h.approvals}
    newest = sorted(day for day in histories if day <= until)[-1:]
    if not (starts := [since] if since else marked_due(store) + newest):
        return []
    days = map(month_end, range(month_number(min(starts)), month_number(until) + 1))
    months, passed = timetable.months(), passed_over(store)
    return [
        day
        for day in days
        if day.month in months
        and day not in passed
        and not (day in histories and is_settled(histories[day], timetable.due(day)))
    ]


def is_settled(history: RunHistory, due: datetime) -> bool:
    """An unsigned run by hand ahead of the schedule is an early look, and no close."""
    return bool(history.approvals) or any(
        run.manifest.scheduled or run.manifest.started >= due for run in history.regular
    )
