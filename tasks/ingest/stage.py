"""Ingest a book into a draft run, and read it back for the later stages."""

from contextlib import suppress
from pathlib import Path

from schemas import tables
from schemas.calendar import month_end, month_number
from schemas.config import Config
from schemas.errors import InputError
from store import files
from store.draft import Draft
from store.store import Store
from tasks import provenance
from tasks.ingest import arrival
from tasks.ingest.kept import keep
from tasks.ingest.read import find_files, read_source
from tasks.ingest.step4_cut.book import Book
from tasks.ingest.step4_cut.cut import cut
from tasks.rows import from_frame

ACCOUNT = ("rejected", "reconciliation", "reading")
YEAR_ENDS = 10  # of the claims development table, as far back as IFRS 17 asks


def ingest_book(draft: Draft, config: Config, folder: Path, wait: bool = False) -> None:
    """Store the triangles, and the same data as it stood at the previous run's date.

    With `wait`, a source that seems less complete than the previous run's raises NotArrivedError,
    so that the run tries again.
    """
    store, as_of = draft.store, draft.request.as_of
    restated = restated_monthly = None
    doubts: list[str] = []
    found = find_files(config.source, folder, as_of)
    with read_source(config.source, folder, as_of, config.year_end, found) as ledger:
        book = cut(ledger, as_of, config.grain)
        calendar = book.calendar
        if opening := store.before(calendar.as_of):
            if wait:
                arrival.require_whole_lines(found, opening)
            doubts = store.history(opening.as_of).doubts()
            doubts += arrival.absent_lines(book, opening, len(ledger.inputs()), wait)
            # The file may lack that diagonal; the movement analysis then says so.
            with suppress(InputError):
                earlier = cut(ledger, opening.as_of, opening.manifest.grain)
                restated, restated_monthly = _put(store, earlier)
    triangles, monthly = _put(store, book)
    history = {close.as_of: close for close in store.histories() if close.as_of < calendar.as_of}
    year_before = history.get(month_end(month_number(calendar.as_of) - 12))
    year_ends = [close for day, close in history.items() if day.month == calendar.year_end]
    draft.begin(
        as_of=calendar.as_of,
        grain=calendar.grain,
        year_end=calendar.year_end,
        stated_year_end=config.year_end,
        title=config.title,
        units=config.units,
        source=config.source.model_dump(mode="json", exclude_defaults=True),
        inputs=ledger.inputs(),
        whole_lines=set(arrival.line_ends(found).values()) == {True},
        # A database has no file to keep, and its premiums alone would not give the book.
        kept=keep(store, found) if config.keep_sources and config.source.path else {},
        input_notes=book.notes,
        triangles=triangles,
        identity=files.identity(store.triangles(triangles)),
        monthly=monthly,
        opening=opening.id if opening else None,
        opening_doubts=doubts,
        year_before=year_before.of_record.id if year_before else None,
        year_ends=[close.of_record.id for close in year_ends[-YEAR_ENDS:]],
        restated=restated,
        restated_monthly=restated_monthly,
        libraries=provenance.libraries(),
        code=provenance.code_version(),
        release=provenance.release(),
    )
    draft.put_tables(
        {name: from_frame(getattr(book, name), tables.TABLES[name]) for name in ACCOUNT}
    )


def _put(store: Store, book: Book) -> tuple[str, str | None]:
    """Store a book's triangles and any monthly detail, and return the hash of each."""
    runs = [run.manifest for run in reversed(store.history(book.calendar.as_of).runs)]
    cells = from_frame(book.triangles, tables.TRIANGLES)
    triangles = store.put_triangles(cells, like=[run.triangles for run in runs])
    if book.monthly.empty:
        return triangles, None
    detail = from_frame(book.monthly, tables.MONTHLY)
    return triangles, store.put_triangles(detail, tables.MONTHLY, [run.monthly for run in runs])


def ingested_book(draft: Draft) -> Book:
    """Read back the book that `ingest_book` stored in a draft."""
    manifest = draft.manifest
    return Book(
        calendar=manifest.calendar,
        triangles=draft.store.triangles(manifest.triangles).to_pandas(),
        monthly=draft.store.monthly(manifest.monthly).to_pandas(),
        notes=tuple(manifest.input_notes),
        **{name: table.to_pandas() for name, table in draft.tables(*ACCOUNT).items()},
    )
