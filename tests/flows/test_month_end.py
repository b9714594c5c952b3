"""The real flows, through the command line."""

import json
from datetime import UTC, date, datetime

import pandas as pd
import pytest
from prefect.client.orchestration import get_client

import ladderflow
from flows.month_end import month_end
from flows.pipeline import IncompleteRun
from flows.schedule import as_of_at
from schemas.tables import TABLES
from tasks.fit import plan
from tests.books import DATA, Folder, simulated

FIGURES = TABLES.keys() - {"segments"}


def statuses(book):
    return dict(book.table("segments")[["segment", "status"]].to_numpy())


def assert_same_tables(a, b):
    for name in FIGURES:
        assert a.table(name).equals(b.table(name)), name


@pytest.mark.server
def test_run_gives_the_numbers_of_fit(book, cli):
    book.configure(source={"path": str(DATA / "liab.csv")}, models={"mcl": {"iterations": 3}})
    done = cli("run")
    assert (
        done.status == 0
        and "Reserve 8,215,350, standard error 505,440" in done.out
        and "report.html" in done.out
    )
    for table in ("reserves", "ranges", "factors"):
        quick = cli(
            "fit", DATA / "liab.csv", "--set", "iterations=3", "--table", table, "--format", "csv"
        )
        assert cli("show", "latest", "--table", table, "--format", "csv").out == quick.out
    assert {*book.table("ranges")["method"]} == {"model", "calibrated"}


@pytest.mark.server
def test_one_bad_segment_in_ten_fails_alone_and_is_rerun_alone(book, cli):
    row = book.fill([f"s{k}" for k in range(10)]).spoil("s4")
    done = cli("run")
    assert done.status == 1 and f"Failed: s4: claims.csv, row {row}: paid '12x4'" in done.err
    reserves = book.table("reserves")
    assert (
        reserves["segment"].nunique() == 9
        and not reserves.query("level == 'book'")["complete"].any()
    )
    assert book.table("rejected")["row"].tolist() == [row]
    assert cli("approve", "latest").status == 2

    book.save(book.claims)
    done = cli("rerun")
    assert done.status == 0 and "Refitted s4: it failed in r0001-2022-12" in done.err
    assert statuses(book) == {f"s{k}": "fitted" if k == 4 else "carried" for k in range(10)}
    assert cli("run").status == 0
    first, again, clean = book.store.runs()
    assert again.manifest.parent == first.id
    assert_same_tables(again, clean)


@pytest.mark.server
def test_the_flow_ends_failed_and_prefect_shows_why(book):
    book.configure(segments={"west": {"judgment": {"factors": {40: 1.1}}}})
    state = month_end(str(book.config), return_state=True)
    assert state.is_failed() and "west" in state.message
    assert isinstance(state.result(raise_on_failure=False), IncompleteRun)
    assert statuses(book) == {"east": "fitted", "north": "fitted", "west": "failed"}
    with get_client(sync_client=True) as client:
        run = client.read_flow_run(state.state_details.flow_run_id)
        (artifact,) = [a for a in client.read_artifacts() if a.flow_run_id == run.id]
    assert run.name.endswith("r0001-2022-12") and "| west | failed |" in artifact.data


@pytest.mark.server
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source": {"path": "absent.csv"}}, "No file matches"),
        ({"as_of": "2030-12-31"}, "reaches 2022-12-31"),
        ({"correlation": -0.9}, "positive semidefinite"),
        ({"segments": {"wset": {}}}, "Did you mean 'west'"),
    ],
)
def test_bad_input_leaves_no_run(book, cli, keys, message):
    book.configure(**keys)
    done = cli("run")
    assert done.status == 2 and message in done.err and "Traceback" not in done.err
    assert not book.store.log.exists() and not list(book.store.root.glob("work/*"))


@pytest.mark.server
def test_parameter_versions_reruns_and_differences(book, cli):
    assert cli("run", "--reason", "First").status == 0
    book.configure(segments={"north": {"judgment": {"line": "motor", "tail": 1.05}}})
    book.claims.loc[3, "paid"] += 10
    book.save(book.claims)
    done = cli("rerun", "--reason", "A tail for motor")
    assert "east: its data changed" in done.err and "north: its parameters changed" in done.err
    assert statuses(book)["west"] == "carried"

    log = cli("params", "log", "--format", "csv").frame.fillna("")
    assert log[["version", "author", "parent", "reason"]].to_numpy().tolist() == [
        ["v1", "tester", "", "First"],
        ["v2", "tester", "v1", "A tail for motor"],
    ]
    changes = json.loads(cli("params", "diff", "v1", "v2", "--format", "json").out)
    assert {
        "key": "segments.north.judgment.1.tail.factor",
        "before": "(default)",
        "after": "1.05",
    } in changes
    changes = cli("diff", "1", "2", "--format", "csv").frame
    assert set(changes["section"]) == {"run", "parameters", "data", "factors", "reserves"}
    assert changes.query("section == 'data'")["change"].tolist() == pytest.approx([10])
    assert "west" not in set(changes["segment"]) and "Reserves:" in cli("diff", "1", "2").out

    assert "west: it was asked for" in cli("rerun", "--params", "v1", "--segment", "west").err
    assert cli("runs", "--format", "csv").frame["parameters"].tolist() == ["v1", "v2", "v1"]


