"""A password in a database's address reaches no file, log or message."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pytest
import sqlalchemy as sa
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from prefect.settings import PREFECT_HOME

from ladderflow.starter import source_from
from schemas import address
from schemas.config import Config
from schemas.errors import InputError

DB = "sqlite:///claims.db"
MARK = "Zq9xW4k"  # each piece of a password has it, so that a part of one is found too
ODD = st.sampled_from([*"@:/?#&=%;+ \\'\"[]{}é\n", "%40", "://", "?a=", "&b="])
passwords = st.lists(ODD, max_size=4).map(lambda signs: MARK.join(["", *signs, ""]))
users = st.sampled_from(["act", "act@corp", "corp\\act", "corp/act", "a.b+c", "act%40corp", ""])
IN_FULL = ["postgresql://{user}:{password}@127.0.0.1:1/db", "postgres://{user}:{password}@[::1]:1"]
AS_OPTION = [
    "postgresql://{user}@127.0.0.1:1/db?sslmode=require&sslpassword={password}",
    "postgresql://127.0.0.1:1/db?password={password}",
    "sqlite:///claims.db?password={password}",
    "mssql+pyodbc:///?odbc_connect=DRIVER%3Dx%3BPWD%3D{password}",
]


@pytest.mark.slow
@settings(max_examples=400)
@given(st.sampled_from(IN_FULL + AS_OPTION), users, passwords, st.booleans())
@example(IN_FULL[0], "act@corp", MARK, False)
def test_an_address_is_refused_or_shown_without_its_password(form, user, password, escaped):
    url = form.format(user=user, password=quote(password, safe="") if escaped else password)
    for source in ({"url": url, "query": "SELECT 1"}, {"path": url}, url, {"url": [url]}):
        try:
            config = Config.parse({"source": source}, "the file")
            said = json.dumps(config.source.model_dump(mode="json")) + repr(config)
            if escaped or form in IN_FULL:  # else the address does not connect, and init stops
                said += json.dumps(source_from(Path(), url, {}))
        except InputError as error:
            said = str(error)
        assert MARK not in said


def test_an_address_keeps_what_it_needs_to_connect():
    url = "postgresql://act@corp:secret@host:5432/db?sslkey=my.key&sslpassword=x&application_name=a"
    kept = address.parsed(address.without_password(url))
    assert (kept.username, kept.password, kept.host, kept.port) == ("act@corp", None, "host", 5432)
    assert dict(kept.query) == {"sslkey": "my.key", "application_name": "a"}


@pytest.mark.server
@settings(max_examples=3, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(users.filter(lambda name: "/" not in name), passwords)
def test_no_file_of_a_whole_run_has_it(book, cli, monkeypatch, user, password):
    """SQLite stands in for the server, so that any user and password are let in."""
    with closing(sqlite3.connect("claims.db")) as connection:
        book.claims.query("segment == 'east'").to_sql("claims", connection, if_exists="replace")
    monkeypatch.setattr(sa, "create_engine", lambda *_, **o: sa.engine.create_engine(DB, **o))
    secret = quote(password, safe="")
    url = f"postgresql+pg8000://{user}:{secret}@127.0.0.1:1/db?sslpassword={secret}"
    book.config.unlink(missing_ok=True)
    outcomes = [cli("init", url, "--set", "source.query=SELECT * FROM claims")]
    assert outcomes[0].status == 0, outcomes[0].err
    written = [book.config.read_bytes()]
    for query in ("SELECT * FROM claims", "SELECT nothing"):
        book.configure(source={"url": url, "query": query}, keep_sources=True, models=["mack"])
        outcomes.append(cli("run"))
    assert [done.status for done in outcomes] == [0, 0, 2]
    written += [pd.read_parquet(p).to_csv().encode() for p in book.store.root.rglob("*.parquet")]
    for folder in (book.store.root, PREFECT_HOME.value()):
        written += [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
    assert not any(MARK.encode() in content for content in written)
    assert not any(MARK in done.out + done.err for done in outcomes)
