"""The month ends that a schedule still owes its book. The store says so, and not Prefect."""

from collections.abc import Collection
from datetime import date

from schemas.calendar import month_end, month_number
from store.queue import asked, passed_over
from store.store import Store


def owed(store: Store, until: date, months: Collection[int], since: date | None) -> list[date]:
    """Those up to `until`, oldest first, in the `months` of the year that the schedule values.

    They start after the newest date valued, or at the first that the schedule was asked for.
    """
    valued = {close.as_of for close in store.closes() if close.proper or close.approvals}
    starts = [month_number(day) for day in asked(store)]
    if earlier := [day for day in valued if day <= until]:
        starts.append(month_number(max(earlier)) + 1)
    last = month_number(until)
    first = month_number(since) if since else min(starts, default=last + 1)
    days = (month_end(month) for month in range(first, last + 1))
    settled = valued | passed_over(store)
    return [day for day in days if day.month in months and day not in settled]