@pytest.mark.server
def test_a_rerun_keeps_the_benchmark_that_the_segments_learned_from_each_other(book, cli):
    book.fill(list("abcd")).configure(models={"credibility": {"benchmark": "book"}})
    assert cli("run").status == 0
    book.claims.loc[book.claims["segment"] == "a", "paid"] *= 0.9
    book.save(book.claims)
    assert cli("rerun", "--segment", "b").status == 0
    assert statuses(book) == {"a": "fitted", "b": "fitted", "c": "carried", "d": "carried"}
    first, again = (book.table("reserves", run).query("segment == 'b'") for run in "12")
    assert first.equals(again)
    assert set(cli("reproduce", "latest", "--format", "csv").frame["result"]) == {"identical"}
    afresh = ladderflow.fit(book.claims, "credibility", benchmark="book").reserves
    assert afresh.query("segment == 'b'")["reserve"].sum() != first["reserve"].sum()
    book.store.triangles_path(book.store.run("2").manifest.benchmarks).unlink()
    assert cli("verify").status == 1


@pytest.mark.server
def test_approval_sets_the_figure_of_record_and_the_opening(book, cli):
    assert cli("run", "--as-of", "2021").status == 0
    book.configure(judgment={"tail": 1.2})
    assert cli("run", "--as-of", "2021").status == 0
    assert cli("approve", "2").status == 0
    assert "give a --reason" in cli("approve", "1").err
    assert cli("approve", "1", "--by", "chief", "--reason", "No tail").status == 0
    assert cli("runs", "--format", "csv").frame["approved_by"].fillna("").tolist() == ["chief", ""]

    book.claims.loc[3, "paid"] += 10
    book.save(book.claims)
    assert cli("run").status == 0
    parts = book.table("movement").query("segment.isna()").set_index("part")["amount"]
    assert parts["opening"] == pytest.approx(
        book.table("totals", "2021-12").set_index("model")["reserve"]["mcl"]
    )
    assert parts["changed_parameters"] > 0 and parts["restated_history"] != 0
    assert "restated_history" in set(book.table("checks")["check"])

    (book.path / "claims.csv").unlink()
    assert set(cli("reproduce", "latest", "--format", "csv").frame["result"]) == {"identical"}


@pytest.mark.server
def test_reproduce_finds_a_changed_computation(book, cli, monkeypatch):
    assert cli("run").status == 0
    monkeypatch.setattr("core.regression.iteration.MAX_ITERATIONS", 1)
    done = cli("reproduce", "latest")
    assert done.status == 1 and "different" in done.out


@pytest.mark.server
def test_a_task_that_breaks_takes_only_its_own_segment(book, cli, monkeypatch):
    fit_segments = plan.fit_segments
    monkeypatch.setattr(
        plan, "fit_segments", lambda s, p: 1 / 0 if s[0].name == "east" else fit_segments(s, p)
    )
    assert cli("run").status == 1
    assert statuses(book) == {"east": "failed", "north": "fitted", "west": "fitted"}


@pytest.mark.server
def test_a_run_in_which_everything_fails_is_still_reported(book, cli):
    assert cli("run", "--as-of", "2020").status == 0
    book.configure(checks={"control_totals": [{"amount": 1}]})
    assert cli("run", "--as-of", "2021").status == cli("run").status == 1
    assert cli("runs").status == cli("reproduce", "latest").status == 0
    book.configure()
    assert cli("rerun").status == 0


@pytest.mark.server
def test_a_tolerance_does_not_hide_a_segment_with_no_readable_row(book, cli):
    book.save(pd.concat([book.claims, book.claims.head(1).assign(segment="new", paid="x")]))
    book.configure(checks={"rejected_rows": 1})
    assert cli("run").status == 1 and statuses(book)["new"] == "failed"


@pytest.mark.server
def test_names_stay_data(book, cli):
    names = ["../x", "CON", "con", "{draft}", "a/b", "[red]x\x1b[2J"]
    done = book.fill(names) and cli("run")
    assert done.status == 0 and "[red]x\\x1b[2J" in done.out
    assert book.table("segments")["segment"].tolist() == sorted(names)
    assert not [path for path in book.path.rglob("*") if path.name in ("x", "CON", "con", "b")]


@pytest.mark.server
def test_init_writes_a_configuration_that_runs(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    claims = simulated().rename(columns={"origin": "AY", "line": "Sparte", "segment": "Region"})
    claims.to_csv("my claims.csv", sep=";", decimal=",", index=False)
    done = cli("init", "my claims.csv", "--column", "line=Sparte")
    assert "column AY" in done.out and "2015 to 2022, by year" in done.out
    assert cli("init", "my claims.csv").status == 2
    assert cli("run").status == 0
    assert (
        Folder(tmp_path).table("reserves").query("model == 'mcl'")["reserve"].tolist()
        == ladderflow.fit(simulated(), tail="auto").reserves["reserve"].tolist()
    )


@pytest.mark.server
def test_backtest_learns_a_calibration_that_a_run_then_uses(book, cli):
    book.fill(list("abcdef"))
    scores = cli("backtest", "--model", "mcl", "--learn", "own.yaml", "--format", "csv").frame
    assert (
        scores["cases"].tolist() == [48, 48, 24, 24]
        and (book.path / "backtest/report.html").exists()
    )
    book.configure(calibration="own.yaml")
    assert cli("run").status == 0
    assert (
        "uses &#39;own&#39;, learned on Claims reserves"
        in (book.store.run("1").folder / "report.html").read_text()
    )


@pytest.mark.parametrize(
    ("moment", "zone", "as_of"),
    [
        ("2025-01-03 06:00", "UTC", date(2024, 12, 31)),
        ("2024-02-29 22:00", "UTC", date(2024, 2, 29)),
        ("2024-03-30 19:00", "Australia/Sydney", date(2024, 3, 31)),
        ("2024-03-31 02:00", "America/New_York", date(2024, 2, 29)),
    ],
)
def test_the_as_of_date_of_a_scheduled_time(moment, zone, as_of):
    assert as_of_at(datetime.fromisoformat(moment).replace(tzinfo=UTC), zone) == as_of
