"""Read the rows of a query, through SQLAlchemy. No password leaves this module."""

import hashlib
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.parse import quote

import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.pool import NullPool

from schemas import address
from schemas.errors import InputError, NotArrivedError
from schemas.manifest import InputFile
from schemas.source import Source
from tasks.ingest.step1_open.block import BATCH, number_text
from tasks.ingest.step1_open.spool import Spool
from tasks.ingest.step1_open.typed import TypedBlock

WAITS = (1.0, 3.0)  # seconds before each further attempt
CANCEL_SECONDS = 5
REFUSALS = ("authenticat", "password", "does not exist", "denied", "login failed")


class _ConnectionLost(Exception):
    """The connection could not be made, or broke. Another attempt may go through."""


def query_block(source: Source, folder: Path, as_of: date | None) -> tuple[TypedBlock, InputFile]:
    """Run the source's query, and return its rows and their record for the manifest.

    If the connection breaks, the rows so far are thrown away and the query is tried again.
    """
    assert source.url is not None and source.query is not None
    name = address.shown(source.url.get_secret_value())
    url, statement = _address(source, folder, name), _statement(source.query, as_of)
    for pause in (*WAITS, None):
        try:
            return _within_limit(url, statement, name, source.timeout_minutes)
        except _ConnectionLost as lost:
            if pause is None:
                raise NotArrivedError(
                    f"{name} could not be read in {len(WAITS) + 1} attempts: {lost}",
                    "Check that the database is up and can be reached.",
                ) from None
            time.sleep(pause)
    raise AssertionError("The last attempt returns or raises.")


def _address(source: Source, folder: Path, name: str) -> sa.URL:
    assert source.url is not None
    url = address.parsed(source.url.get_secret_value())
    if url.drivername in ("postgres", "postgresql"):
        # SQLAlchemy knows no `postgres`, and before 2.1 it looks only for psycopg2.
        driver = "psycopg2" if find_spec("psycopg2") and not find_spec("psycopg") else "psycopg"
        url = url.set(drivername=f"postgresql+{driver}")
    if url.drivername == "postgresql+psycopg":
        # Without this, the text of a SQL_ASCII database comes as bytes.
        url = url.set(query={"client_encoding": "utf8", **url.query})
    if url.get_backend_name() == "sqlite" and url.database:
        path = folder / Path(url.database).expanduser()
        if not path.is_file():  # connecting would create it
            raise NotArrivedError(f"{name}: there is no file {path}", "Check the address.")
        url = url.set(database=str(path))
    password = _password(source)
    return url if password is None else url.set(password=password)


def _password(source: Source) -> str | None:
    if source.password_env:
        if source.password_env not in os.environ:
            raise InputError(
                f"source.password_env: the variable {source.password_env} is not set. Set it to "
                "the database's password."
            )
        return os.environ[source.password_env]
    if source.password_block:
        from prefect.blocks.system import Secret  # no other source needs Prefect to be read

        from tasks.credential import require_credential

        require_credential()
        try:
            return str(Secret.load(source.password_block, _sync=True).get())  # type: ignore[call-arg,union-attr,unused-ignore]
        except ValueError:
            raise InputError(
                f"source.password_block: Prefect has no Secret block '{source.password_block}'. "
                "Create it, or use `password_env`."
            ) from None
    return None


def _statement(query: str, as_of: date | None) -> sa.TextClause:
    # SQLAlchemy sees no parameter in front of PostgreSQL's cast.
    statement = sa.text(query.replace(":as_of::", "(:as_of)::"))
    parameters = set(statement.compile().params)
    if unknown := sorted(parameters - {"as_of"}):
        raise InputError(
            f"source.query: the only parameter is :as_of, not :{unknown[0]}. Write any other colon "
            "before a name as \\:."
        )
    if parameters and as_of is None:
        raise InputError("source.query depends on the as-of date. Give --as-of.")
    return statement.bindparams(sa.bindparam("as_of", as_of, sa.Date)) if parameters else statement


