"""A database as the source: SQLite, and a real PostgreSQL on loopback."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import psycopg
import pytest
import yaml
from prefect.blocks.system import Secret

import ladderflow
from schemas.errors import InputError, NotArrivedError
from tasks.ingest.step1_open import database
from tests.books import ROOT
from tests.questions import readings
from tests.servers import free_port

LEDGER = ROOT / "examples/monthly/transactions.csv"
PASSWORD = "s3cr@t/pa:ss"
QUERY = "SELECT * FROM claims WHERE payment_date <= :as_of"
TABLE = """CREATE TABLE claims (claim text, region text, lob text, accident_date date,
    payment_date date, paid numeric(12, 2), case_movement numeric(12, 2))"""


def same_as_the_file(url, **source):
    found = ladderflow.triangles(url, as_of="2024-06-30", source={"query": QUERY} | source)
    pd.testing.assert_frame_equal(found, ladderflow.triangles(LEDGER, as_of="2024-06-30"))


@pytest.fixture
def sqlite(tmp_path):
    with closing(sqlite3.connect(tmp_path / "claims.db")) as connection, connection:
        connection.execute(TABLE)
        rows = pd.read_csv(LEDGER).to_numpy().tolist()
        connection.executemany("INSERT INTO claims VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
    return f"sqlite:///{tmp_path / 'claims.db'}"


@pytest.fixture(scope="module")
def postgres():
    """The address of a server of our own, which asks for a password."""
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    tools, port = found[-1].resolve().parent, free_port()
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:

        def run(tool, *arguments):
            command = [tools / tool, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        for path in (folder, Path(folder, "password")) if user else ():
            shutil.chown(path, user)
        run("initdb", "-U", "actuary", "--pwfile", "password", "-A", "scram-sha-256", "--no-sync")
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k ''", "start")
        try:
            url = f"postgresql://actuary@127.0.0.1:{port}/postgres"
            with psycopg.connect(url, password=PASSWORD) as connection:
                connection.execute(TABLE)
                with connection.cursor().copy("COPY claims FROM STDIN CSV HEADER") as copy:
                    copy.write(LEDGER.read_bytes())
            yield url
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture
def password(monkeypatch):
    monkeypatch.setenv("CLAIMS_PASSWORD", PASSWORD)
    monkeypatch.setattr(database, "WAITS", (0.01, 0.01))
    return {"password_env": "CLAIMS_PASSWORD"}


@pytest.mark.slow
def test_sqlite_in_batches(sqlite, monkeypatch):
    monkeypatch.setattr(database, "BATCH", 1000)
    same_as_the_file(sqlite)


@pytest.mark.server
def test_init_and_run_record_the_query_and_what_it_returned(sqlite, book, cli):
    book.config.unlink()
    assert cli("init", sqlite, "--as-of", "2024", "--set", f"source.query='{QUERY}'").status == 0
    assert cli("run", "--as-of", "2024").status == 0
    config = yaml.safe_load(book.config.read_text())
    config["source"]["query"] += " ORDER BY paid"
    book.config.write_text(yaml.safe_dump(config))
    assert cli("run", "--as-of", "2024").status == cli("run", "--as-of", "2024-11").status == 0
    first, reordered, earlier = (run.manifest for run in book.store.runs())
    assert first.source["query"] == QUERY and first.inputs[0].size == 6534
    assert first.inputs == reordered.inputs != earlier.inputs
    assert "6,534 read" in (book.store.run("1").folder / "report.html").read_text()

    (book.path / "claims.db").unlink()  # `init` wrote `keep_sources`
    again = cli("reproduce", "1", "--format", "csv")
    assert (again.status, again.frame["table"][0]) == (0, "triangles")
    book.store.source_path(first.kept["(query)"][0].sha256).write_bytes(b"other rows")
    assert (cli("verify").status, cli("reproduce", "1").status) == (1, 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"source": {"query": QUERY}}, "Give --as-of"),
        (
            {"source": {"query": "SELECT * FROM claim"}},
            "no such table: claim. Check `source.query`",
        ),
        ({"source": {"query": "SELECT :date"}}, "the only parameter is :as_of"),
        ({"source": {"query": "DELETE FROM claims"}}, "Write a SELECT"),
        ({"source": {"query": "SELECT 1", "password_env": "NOT_SET"}}, "NOT_SET is not set"),
        ({}, "`url` and `query` go together"),
    ],
)
@pytest.mark.slow
def test_a_mistake_is_named_and_changes_nothing(sqlite, settings, message):
    with pytest.raises(InputError, match=message):
        ladderflow.triangles(sqlite, **settings)
    same_as_the_file(sqlite)


def test_an_absent_sqlite_file_is_not_created(tmp_path):
    with pytest.raises(NotArrivedError):
        ladderflow.triangles(f"sqlite:///{tmp_path}/a.db", source={"query": "SELECT 1"})
    assert not list(tmp_path.iterdir())


def test_postgres(postgres, password):
    same_as_the_file(postgres, **password)
    same_as_the_file(postgres, query=QUERY + "::date", **password)


@pytest.mark.parametrize("breaks", [1, 3])
def test_a_lost_connection_is_retried_and_never_gives_a_short_book(
    postgres, password, monkeypatch, breaks
):
    spooled, left = database._spooled, [None] * breaks

    def cut_off(names, parts, where):
        def after_one_batch():
            yield next(parts)
            if left and not left.pop():
                with psycopg.connect(postgres, password=PASSWORD) as other:
                    other.execute(
                        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
                        "WHERE usename = 'actuary' AND datname = 'postgres' AND pid != "
                        "pg_backend_pid()"
                    )
            yield from parts

        return spooled(names, after_one_batch(), where)

    monkeypatch.setattr(database, "BATCH", 500)
    monkeypatch.setattr(database, "_spooled", cut_off)
    if breaks == 1:
        same_as_the_file(postgres, **password)
    else:
        with pytest.raises(NotArrivedError, match="could not be read in 3 attempts"):
            same_as_the_file(postgres, **password)
    assert not left


@pytest.mark.parametrize("way", ["environment", "block", "address"])
def test_the_password_reaches_no_store_report_or_message(postgres, password, book, cli, way):
    source, quoted = {"url": postgres, "query": QUERY}, "s3cr%40t%2Fpa%3Ass"
    if way == "block":
        assert cli("run").status == 0  # starts the server that holds it
        Secret(value=PASSWORD).save("claims", overwrite=True)
    source |= {
        "environment": password,
        "block": {"password_block": "claims"},
        "address": {"url": postgres.replace("actuary@", f"actuary:{quoted}@")},
    }[way]
    outcomes = []
    for change in ({}, {"query": "SELECT nothing"}, {"url": source["url"].replace("actuary", "x")}):
        book.configure(source=source | change)
        outcomes.append(cli("run", "--as-of", "2024"))
    assert [done.status for done in outcomes] == [0, 2, 2]
    written = [path.read_bytes() for path in book.store.root.rglob("*") if path.is_file()]
    assert not any(b"s3cr" in content for content in written)
    assert not any("s3cr" in done.out + done.err for done in outcomes)


def test_a_timestamptz_has_its_day_in_the_zone_of_the_books(postgres, password):
    query = """SELECT date '2023-03-01' AS accident_date, booked::timestamptz AS payment_date, paid
        FROM (VALUES ('2023-06-15 10:00+02', 1), ('2024-01-01 00:00+01', 20),
            ('2024-12-15 10:00+01', 300)) AS payments (booked, paid)"""
    url, source = f"{postgres}?options=-c%20TimeZone%3DUTC", {"query": query} | password
    in_zurich, in_utc = readings(url, {"source": source})
    assert in_zurich.triangles["paid"].tolist()[:2] == [1, 321]
    assert in_utc.triangles["paid"].tolist()[:2] == [21, 321]


def test_a_query_on_a_locked_table_ends_at_its_time_limit(postgres, password):
    with psycopg.connect(postgres, password=PASSWORD) as other:
        other.execute("LOCK TABLE claims")
        with pytest.raises(InputError, match=r"time limit of 0\.02 minutes"):
            same_as_the_file(postgres, timeout_minutes=0.02, **password)
        assert other.execute("SELECT count(*) FROM pg_locks WHERE NOT granted").fetchone() == (0,)


def test_another_date_style_and_the_short_scheme_are_read(postgres, password):
    url = postgres.replace("postgresql:", "postgres:") + "?options=-c%20DateStyle%3DSQL,DMY"
    query = """SELECT region, lob, claim, accident_date, paid, case_movement,
        payment_date::timestamptz AS payment_date FROM claims WHERE payment_date <= :as_of"""
    same_as_the_file(url, query=query, timezone="UTC", **password)


def test_a_sql_ascii_database_is_read_or_asks_for_its_encoding(postgres, password):
    with psycopg.connect(postgres, password=PASSWORD, autocommit=True) as connection:
        connection.execute("CREATE DATABASE old ENCODING SQL_ASCII LOCALE 'C' TEMPLATE template0")
    url = postgres.removesuffix("postgres") + "old"
    query = "SELECT {} AS line, 2024 AS origin, 2024 AS valuation, 5 AS paid"
    in_utf8, in_latin = (
        {"query": query.format(f"convert_from('\\x{name}', 'SQL_ASCII')")} | password
        for name in ("5ac3bc72696368", "5afc72696368")
    )
    assert ladderflow.triangles(url, source=in_utf8)["line"].tolist() == ["Zürich"]
    with pytest.raises(InputError, match="client_encoding=WIN1252"):
        ladderflow.triangles(url, source=in_latin)
    found = ladderflow.triangles(f"{url}?client_encoding=WIN1252", source=in_latin)
    assert found["line"].tolist() == ["Zürich"]


def test_a_date_out_of_range_gets_a_plain_message(postgres, password):
    with pytest.raises(InputError, match="date too large"):
        same_as_the_file(postgres, query="SELECT *, date 'infinity' AS due FROM claims", **password)
