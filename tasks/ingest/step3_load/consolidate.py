"""The work that needs all tables loaded: duplicates, balances, and mixed kinds of triangle."""

from collections.abc import Sequence

from schemas.measures import MEASURES
from schemas.question import Answer, Question
from tasks.ingest.step2_understand.choices import MOST_CHOICES
from tasks.ingest.step2_understand.labels import plain
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable
from tasks.ingest.step3_load.ledger import CLAIMS, VALUES, Connection, last_ages


def consolidate(
    con: Connection, tables: Sequence[SourceTable], quote: bool
) -> tuple[bool, list[str]]:
    """Leave the table `entries` with amounts that each count once.

    Returns whether the amounts are cumulative, and the notes, which may `quote` a claim number.
    """
    ledger = tables[0].ledger
    kinds = {table.cumulative for table in tables if table.measures}
    if not ledger or _any(con, "premium_file"):
        _reject_duplicates(con, "premium_file" if ledger else "true", tables[0].others)
    cumulative, notes = not ledger and True in kinds, []
    if not cumulative:
        balances = {"case_reserve": "balance"} | {m: m for m in MEASURES if True in kinds}
        notes += _difference(con, balances, quote)
    else:
        if not all(table.cumulative for table in tables):
            _cumulate(con)
        if any("case_balance" in table.amounts for table in tables):
            con.execute("UPDATE entries SET case_reserve = balance WHERE balance IS NOT NULL")
    pairs = con.execute("SELECT DISTINCT segment, line FROM entries").fetchall()
    return cumulative, notes + near_names(pairs)


def join_premiums(con: Connection, tables: Sequence[SourceTable]) -> list[str]:
    """Cumulate increments of premium. A file that names no line is for the claims' only line."""
    for file in {table.where for table in tables if table.premium_adds_up}:
        con.execute(
            """UPDATE entries SET premium = summed.to_date FROM (
                SELECT rowid AS id, sum(premium) OVER (
                    PARTITION BY segment, line, origin ORDER BY valuation, row) AS to_date
                FROM entries WHERE file = $file AND premium IS NOT NULL) AS summed
            WHERE rowid = summed.id""",
            {"file": file},
        )
    premiums, notes = [table for table in tables if table.premium_file], []
    for key in ("segment", "line") if premiums else ():
        names = con.execute(f"SELECT DISTINCT {key} FROM entries WHERE NOT premium_file").fetchall()
        unnamed = not any(table.parts(key) for table in premiums)
        if unnamed and len(names) == 1 and names != [(DEFAULT_NAME,)]:
            con.execute(f"UPDATE entries SET {key} = ? WHERE premium_file", names[0])
            notes.append(f"The premiums name no {key}, and were taken for that of the claims.")
    return notes


def on_duplicates(con: Connection, tables: Sequence[SourceTable]) -> list[Question]:
    """A question, if cells come twice. Each unread column that tells them apart is an answer."""
    query = "SELECT file, row FROM rejects WHERE kind = 'duplicates' ORDER BY ALL"
    table = tables[0]
    if table.layout != "triangles" or not (rows := con.execute(query).fetchall()):
        return []
    lines = [table.names[column] for column in table.parts("line")]
    answers = [
        Answer.of(f"'{name}' tells them apart", columns={"line": [*lines, name]})
        for name in table.others[:MOST_CHOICES]
    ]
    problem = f"{rows[0][0]}: {len(rows):,} rows, from row {rows[0][1]}, repeat an earlier cell."
    adding = Answer.of("The rows are movements, and add up", layout="transactions")
    return [Question(problem, [*answers, adding])]


def _any(con: Connection, condition: str) -> bool:
    return bool(con.execute(f"SELECT 1 FROM entries WHERE {condition} LIMIT 1").fetchall())


def near_names(pairs: Sequence[tuple[str, ...]]) -> list[str]:
    """A note for each set of segments, or of lines, that may be one under several spellings."""
    notes = []
    for key, labels in zip(("segment", "line"), zip(*pairs, strict=True), strict=False):
        alike: dict[str, list[str]] = {}
        for label in sorted(set(labels)):
            alike.setdefault(plain(label), []).append(repr(label))
        notes += [
            f"The {key}s {' and '.join(names)} differ only in case, spacing or punctuation, and "
            "were kept apart."
            for names in alike.values()
            if len(names) > 1
        ]
    return notes


