"""Which month ends a schedule values, and which it owes."""

import shutil
from datetime import UTC, date, datetime
from itertools import islice
from types import SimpleNamespace

import pytest

from flows.owed import owed
from flows.schedule import Timetable
from schemas.errors import InputError
from schemas.schedule import Schedule
from store.queue import mark_due
from store.store import Store
from tests.books import DATA, Folder


def timetable(**keys):
    return Timetable.of(Schedule.parse(keys, "schedule"))


@pytest.mark.parametrize(
    "keys",
    [
        {"business_day": 20},
        {"business_day": 20, "holidays": "GB-ENG", "timezone": "Europe/London"},
        {"business_day": 1, "holidays": "JP", "timezone": "Asia/Tokyo", "time": "00:30"},
        {"cron": "0 22 L * *", "timezone": "America/New_York"},
        {"cron": "0 6 * * 1"},
    ],
)
def test_each_month_end_once(keys):
    table = timetable(**keys)
    starts = islice(table.starts(datetime(2028, 12, 1, tzinfo=UTC)), 16)
    days = [table.as_of(table.after_holidays(moment)) for moment in starts]
    assert [day.month for day in days if day.year == 2029] == list(range(1, 13))


@pytest.mark.parametrize(
    ("keys", "month", "day"),
    [
        ({"business_day": 3}, (2027, 1), 5),
        ({"business_day": 3, "holidays": "GB-ENG"}, (2027, 1), 6),  # Friday the 1st is off
        ({"business_day": 3, "holidays": "GB-SCT"}, (2027, 1), 7),  # and Monday the 4th
        ({"business_day": 3, "holidays": False}, (2026, 4), 8),  # YAML's NO, over Easter
        ({"business_day": 20, "holidays": "US"}, (2029, 2), 28),  # the month has only 19
    ],
)
def test_business_days_pass_over_public_holidays(keys, month, day):
    table = timetable(**keys)
    moment = next(table.starts(datetime(*month, 1, tzinfo=UTC)))
    assert table.after_holidays(moment) == datetime(*month, day, 6, tzinfo=UTC)


@pytest.mark.parametrize("keys", [{"holidays": "XX"}, {"holidays": "CH", "cron": "0 6 1 * *"}])
def test_holidays_that_cannot_count_are_refused(keys):
    with pytest.raises(InputError, match="holidays"):
        timetable(**keys)


def test_a_rule_that_skips_a_month_still_owes_it_but_a_quarterly_one_does_not():
    assert timetable(cron="0 6 30 * *").months() == set(range(1, 13))
    assert timetable(cron="0 6 5 1,4,7,10 *").months() == {3, 6, 9, 12}


def test_what_is_owed(tmp_path, monkeypatch):
    store, until = Store.open(tmp_path), date(2024, 12, 31)

    def months(cron="0 6 5 * *", since=None):
        return [day.month for day in owed(store, until, timetable(cron=cron), since)]

    assert months() == []
    by_hand = SimpleNamespace(scheduled=False, started=datetime(2024, 9, 6, tzinfo=UTC))
    runs = [SimpleNamespace(manifest=by_hand)]
    valued = [SimpleNamespace(as_of=date(2024, 8, 31), regular=runs, approvals=[])]
    what_if = SimpleNamespace(as_of=date(2024, 10, 31), regular=[], approvals=[])
    monkeypatch.setattr(Store, "histories", lambda self: [*valued, what_if])
    assert months() == [9, 10, 11, 12] and months("0 6 5 1,4,7,10 *") == [9, 12]
    mark_due(store, date(2024, 7, 31))
    assert months() == [7, 9, 10, 11, 12] and months(since=date(2024, 11, 30)) == [11, 12]
    by_hand.started = datetime(2024, 9, 2, tzinfo=UTC)  # an early look
    assert months() == [7, 8, 9, 10, 11, 12]


@pytest.mark.parametrize("place", ["DE-Augsburg", "de-augsburg"])
def test_the_holidays_of_a_city(place):
    assert date(2024, 8, 8) in Schedule(holidays=place).days_off()  # its festival of peace


def test_status_says_what_is_valued_and_signed(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(DATA / "store-6c49d95", tmp_path, dirs_exist_ok=True))
    Folder(tmp_path).configure(schedule={"cron": "0 6 5 1 *", "since": date(2023, 12, 31)})

    def on(day):
        now = datetime.fromisoformat(f"{day}T12:00Z")
        monkeypatch.setattr("ladderflow.cli.status.datetime", SimpleNamespace(now=lambda _: now))
        done = cli("status", "--format", "csv")
        return done.status, done.frame[["as_of", "valued", "signed"]].to_numpy().tolist()

    assert on("2025-01-04") == (1, [["2023-12-31", True, False]])
    assert cli("approve", "2023-12").status == 0
    both = [["2023-12-31", True, True], ["2024-12-31", True, True]]
    assert on("2026-01-04") == (0, both)
    assert on("2026-01-05") == (1, [*both, ["2025-12-31", False, False]])
