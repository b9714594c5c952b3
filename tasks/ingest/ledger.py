"""Read a source into a ledger: exact amounts by month, from which any as-of date can be cut."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from schemas.errors import InputError
from schemas.source import Layout, Reading, Source
from tasks.ingest import direct, entries, files, staging, timing
from tasks.ingest.consolidate import consolidate
from tasks.ingest.files import File
from tasks.ingest.headers import Header, understand
from tasks.ingest.sheets import Sheet, text_of, text_sheet, workbook_sheets
from tasks.ingest.staging import Connection
from tasks.ingest.timing import Timing

MEMORY = "512MB"  # past it, DuckDB spills to a temporary folder


@dataclass(frozen=True, slots=True, kw_only=True)
class Table:
    """One table of claims, as it was understood."""

    where: str
    header: Header
    timing: Timing


@dataclass(slots=True, kw_only=True)
class Ledger:
    """`entries` and `rejects` in DuckDB, with what is known of their source."""

    con: Connection
    name: str
    reading: Reading
    year_end: int | None
    tables: list[Table] = field(default_factory=list)
    files: list[File] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def layout(self) -> Layout:
        """That of its first table."""
        return self.tables[0].header.layout

    @property
    def cumulative(self) -> bool:
        """Whether `entries` holds amounts to date, and not movements."""
        return self.layout != "transactions" and self.tables[0].header.cumulative is not False

    def read(self, source: Reading, found: list[File], premium: bool = False) -> None:
        """Add the tables in these files."""
        for file in found:
            if file.kind == "parquet":
                try:
                    parquet = pq.ParquetFile(file.path)
                    batches = parquet.iter_batches(staging.BATCH)
                    self.read_arrow(parquet.schema_arrow.names, batches, source, file.name, premium)
                except (pa.ArrowException, OSError) as error:
                    raise InputError(
                        f"{file.name} is damaged ({error}). Export it again."
                    ) from None
            elif file.kind == "workbook":
                sheets = workbook_sheets(file, source, premium, self.notes)
                for sheet in sheets:
                    unnamed = (sheet.name or "").rstrip("0123456789 ") in (
                        "Sheet",
                        "Tabelle",
                        "Feuil",
                    )
                    label = sheet.name if len(sheets) > 1 or not unnamed else None
                    if len(found) > 1 and len(sheets) == 1:
                        label = _stem(file)
                    self._read_sheet(file, sheet, label, source, premium)
            else:
                sheet = text_sheet(file, source, premium, self.notes)
                self._read_sheet(
                    file, sheet, _stem(file) if len(found) > 1 else None, source, premium
                )
            file.require_unchanged()
            self.files.append(file)

    def read_arrow(
        self,
        names: list[str],
        batches: Iterable[pa.RecordBatch],
        source: Reading,
        where: str,
        premium: bool = False,
    ) -> None:
        """Add a table whose columns have types."""
        header = understand([text_of(name) for name in names], source, where, premium)
        if header.layout == "wide":
            rows = [
                row
                for batch in batches
                for row in zip(*(c.to_pylist() for c in batch.columns), strict=True)
            ]
            sheet = Sheet(
                where=where,
                name=None,
                header=header,
                header_row=0,
                titles=[],
                rows=lambda: enumerate(rows, start=1),
            )
            staging.stage_wide(self.con, sheet, None, source, self.notes)
        else:
            staging.stage_arrow(self.con, batches, header, where)
        self._load(header, source, where, premium=premium)

    def _read_sheet(
        self, file: File, sheet: Sheet, label: str | None, source: Reading, premium: bool
    ) -> None:
        header, commas = sheet.header, sheet.delimiter == ","
        if direct.suits(file, sheet):
            with suppress(
                duckdb.InvalidInputException, duckdb.IOException, duckdb.OutOfMemoryException
            ):
                self.con.execute(f"SET memory_limit = '{direct.STREAMING_MEMORY}'")
                try:
                    direct.stage_direct(self.con, file, sheet, source.decimal != "comma")
                    if self._load(
                        header, source, sheet.where, premium=premium, commas=commas, numbered=False
                    ):
                        return
                finally:
                    self.con.execute(f"SET memory_limit = '{MEMORY}'")
        if header.layout == "wide":
            staging.stage_wide(self.con, sheet, label, source, self.notes)
        else:
            staging.stage_rows(self.con, sheet, self.notes)
        self._load(header, source, sheet.where, premium=premium, commas=commas)

    def _load(
        self,
        header: Header,
        source: Reading,
        where: str,
        *,
        premium: bool,
        commas: bool = False,
        numbered: bool = True,
    ) -> bool:
        when = timing.settle(self.con, header, source, self.year_end, where)
        loaded = entries.load(
            self.con,
            header,
            when,
            source,
            where,
            commas=commas,
            numbered=numbered,
            premium_file=premium,
            notes=self.notes,
        )
        if loaded and not premium:
            self.notes += header.notes
            self.tables.append(Table(where=where, header=header, timing=when))
            _require_alike(self.tables[0], self.tables[-1])
        return loaded


def _stem(file: File) -> str:
    return Path(file.path.name.removesuffix(".gz")).stem


def _require_alike(first: Table, other: Table) -> None:
    def kind(table: Table) -> str:
        header = table.header
        if header.layout != "transactions":
            return "incremental triangles" if header.cumulative is False else "cumulative triangles"
        amounts = sorted(header.roles.keys() & set(staging.NUMERIC) - {"premium"})
        return f"{'balances' if header.cumulative else 'transactions'} of {', '.join(amounts)}"

    # A measure that one ledger lacks would count as no movement, unless it has a file of its own.
    a, b = (set(kind(table).replace(",", "").split()[2:]) for table in (first, other))
    same = kind(first) == kind(other) or (a and b and not a & b)
    if not same:
        raise InputError(
            f"{first.where} holds {kind(first)}, but {other.where} holds {kind(other)}. "
            "A book's files must be of one kind: narrow the path, or name the columns alike."
        )
    if ("segment" in first.header.roles) != ("segment" in other.header.roles):
        raise InputError(
            f"Only one of {first.where} and {other.where} has a segment column. Add it to both."
        )


@contextmanager
def _ledger(name: str, reading: Reading, year_end: int | None) -> Iterator[Ledger]:
    with tempfile.TemporaryDirectory(prefix="ladderflow-") as spill:
        settings: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,  # it would fetch them from the internet
            "autoload_known_extensions": False,
            "memory_limit": MEMORY,
            "threads": 1,  # more cost more CPU in all, and each needs buffers of its own
            "temp_directory": spill,
        }
        with duckdb.connect(config=settings) as con:
            con.execute("SET enable_progress_bar = false")
            entries.create_tables(con)
            try:
                yield Ledger(con=con, name=name, reading=reading, year_end=year_end)
            except duckdb.OutOfRangeException:
                raise InputError(
                    f"The amounts in {name} are too large to add. State them in thousands."
                ) from None


def _finish(ledger: Ledger) -> Ledger:
    header = ledger.tables[0].header
    consolidate(
        ledger.con, ledger.layout == "transactions", header.cumulative, ledger.name, ledger.notes
    )
    return ledger


@contextmanager
def open_source(
    source: Source, folder: Path, as_of: date | None, year_end: int | None
) -> Iterator[Ledger]:
    """The ledger of a source's files. `as_of` only fills in their path."""
    claims = files.find(source.path, folder, as_of)
    name = claims[0].name if len(claims) == 1 else source.path
    with _ledger(name, source, year_end) as ledger:
        ledger.read(source, claims)
        if source.premium:
            styles = {"date_order", "decimal", "encoding"}
            shared = source.model_dump(include=styles) | source.premium.model_dump(
                exclude_none=True, exclude={"path"}
            )
            ledger.read(
                Reading(**shared), files.find(source.premium.path, folder, as_of), premium=True
            )
        yield _finish(ledger)


@contextmanager
def open_frame(frame: pd.DataFrame, reading: Reading, year_end: int | None) -> Iterator[Ledger]:
    """The ledger of a DataFrame. Its index counts if it has names, or if all else is ages."""
    ages_only = not any(isinstance(name, str) and not name[:1].isdigit() for name in frame.columns)
    if any(frame.index.names) or (ages_only and not isinstance(frame.index, pd.RangeIndex)):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    columns = []
    for _, column in frame.items():
        if column.dtype == object or isinstance(column.dtype, pd.PeriodDtype):
            texts = [None if pd.isna(cell) else staging.cell_text(cell) for cell in column]
            columns.append(pa.array(texts, pa.string()))
        else:
            columns.append(pa.Array.from_pandas(column))
    names = [str(name) for name in frame.columns]
    with _ledger("the DataFrame", reading, year_end) as ledger:
        ledger.read_arrow(names, pa.table(columns, names=names).to_batches(), reading, ledger.name)
        yield _finish(ledger)
