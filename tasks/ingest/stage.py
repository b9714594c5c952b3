"""Ingest a book into a draft run, and read it back for the later stages."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from schemas import tables
from schemas.calendar import month_end, month_number
from schemas.config import Config
from schemas.errors import InputError
from schemas.manifest import ClaimsAsked
from schemas.reinsurance import ClaimsWanted
from store import files
from store.draft import Draft
from store.store import Store
from tasks import provenance
from tasks.ingest import arrival
from tasks.ingest.kept import files_to_read, keep
from tasks.ingest.read import FilesByPath, read_source
from tasks.ingest.step3_load.claim_reader import ClaimDetail
from tasks.ingest.step3_load.ledger import Ledger
from tasks.ingest.step4_cut.book import Book
from tasks.ingest.step4_cut.claim_movements import claim_movements
from tasks.ingest.step4_cut.cut import cut
from tasks.rows import from_frame

ACCOUNT = ("rejected", "reconciliation", "reading")
YEAR_ENDS = 15  # as far back as the triangles of Solvency II go; IFRS 17 asks for ten


def ingest_book(
    draft: Draft,
    config: Config,
    folder: Path,
    wanted: ClaimsWanted | None = None,
    wait: bool = False,
) -> None:
    """Store the triangles, and the same data as it stood at the previous run's date.

    `wanted` is what the run's parameters need of single claims. What those of the opening run need
    is added.

    With `wait`, a source that seems less complete than the previous run's raises NotArrivedError,
    so that the run tries again.
    """
    store, as_of = draft.store, draft.request.as_of
    restated = restated_monthly = None
    doubts: list[str] = []
    with (
        files_to_read(config, folder, as_of) as found,
        _read(store, config, folder, as_of, found, wanted) as (ledger, book),
    ):
        calendar, asked = book.calendar, ledger.claims.detail.wanted
        opening = store.before(calendar.as_of)
        movements = claim_movements(ledger, calendar, opening.as_of if opening else None)
        if opening:
            if wait:
                arrival.require_whole_lines(found, opening)
            doubts = store.history(opening.as_of).doubts()
            doubts += arrival.absent_lines(book, opening, len(ledger.inputs()), wait)
            # The file may lack that diagonal; the movement analysis then says so.
            with suppress(InputError):
                earlier = cut(ledger, opening.as_of, opening.manifest.grain, single=False)
                restated, restated_monthly = _put(store, earlier)
        kept = keep(store, found) if config.keep_sources else {}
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
        kept=kept,
        input_notes=book.notes,
        triangles=triangles,
        identity=files.identity(store.triangles(triangles)),
        monthly=monthly,
        claims=_put_claims(store, book),
        claims_asked=ClaimsAsked.of(asked) if asked else None,
        has_claim_numbers=book.has_claim_numbers,
        has_events=book.has_events,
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
        | {"claim_movements": from_frame(movements, tables.CLAIM_MOVEMENTS)}
    )


@contextmanager
def _read(
    store: Store,
    config: Config,
    folder: Path,
    as_of: date | None,
    found: FilesByPath,
    own: ClaimsWanted | None,
) -> Iterator[tuple[Ledger, Book]]:
    """The ledger and its book, with the single claims that this run and its opening run need.

    With no as-of date only the data tells which run that is, so the source may be read twice.
    """

    def needed(day: date) -> ClaimsWanted | None:
        opening = store.before(day)
        theirs = store.parameters(opening.manifest.parameters).claims_wanted if opening else None
        return ClaimsWanted.of_all([own, theirs])

    wanted = needed(as_of or date.max)
    while True:
        detail = ClaimDetail(wanted, movements=True, numbers=config.keep_claim_numbers)
        with read_source(
            config.source, folder, as_of, config.year_end, found, None, detail
        ) as ledger:
            book = cut(ledger, as_of, config.grain)
            if (wanted := needed(book.calendar.as_of)) == detail.wanted:
                yield ledger, book
                return


def _put_claims(store: Store, book: Book) -> str | None:
    """Store a book's single claims, if it has that table, and return their hash."""
    if book.claims is None:
        return None
    like = [run.manifest.claims for run in reversed(store.history(book.calendar.as_of).runs)]
    return store.put_triangles(from_frame(book.claims, tables.CLAIMS), tables.CLAIMS, like)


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
        claims=draft.store.claims(manifest.claims).to_pandas() if manifest.claims else None,
        has_claim_numbers=manifest.has_claim_numbers,
        has_events=manifest.has_events,
        **{name: table.to_pandas() for name, table in draft.tables(*ACCOUNT).items()},
    )
