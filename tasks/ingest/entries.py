"""Turn the text in `raw` into typed rows of `entries`, and keep each other row in `rejects`."""

from collections.abc import Mapping

from schemas.base import MEASURES
from schemas.errors import InputError
from schemas.source import Reading
from tasks.ingest import amounts, limits
from tasks.ingest.amounts import EXACT
from tasks.ingest.headers import AMOUNTS, TIMES, Header, role_of
from tasks.ingest.staging import NUMERIC, Connection, row_list
from tasks.ingest.timing import Timing, day_sql

CLAIMS = (*MEASURES, "case_reserve")
HAS_CLAIMS = f"coalesce({', '.join(CLAIMS)}) IS NOT NULL"
VALUES = (*CLAIMS, "premium")
DEFAULT_NAME = "main"
NO_SEGMENT = "(no segment)"
TOTAL = r"(?i)(.*\b)?((grand|sub)[ -]?)?(totals?|sum|summe|gesamt)(\b.*)?"


def create_tables(con: Connection) -> None:
    """Months are counted by `month_number`. A premium file's rows may have no valuation."""
    keys = "file VARCHAR, row BIGINT, segment VARCHAR, line VARCHAR, origin INT, valuation INT"
    values = ", ".join(f"{name} {EXACT}" for name in VALUES)
    con.execute(
        f"""CREATE TABLE entries ({keys}, {values}, quoted_low {EXACT}, quoted_high {EXACT},
            claim VARCHAR, day INT, time TIME, balance {EXACT}, premium_file BOOLEAN);
        CREATE TABLE rejects ({keys}, {values}, kind VARCHAR, reason VARCHAR, content VARCHAR)"""
    )


def load(
    con: Connection,
    header: Header,
    timing: Timing,
    reading: Reading,
    where: str,
    *,
    commas: bool,
    numbered: bool,
    premium_file: bool,
    notes: list[str],
) -> bool:
    """Add one table. If rows have no numbers and one is at fault, add nothing and return False."""
    texts = {role: role for role in header.roles if role in NUMERIC}
    if "amount" in texts:
        texts = _by_measure(con, header, where) | {r: r for r in texts if r != "amount"}
    style = _style(con, [role for role in header.roles if role in NUMERIC], reading, commas, where)
    ledger = header.layout == "transactions"
    con.execute(f"CREATE OR REPLACE VIEW parsed AS {_parse(header, timing, texts, style)}")

    # In a ledger an empty amount is no movement. In a triangle it is no observation.
    balances = header.cumulative or "case_balance" in texts
    value = {
        role: f"coalesce({role}, 0)" if ledger and not header.cumulative else role for role in texts
    }
    if "case_balance" in texts:
        value["balance"] = "case_balance"
    if "case_movement" in texts:
        value["case_reserve"] = value["case_movement"]
    if "premium" in texts:
        claims = " OR ".join(f"{role} IS NOT NULL" for role in texts if role != "premium")
        value["premium"] = f"CASE WHEN NOT ({claims}) THEN premium END" if ledger else "premium"
        if ledger:  # premium beside a payment is quoted for the origin, not to be added up
            value["quoted_low"] = value["quoted_high"] = f"CASE WHEN {claims} THEN premium END"
    value = {
        name: sql for name, sql in value.items() if not name.startswith("case_") or name in VALUES
    }
    if ledger and not balances:
        combine = {"quoted_low": "min", "quoted_high": "max"}
        listed = ", ".join(
            f"{combine.get(name, 'sum')}({sql}) AS {name}" for name, sql in value.items()
        )
        select = f"min(row) AS row, {listed} FROM parsed GROUP BY ALL"
    else:
        listed = ", ".join(f"{sql} AS {name}" for name, sql in value.items())
        select = f"row, claim, day, time, {listed} FROM parsed"
    con.execute(
        f"CREATE OR REPLACE TABLE batch AS SELECT segment, line, origin, valuation, fault, {select}"
    )
    if con.execute("SELECT count(*) FROM batch WHERE fault IS NOT NULL").fetchall()[0][0]:
        if not numbered:
            return False
        _reject(con, header, texts, where, notes)
    con.execute(
        f"""INSERT INTO entries BY NAME
        SELECT * EXCLUDE (fault) REPLACE ({_name("segment")} AS segment, {_name("line")} AS line),
            $file AS file, $premium AS premium_file
        FROM batch WHERE fault IS NULL""",
        {"file": where, "premium": premium_file},
    )
    return True


