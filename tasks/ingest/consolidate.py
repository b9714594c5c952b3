"""What can be judged only once all files are read: duplicates, balances and total lines."""

import re

from schemas.base import MEASURES
from schemas.errors import InputError
from tasks.ingest.entries import VALUES
from tasks.ingest.headers import plain
from tasks.ingest.staging import Connection

TOTAL_NAME = r"(?i)((grand|sub)[ -]?)?totals?|all (lines|segments)"


def consolidate(
    con: Connection, transactions: bool, cumulative: bool | None, name: str, notes: list[str]
) -> None:
    """Leave `entries` with movements, or amounts to date, that each count once."""
    _reject_duplicates(con, "premium_file" if transactions else "true")
    if transactions or cumulative is False:
        _difference(
            con,
            {"case_reserve": "balance"} | ({m: m for m in MEASURES} if cumulative else {}),
            notes,
        )
    else:
        con.execute("UPDATE entries SET case_reserve = balance WHERE balance IS NOT NULL")
        if cumulative is None:
            _require_rising(con, name)
    for key in ("segment", "line"):
        labels = [
            label
            for (label,) in con.execute(f"SELECT DISTINCT {key} FROM entries ORDER BY 1").fetchall()
        ]
        if any(re.fullmatch(TOTAL_NAME, label) for label in labels):
            _drop_totals(con, key, name, notes)
        alike: dict[str, list[str]] = {}
        for label in labels:
            alike.setdefault(plain(label), []).append(repr(label))
        notes += [
            f"The {key}s {' and '.join(names)} differ only in case, spacing or punctuation, and "
            "were kept apart."
            for names in alike.values()
            if len(names) > 1
        ]


def _reject_duplicates(con: Connection, scope: str) -> None:
    """A cell may come in several rows, but each of its measures in one only."""
    repeated = " OR ".join(
        f"({name} IS NOT NULL AND count({name}) OVER earlier > 1)"
        for name in (*MEASURES, "case_reserve", "balance")
    )
    con.execute(
        f"""CREATE TABLE twins AS
        SELECT rowid AS id, *, first(file) OVER earlier AS first_file,
            first(row) OVER earlier AS first_row
        FROM entries WHERE {scope}
        WINDOW earlier AS (
            PARTITION BY segment, line, origin, valuation, premium_file ORDER BY file, row, rowid
                ROWS UNBOUNDED PRECEDING)
        QUALIFY {repeated} OR (premium_file AND count(*) OVER earlier > 1);

        INSERT INTO rejects BY NAME
        SELECT file, row, segment, line, origin, valuation, {", ".join(VALUES)},
            'duplicates' AS kind,
            'it is a duplicate of ' || first_file || ', row ' || first_row || ': the same segment, '
            || 'line, origin and valuation. Remove one; or name the column that tells them apart '
            || 'as the segment or line; or set `layout: transactions` if rows add up.' AS reason,
            concat_ws(', ', {", ".join(f"'{name}=' || {name}::DOUBLE" for name in VALUES)})
                AS content
        FROM twins;
        DELETE FROM entries WHERE rowid IN (SELECT id FROM twins)"""
    )


def _difference(con: Connection, columns: dict[str, str], notes: list[str]) -> None:
    """Turn each claim's balances into movements. An empty balance is an unchanged one."""
    given = " OR ".join(f"{balance} IS NOT NULL" for balance in columns.values())
    if not con.execute(f"SELECT count(*) FROM entries WHERE {given}").fetchall()[0][0]:
        return
    moves = ", ".join(
        f"""CASE WHEN NOT premium_file AND count({balance}) OVER (PARTITION BY segment, line) > 0
            THEN coalesce({balance} - coalesce(lag({balance} IGNORE NULLS) OVER history, 0), 0)
                ELSE {name} END AS {name}"""
        for name, balance in columns.items()
    )
    con.execute(
        f"""CREATE OR REPLACE TABLE entries AS SELECT * REPLACE ({moves}) FROM entries
        WINDOW history AS (PARTITION BY segment, line, origin, claim
            ORDER BY valuation, day, time, file, row)"""
    )
    if moved := con.execute(
        "SELECT claim FROM entries WHERE claim IS NOT NULL GROUP BY segment, claim "
        "HAVING count(DISTINCT (line, origin)) > 1 ORDER BY claim"
    ).fetchall():
        notes.append(
            f"{len(moved):,} claims, such as {moved[0][0]}, appear under several lines or origin "
            "months. Each keeps its last balance in each of them until a row there closes it."
        )


def _require_rising(con: Connection, name: str) -> None:
    """Increments that pass for cumulative amounts would give a plausible, wrong reserve."""
    amount = "coalesce(paid, reported, incurred)::DOUBLE"
    ((falls, steps),) = con.execute(
        f"""SELECT count(*) FILTER (amount < 0.8 * before), count(*) FROM (
            SELECT {amount} AS amount, lag({amount}) OVER (
                PARTITION BY segment, line, origin, paid IS NULL, reported IS NULL
                    ORDER BY valuation) AS before
            FROM entries WHERE {amount} IS NOT NULL)
        WHERE before > 0 AND amount != 0"""
    ).fetchall()
    if falls >= 2 and 3 * falls > steps:
        raise InputError(
            f"{name}: {falls} of {steps} amounts fall sharply from one valuation to the next, as "
            "incremental amounts do. Set `source.cumulative` to false, or to true if they are "
            "cumulative."
        )


def _drop_totals(con: Connection, key: str, name: str, notes: list[str]) -> None:
    """A line or segment called Total that adds up the others would count them twice."""
    amount = "coalesce(paid, reported, incurred, 0)::DOUBLE"
    scope = "segment" if key == "line" else "''"
    for group, label, total, rest in con.execute(
        f"""SELECT {scope}, min({key}) FILTER (named), sum({amount}) FILTER (named),
            sum({amount}) FILTER (NOT named)
        FROM (SELECT *, regexp_full_match({key}, $total) AS named FROM entries)
        GROUP BY 1 HAVING bool_or(named) AND NOT bool_and(named) ORDER BY 1""",
        {"total": TOTAL_NAME},
    ).fetchall():
        if abs(total - rest) > 0.001 * abs(rest):
            raise InputError(
                f"{name}: the {key} '{label}' looks like a total, but is not the sum of the "
                f"others. Remove it, or rename it if it is a {key} of its own."
            )
        con.execute(
            f"DELETE FROM entries WHERE {scope} = ? AND regexp_full_match({key}, ?)",
            [group, TOTAL_NAME],
        )
        notes.append(
            f"The {key} '{label}'{group and f' of {group}'} is the sum of the others, and was "
            "passed over."
        )
