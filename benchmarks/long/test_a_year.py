"""A year of month ends, unattended, through `serve` and a real server."""

import gzip
import os
import signal
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pandas as pd

from schemas.calendar import month_end, month_number
from tests.servers import api, finished, running, save_webhook, schedule, tasks_of, wait_for

# The year that has just ended by the clock, which is what `serve` goes by at its start.
LAST = month_number(datetime.now(UTC).date()) - 1
MONTHS = [month_end(month) for month in range(LAST - 11, LAST + 1)]


def ledger(as_of, spoilt=False):
    """Two segments with a claim each month, which is paid off over a year and a half."""
    rows = [
        (segment, month_end(month), month_end(month + lag), size * (18 - lag) + month % 7)
        for segment, size in (("east", 10), ("west", 30))
        for month in range(LAST - 60, LAST + 1)
        for lag in range(18)
        if month_end(month + lag) <= as_of
    ]
    frame = pd.DataFrame(
        rows, columns=["segment", "loss date", "payment date", "paid"], dtype=object
    )
    if spoilt:
        frame.loc[len(frame) - 1, "paid"] = "12x4"
    return gzip.compress(frame.to_csv(index=False).encode())


def test_twelve_runs_of_record_whatever_goes_wrong(book, cli, server, webhook):
    url, received = webhook
    timing = {
        "cron": "0 0 1 * *",
        "retry_seconds": 0.3,
        "notify": save_webhook(server, url, "year"),
    }
    book.configure(source={"path": "{as_of}.csv.gz"}, schedule=timing, keep_sources=True)
    said = book.path / "said.txt"

    def deliver(k, content=None):
        (book.path / f"{MONTHS[k]}.csv.gz").write_bytes(content or ledger(MONTHS[k]))

    @contextmanager
    def serving():
        with (
            said.open("w") as log,
            running(
                "ladderflow", "serve", env=server, stderr=log, start_new_session=True
            ) as process,
        ):
            wait_for(lambda: "Serving" in said.read_text())
            yield process

    def deployment(scheduled):
        found = api(server, "/deployments/filter")
        own = (d for d in found if d["parameters"]["config"] == str(book.config))
        return next(d for d in own if bool(d["schedules"]) == scheduled)

    def due(k):
        return schedule(server, deployment(True), f"{MONTHS[k] + timedelta(1)}T00:00:00Z")

    def waits(run):
        def attempts():
            return max([0, *(task["run_count"] for task in tasks_of(server, run).values())])

        before = attempts()
        wait_for(lambda: attempts() > before + 1)

    with serving() as process:
        # Two late runs start at once, the later first. The month between them has none at all.
        deliver(0), deliver(1)
        third, first = due(2), due(0)
        wait_for(lambda: len(book.store.runs()) == 2)
        deliver(2, ledger(MONTHS[2], spoilt=True))  # late, and with a bad row
        ends = [finished(server, run) for run in (first, third)]
        assert "Failed segments (1): west" in ends[1]["message"]
        wait_for(lambda: any("west" in message["text"] for message in received))
        wait_for(lambda: "Failed segments (1): west" in said.read_text())
        deliver(2)
        assert cli("rerun").status == 0

        for k in range(3, 9):
            deliver(k)
        deliver(9, ledger(MONTHS[9])[:2000])  # half written
        tenth = due(10)
        wait_for(lambda: book.store.run("latest").as_of == MONTHS[8])
        waits(tenth)
        wait_for(lambda: f"{MONTHS[9]}, waiting: " in said.read_text())
        deliver(9)
        wait_for(lambda: book.store.run("latest").as_of == MONTHS[9])

        waits(tenth)  # for the eleventh file, when it is stopped
        os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
        process.wait(60)
        assert finished(server, tenth)["type"] == "CANCELLED"
        assert "Cancelled" in received[-1]["subject"] and "Cancelled" in said.read_text()
        assert "broke off" not in cli("runs").err  # it had only waited

    deliver(10), deliver(11)
    with serving():
        assert f"Owed: 2 month ends, {MONTHS[10]} to {MONTHS[11]}" in said.read_text()
        wait_for(lambda: f"-{MONTHS[11]:%Y-%m}: Completed" in said.read_text())

    store = book.store
    assert [run.as_of for run in store.runs()] == sorted([*MONTHS, MONTHS[2]])
    record = [store.of_record(day) for day in MONTHS]
    assert [run.manifest.opening for run in record] == [None, *(run.id for run in record[:-1])]
    assert not any(run.manifest.failed or run.manifest.opening_doubts for run in record)
    assert cli("verify").status == cli("reproduce", "latest").status == 0
    assert "broke off" not in cli("runs").err
