"""The fast ways into `raw`, for a large UTF-8 ledger: DuckDB streams the file itself.

They know no row numbers and forgive nothing. On any fault the caller goes the general way, which
reads what DuckDB would not, or names the row.
"""

import glob
from contextlib import suppress

import duckdb

from tasks.ingest.files import File
from tasks.ingest.headers import AMOUNTS
from tasks.ingest.sheets import Sheet
from tasks.ingest.staging import JOIN, Connection, drop_raw

DIRECT_BYTES = 2_000_000
STREAMING_MEMORY = "256MB"  # DuckDB keeps what it has read of a file up to its limit
# Three decimals could be thousands, which only the whole column can tell.
PLAIN = r"-?\d{1,14}(\.\d\d?|\.\d{4})?"


def suits(file: File, sheet: Sheet) -> bool:
    """Whether the rows only need adding up, and DuckDB would take the path as it stands."""
    header, path = sheet.header, str(file.path.resolve())
    return (
        file.size >= DIRECT_BYTES
        and header.layout == "transactions"
        and not header.cumulative
        and "case_balance" not in header.roles
        and sheet.encoding in ("utf-8", "utf-8-sig")
        and glob.escape(path) == path
    )


def stage_direct(con: Connection, file: File, sheet: Sheet, decimal_point: bool) -> None:
    """Monthly sums in one pass, if dates are ISO and amounts plain; else a view of the text."""
    header = sheet.header
    drop_raw(con)
    con.read_csv(
        str(file.path.resolve()),
        auto_detect=False,
        header=False,
        skiprows=sheet.header_row,
        sep=sheet.delimiter,
        quotechar='"',
        escapechar='"',
        compression="gzip" if file.gzipped else "none",
        columns={f"c{index}": "VARCHAR" for index in range(len(header.names))},
        buffer_size=4_000_000,
    ).create_view("csv")
    fields = {
        role: f" || '{JOIN}' || ".join(f"nullif(trim(c{i}), '')" for i in indices)
        if len(indices) > 1
        else f"c{indices[0]}"
        for role, indices in header.roles.items()
    }
    source = f"(SELECT {', '.join(f'{sql} AS {role}' for role, sql in fields.items())} FROM csv)"
    if decimal_point and "valuation" in fields and not fields.keys() & {"premium", "amount"}:
        with suppress(duckdb.ConversionException, duckdb.InvalidInputException):
            con.execute(f"CREATE TABLE staged AS {_monthly_sums(source, list(fields))}")
            source = "staged"
    listed = ", ".join(f"coalesce({role}, '') AS {role}" for role in fields)
    con.execute(
        f"CREATE VIEW raw AS SELECT NULL::BIGINT AS row, NULL::VARCHAR AS fault, {listed} "
        f"FROM {source}"
    )


def _monthly_sums(source: str, roles: list[str]) -> str:
    """A query that gives text again, and raises at the first value that is not plain."""
    amounts = [role for role in roles if role in AMOUNTS]
    names = [role for role in roles if role in ("segment", "line")]
    empty = " AND ".join(f"{role} IS NULL" for role in amounts)
    sums = [
        f"""sum(CASE WHEN regexp_full_match({role}, '{PLAIN}') THEN {role}::DECIMAL(18, 4)
            WHEN {role} IS NOT NULL OR {empty} THEN error('not plain') END)::VARCHAR AS {role}"""
        for role in amounts
    ]
    days = "max(occurred)::VARCHAR AS origin, max(booked)::VARCHAR AS valuation"
    months = [f"year({day}) * 12 + month({day})" for day in ("occurred", "booked")]
    return f"""SELECT {", ".join([*names, days, *sums])}, NULL::VARCHAR AS claim
        FROM (SELECT *, origin::DATE AS occurred, valuation::DATE AS booked FROM {source})
        GROUP BY {", ".join([*names, *months])}"""