def _name(column: str) -> str:
    """Less the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return f"regexp_replace(nfc_normalize(trim({column})), '^''(''*[-=+@])', '\\1')"


def _by_measure(con: Connection, header: Header, where: str) -> dict[str, str]:
    """Spread an `amount` column over the measures that the `measure` column names."""
    con.execute("CREATE OR REPLACE TABLE measures (text VARCHAR, role VARCHAR)")
    increments = header.layout == "transactions" or header.cumulative is False
    roles = set()
    for (text,) in con.execute("SELECT DISTINCT measure FROM raw ORDER BY 1 LIMIT 100").fetchall():
        role = role_of(text)
        if role == "case" and (header.layout == "transactions" or not increments):
            role = "case_movement" if increments else "case_balance"
        if role in (*AMOUNTS, "premium") and role not in header.roles:
            con.execute("INSERT INTO measures VALUES (?, ?)", [text, role])
            roles.add(role)
    if not roles & set(MEASURES):
        raise InputError(
            f"{where}: '{header.name('measure')}' does not say which amounts are paid, reported "
            "or incurred. If all are of one kind, name their column: --column paid=NAME."
        )
    return {
        role: f"CASE WHEN measures.role = '{role}' THEN amount ELSE '' END"
        for role in sorted(roles)
    }


def _style(
    con: Connection, columns: list[str], reading: Reading, commas: bool, where: str
) -> amounts.Style:
    def sample(condition: str, source: str) -> list[str]:
        rows = con.execute(
            f"""SELECT v FROM (SELECT unnest([{", ".join(columns)}]) AS v FROM {source})
            WHERE {condition} LIMIT {amounts.SAMPLE}"""
        ).fetchall()
        return [value for (value,) in rows]

    return amounts.survey(
        sample(f"v != '' AND NOT regexp_full_match(v, '-?\\d+|{amounts.TYPED}')", "raw"),
        sample("regexp_full_match(v, '-?\\d+')", f"(FROM raw LIMIT {amounts.SAMPLE})"),
        reading.decimal,
        commas,
        where,
    )


def _parse(header: Header, timing: Timing, texts: Mapping[str, str], style: amounts.Style) -> str:
    """A query that types each row, and names the role of its first fault."""
    roles = header.roles
    joins = f"LEFT JOIN origins ON origins.text = {day_sql('raw.origin')}"
    valuation, day, time, late = "NULL::INT", "NULL::INT", "NULL::TIME", "NULL::VARCHAR"
    if timing.column:
        joins += f" LEFT JOIN times ON times.text = {day_sql(f'raw.{timing.column}')}"
        valuation = "origins.month + times.month" if timing.by_age else "times.month"
        day, late = "times.day", "times.fault"
        time = f"TRY_CAST(regexp_extract(raw.{timing.column}, '\\d\\d?:\\d\\d(:\\d\\d)?') AS TIME)"
        time = f"""{time} + INTERVAL 12 HOUR * (
            (raw.{timing.column} ILIKE '%pm')::INT
            - regexp_matches(raw.{timing.column}, '(?i) 12:[\\d:]+ ?[ap]m')::INT)"""
    faults = {"shape": "shape_fault IS NOT NULL"}
    for role in (role for role in ("segment", "line") if role in roles):
        faults[role] = f"trim({role}) = '' OR strlen({role}) > {limits.NAME_LENGTH}"
    faults |= {"origin": "origin IS NULL", "time": "time_fault IS NOT NULL"}
    if "claim" in roles and (header.cumulative or "case_balance" in texts):
        faults["claim"] = "claim = ''"
    if "amount" in roles:
        joins += " LEFT JOIN measures ON measures.text = raw.measure"
        faults["measure"] = "measure IS NULL"
    # In a ledger a blank counts as zero, which an amount that is "not available" must not.
    blanks = amounts.BLANKS + amounts.NOT_AVAILABLE * (header.layout != "transactions")
    faults |= {role: f"{role} IS NULL AND {role}_text NOT IN {blanks}" for role in texts}
    faults["early"] = "valuation < origin"
    if header.layout == "transactions":
        faults["empty"] = " AND ".join(f"{role} IS NULL" for role in texts)
    fields = [
        *(
            f"{role if role in roles else repr(DEFAULT_NAME)} AS {role}"
            for role in ("segment", "line")
        ),
        f"{'claim' if 'claim' in roles else 'NULL::VARCHAR'} AS claim",
        f"{'measures.role' if 'amount' in roles else 'NULL'} AS measure",
        *(f"{text} AS {role}_text" for role, text in texts.items()),
        *(f"raw.{role} AS raw_{role}" for role in roles),
    ]
    values = ", ".join(f"{style.sql(f'{role}_text')} AS {role}" for role in texts)
    cases = " ".join(f"WHEN {condition} THEN '{name}'" for name, condition in faults.items())
    return f"""SELECT *, CASE {cases} END AS fault FROM (SELECT *, {values} FROM (
        SELECT row, raw.fault AS shape_fault, origins.month AS origin,
            origins.fault AS origin_fault,
            {valuation} AS valuation, {day} AS day, {time} AS time, {late} AS time_fault,
            {", ".join(fields)}
        FROM raw {joins}))"""


def _reject(
    con: Connection, header: Header, texts: Mapping[str, str], where: str, notes: list[str]
) -> None:
    """Keep the faulty rows with their reasons, apart from total rows, which are only noted."""
    keys = [role for role in header.roles if role not in NUMERIC]
    total = " OR ".join(f"regexp_full_match(raw_{role}, $total)" for role in keys)
    unplaced = " OR ".join(
        f"raw_{role} = '' OR regexp_full_match(raw_{role}, $total)"
        for role in keys
        if role in ("origin", *TIMES)
    )
    cursor = con.sql(
        f"""SELECT *, ({unplaced}) AND ({total}) AS is_total
        FROM parsed WHERE fault IS NOT NULL ORDER BY row LIMIT {limits.REJECTED_ROWS + 1}""",
        params={"total": TOTAL},
    )
    found = cursor.to_arrow_table()
    rows = found.to_pylist()
    reasons = [_reason(row, header) for row in rows]
    if len(rows) > limits.REJECTED_ROWS:
        raise InputError(
            f"{where}: more than {limits.REJECTED_ROWS:,} rows cannot be read. The first is row "
            f"{rows[0]['row']}: {reasons[0][1]}"
        )
    if totals := sorted({row["row"] for row in rows if row["is_total"]}):
        notes.append(f"{where}: passed over totals in {row_list(totals)}.")
    contents = [
        ", ".join(f"{role}={row[f'raw_{role}'][: limits.NAME_LENGTH]}" for role in header.roles)
        for row in rows
    ]
    kinds, words = zip(*reasons, strict=True)
    for name, values in {"kind": kinds, "reason": words, "content": contents}.items():
        found = found.append_column(name, [list(values)])
    con.register("faulty", found)
    kept = ", ".join(role for role in texts if role in VALUES) or "NULL AS paid"
    con.execute(
        f"""INSERT INTO rejects BY NAME SELECT $file AS file, row, origin, {kept},
            kind, reason, content,
            CASE WHEN shape_fault IS NULL THEN valuation END AS valuation,
            CASE WHEN fault = 'segment' OR trim(segment) = '' THEN $nobody
                ELSE left({_name("segment")}, {limits.NAME_LENGTH}) END AS segment,
            nullif(left({_name("line")}, {limits.NAME_LENGTH}), '') AS line
        FROM faulty WHERE NOT is_total""",
        {"file": where, "nobody": NO_SEGMENT},
    )


def _reason(row: Mapping[str, str], header: Header) -> tuple[str, str]:
    """The check that a faulty row fails, and what to do about it."""
    fault = row["fault"]
    time = next((role for role in TIMES if role in header.roles), "origin")

    def cell(role: str) -> str:
        return f"{header.name(role)} '{row[f'raw_{role}'][:60]}'"

    match fault:
        case "shape":
            return "row_keys", f"{row['shape_fault']}. Quote any field that holds the delimiter."
        case "segment" | "line" | "claim":
            state = f"longer than {limits.NAME_LENGTH} bytes" if row[fault].strip() else "empty"
            return "row_keys", f"{header.name(fault)} is {state}. Give the {fault}'s name."
        case "origin" | "time":
            role = time if fault == "time" else fault
            return "row_keys", f"{cell(role)} {row[f'{fault}_fault']}. Correct it."
        case "measure":
            return (
                "row_keys",
                f"{cell('measure')} is no measure. "
                "Call it paid, reported, incurred or case movement.",
            )
        case "early":
            return (
                "valuation_before_origin",
                f"{cell(time)} is before {cell('origin')}. Correct one of them.",
            )
        case "empty":
            return "amounts", "it has no amount. Enter one, or 0."
    role = fault if fault in header.roles else "amount"
    under = f" under '{row[f'raw_{time}']}'" if header.layout == "wide" else ""
    return (
        "amounts",
        f"{cell(role)}{under} is not a finite number in the style of the others. Correct it.",
    )
