"""The month ends that a schedule still owes its book. The store says so, and not Prefect."""

from datetime import date, datetime

from flows.schedule import Timetable
from schemas.calendar import month_end, month_number
from store.queue import marked_due, passed_over
from store.record import RunHistory
from store.store import Store


def owed(store: Store, until: date, timetable: Timetable, since: date | None) -> list[date]:
    """The month ends still to be valued up to `until`, oldest first, in the schedule's months.

    They start at `since`; or else at the newest date valued or the first date marked due, whichever
    is earlier.
    """
    histories = {h.as_of: h for h in store.histories() if h.regular or h.approvals}
    newest = sorted(day for day in histories if day <= until)[-1:]
    if not (starts := [since] if since else marked_due(store) + newest):
        return []
    return [
        day
        for day in _month_ends(store, min(starts), until, timetable)
        if not (day in histories and is_settled(histories[day], timetable.due(day)))
    ]


def due_by(store: Store, now: datetime, timetable: Timetable) -> list[date]:
    """The month ends that should be valued and signed by now, oldest first.

    They start where `owed` does. Before that, only a date that was valued since the first approval
    counts, so that history which was filled in needs no signature.
    """
    if not (past := timetable.around(now)[0]):
        return []
    until, since = timetable.as_of(past[-1]), timetable.schedule.since
    histories = [h for h in store.histories() if (h.regular or h.approvals) and h.as_of <= until]
    start = since or min([*marked_due(store), *(h.as_of for h in histories[-1:])], default=until)
    first = since or min([start, *(h.as_of for h in histories if h.approvals)])
    valued = {h.as_of for h in histories if h.as_of >= first}
    return sorted({*valued, *_month_ends(store, start, until, timetable)})


def _month_ends(store: Store, first: date, last: date, timetable: Timetable) -> list[date]:
    """The schedule's month ends between two dates, less those that were passed over."""
    days = map(month_end, range(month_number(first), month_number(last) + 1))
    months, passed = timetable.months(), passed_over(store)
    return [day for day in days if day.month in months and day not in passed]


def is_settled(history: RunHistory, due: datetime) -> bool:
    """Whether a date needs no scheduled run. An unapproved manual run before `due` is too early."""
    return bool(history.approvals) or any(
        run.manifest.scheduled or run.manifest.started >= due for run in history.regular
    )