def _reject_duplicates(con: Connection, scope: str, others: Sequence[str]) -> None:
    """Reject repeated amounts. A cell may come in several rows, but each measure in only one."""
    repeated = " OR ".join(
        f"({name} IS NOT NULL AND count({name}) OVER earlier > 1)"
        for name in (*MEASURES, "case_reserve", "balance")
    )
    unread = f" (not read: {', '.join(others[:8])})" if others else ""
    remedy = (
        ": the same segment, line, origin and valuation. Remove one. Or, if some column tells them "
        f"apart{unread}, name it with --column line=NAME, segment=NAME or measure=NAME, or keep "
        "one of its values with `source.only`. Set `layout: transactions` only if rows add up."
    )
    con.execute(
        f"""CREATE TABLE twins AS
        SELECT rowid AS id, *, first(file) OVER earlier AS first_file,
            first(row) OVER earlier AS first_row
        FROM entries WHERE {scope}
        WINDOW earlier AS (
            PARTITION BY segment, line, origin, valuation, premium_file ORDER BY file, row, rowid
                ROWS UNBOUNDED PRECEDING)
        QUALIFY {repeated} OR (premium_file AND count(*) OVER earlier > 1)"""
    )
    con.execute(
        f"""INSERT INTO rejects BY NAME
        SELECT file, row, segment, line, origin, valuation, {", ".join(VALUES)},
            'duplicates' AS kind,
            'it is a duplicate of ' || first_file || ', row ' || first_row || $remedy AS reason,
            concat_ws(', ', {", ".join(f"'{name}=' || {name}::DOUBLE" for name in VALUES)})
                AS content
        FROM twins""",
        {"remedy": remedy},
    )
    con.execute("DELETE FROM entries WHERE rowid IN (SELECT id FROM twins)")


def _difference(con: Connection, columns: dict[str, str], quote: bool) -> list[str]:
    """Turn balances into movements, and add those up by month. An empty balance is unchanged."""
    if not _any(con, " OR ".join(f"{balance} IS NOT NULL" for balance in columns.values())):
        return []
    moved = con.execute(
        """SELECT claim FROM entries WHERE claim IS NOT NULL GROUP BY segment, claim
        HAVING min(line) != max(line) OR min(origin) != max(origin) ORDER BY claim"""
    ).fetchall()
    counts = ", ".join(f"count({balance}) > 0 AS has_{name}" for name, balance in columns.items())
    moves = ", ".join(
        f"""CASE WHEN has_{name} AND NOT premium_file
            THEN coalesce({balance} - coalesce(lag({balance} IGNORE NULLS) OVER history, 0), 0)
            ELSE {name} END AS {name}"""
        for name, balance in columns.items()
    )
    sums = ", ".join(f"sum({name}) AS {name}" for name in VALUES)
    con.execute(
        f"""CREATE OR REPLACE TABLE entries AS
        SELECT file, segment, line, origin, valuation, premium_file, min(row) AS row, {sums},
            min(quoted_low) AS quoted_low, max(quoted_high) AS quoted_high
        FROM (SELECT * REPLACE ({moves})
            FROM entries JOIN (SELECT segment, line, {counts} FROM entries GROUP BY ALL)
                USING (segment, line)
            WINDOW history AS (PARTITION BY segment, line, origin, claim
                ORDER BY valuation, day, time, file, row))
        GROUP BY file, segment, line, origin, valuation, premium_file"""
    )
    if not moved:
        return []
    example = f", such as {moved[0][0]}," if quote else ""
    return [
        f"{len(moved):,} claims{example} appear under several lines or origin "
        "months. Each keeps its last balance in each of them until a row there closes it."
    ]


def _cumulate(con: Connection) -> None:
    """Turn incremental triangles that stand beside cumulative ones into amounts to date."""
    sums = ", ".join(
        f"""CASE WHEN count({name}) OVER (PARTITION BY segment, line) > 0
            THEN coalesce(sum({name}) OVER history, 0) END AS {name}"""
        for name in CLAIMS
    )
    con.execute(
        f"""INSERT INTO entries BY NAME
        WITH moves AS (SELECT segment, line, origin, valuation, min(file) AS file, min(row) AS row,
                {", ".join(f"sum({name}) AS {name}" for name in CLAIMS)}
            FROM entries WHERE NOT to_date GROUP BY ALL),
        origins AS (SELECT segment, line, origin, min(file) AS file, min(row) AS row FROM moves
            GROUP BY ALL),
        grid AS (SELECT origins.*, valuation
            FROM origins JOIN (SELECT DISTINCT valuation FROM moves) ON origin <= valuation
            LEFT JOIN ({last_ages("moves", "origin", "valuation - origin")}) USING (segment, line)
            WHERE coalesce(valuation - origin <= last_age, true))
        SELECT segment, line, origin, valuation, grid.file, grid.row, {sums},
            false AS premium_file, true AS to_date
        FROM grid LEFT JOIN moves USING (segment, line, origin, valuation)
        WINDOW history AS (PARTITION BY segment, line, origin ORDER BY valuation);

        UPDATE entries SET {", ".join(f"{name} = NULL" for name in CLAIMS)} WHERE NOT to_date"""
    )