def _within_limit(
    url: sa.URL, statement: sa.TextClause, name: str, minutes: float
) -> tuple[TypedBlock, InputFile]:
    """Fetch in a thread, since drivers have no common time limit, and some have none."""
    result: Future[tuple[TypedBlock, InputFile]] = Future()
    connections: list[Any] = []

    def fetch() -> None:
        try:
            result.set_result(_fetch(url, statement, name, connections))
        except Exception as error:
            result.set_exception(error)

    def cancel() -> None:
        for own in connections:
            with suppress(Exception):  # each driver raises its own, and some cannot cancel
                (getattr(own, "interrupt", None) or own.cancel)()

    Thread(target=fetch, daemon=True).start()
    try:
        if wait([result], 60 * minutes).done:
            return result.result()
    finally:
        if not result.done():
            Thread(target=cancel, daemon=True).start()
            wait([result], CANCEL_SECONDS)
    raise InputError(
        f"{name}: the query was stopped at its time limit of {minutes:g} minutes. A table may be "
        "locked. If the query only needs longer, raise `source.timeout_minutes`."
    )


def _fetch(
    url: sa.URL, statement: sa.TextClause, name: str, connections: list[Any]
) -> tuple[TypedBlock, InputFile]:
    try:
        engine = sa.create_engine(url, poolclass=NullPool)
    except (sa.exc.ArgumentError, ImportError, ValueError) as error:
        raise InputError(
            f"{name} has no driver here ({_safe(error, url)}). Install one; for PostgreSQL, in the "
            'checkout: pip install ".[postgres]"'
        ) from None
    connected = False
    try:
        with engine.connect() as connection:  # it is rolled back, and never committed
            connected = True
            connections.append(connection.connection.driver_connection)
            if engine.name == "postgresql":  # this keeps the order of day and month
                connection.exec_driver_sql("SET LOCAL DateStyle TO ISO")
            result = connection.execution_options(stream_results=True).execute(statement)
            if not result.returns_rows:
                raise InputError("source.query returns no rows. Write a SELECT.")
            return _spooled(list(result.keys()), result.partitions(BATCH), name)
    except sa.exc.DBAPIError as error:
        reason = _safe(error.orig or error, url)
        refused = any(word in reason.lower() for word in REFUSALS)
        if error.connection_invalidated or not (connected or refused):
            raise _ConnectionLost(reason) from None
        remedy = "`source.query`" if connected else "`source.url` and the password"
        if "byte sequence" in reason:
            remedy = "the database's encoding, and add it to the URL: ?client_encoding=WIN1252"
        raise InputError(f"{name}: {reason}. Check {remedy}.") from None
    except (sa.exc.SQLAlchemyError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{name}: {_safe(error, url)}. Check `source.url` and the query."
        ) from None


def _spooled(
    names: list[str], parts: Iterator[Sequence[Sequence[Any]]], where: str
) -> tuple[TypedBlock, InputFile]:
    """Keep a query's rows as a block, and hash them with the column names.

    The hash ignores the order of the rows, since a query need not promise any.
    """
    schema = pa.schema([(str(k), pa.string()) for k in range(len(names))])
    size = total = 0
    instants: set[int] = set()  # they come in the zone of the connection, whatever the books'

    def tables() -> Iterator[pa.Table]:
        nonlocal size, total
        for part in parts:
            rows = [tuple(map(_text, row)) for row in part]
            size += len(rows)
            for k in range(len(names)):
                first = next((row[k] for row in part if row[k] is not None), None)
                if isinstance(first, datetime) and first.tzinfo:
                    instants.add(k)
            total += sum(int.from_bytes(hashlib.sha256(repr(r).encode()).digest()) for r in rows)
            yield pa.table(list(map(list, zip(*rows, strict=True))), schema=schema)

    spool = Spool(tables(), schema)
    sha256 = hashlib.sha256(repr((names, size, total)).encode()).hexdigest()
    block = TypedBlock(
        where=where, names=names, batches=lambda: spool, size=size, instants=frozenset(instants)
    )
    return block, InputFile(name=where, sha256=sha256, size=size)


def _text(cell: Any) -> str:
    if isinstance(cell, Decimal) and cell.is_finite():
        return str(int(cell)) if cell == cell.to_integral() else f"{cell:f}e0"
    return number_text(cell)


def _safe(error: BaseException, url: sa.URL) -> str:
    """The first line of a driver's error, without any password that it quotes."""
    text = str(error)
    for secret in sorted(address.secrets_of(url), key=len, reverse=True):
        text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return (text.strip().splitlines() or [type(error).__name__])[0].rstrip(".")
