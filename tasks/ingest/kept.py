"""Keep a run's source files in the store, and read them again from there."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from schemas.config import Config
from schemas.errors import StoreError
from schemas.manifest import InputFile, Manifest
from schemas.source import Source
from store import files
from store.store import Store
from tasks.ingest.read import FilesByPath, find_files, read_source
from tasks.ingest.step1_open.files import BLOCK, SourceFile, look_at
from tasks.ingest.step1_open.query_file import QUERY, write_rows
from tasks.ingest.step3_load.claim_reader import ClaimDetail
from tasks.ingest.step4_cut.book import Book
from tasks.ingest.step4_cut.cut import cut


@contextmanager
def files_to_read(config: Config, folder: Path, as_of: date | None) -> Iterator[FilesByPath]:
    """The source's files. If the rows of a query are to be kept, they become one of them."""
    found = find_files(config.source, folder, as_of)
    if not (config.keep_sources and config.source.url):
        yield found
        return
    from tasks.ingest.step1_open.database import query_block  # SQLAlchemy is slow to import

    with TemporaryDirectory(prefix="ladderflow-") as scratch:
        file = write_rows(*query_block(config.source, folder, as_of), Path(scratch, "rows"))
        yield found | {QUERY: [file]}


def keep(store: Store, found: FilesByPath) -> dict[str, list[InputFile]]:
    """Copy each source file into the store once, under its hash. Returns the files' records."""
    for file in (file for matches in found.values() for file in matches):
        if not (path := store.source_path(file.sha256)).exists():
            files.write_parts(path, _parts(file))
    return {pattern: [file.record() for file in matches] for pattern, matches in found.items()}


def _parts(file: SourceFile) -> Iterator[bytes]:
    with file.path.open("rb") as stream:
        while part := stream.read(BLOCK):
            yield part
    file.require_unchanged()


def read_again(store: Store, manifest: Manifest) -> Book:
    """Read a run's book from its kept files, with the settings that the run had."""
    found: FilesByPath = {}
    for pattern, kept in manifest.kept.items():
        for file in kept:
            path = store.source_path(file.sha256)
            if not path.is_file() or files.digest_of_file(path) != file.sha256:
                raise StoreError(
                    f"{path}, the copy of {file.name}, is missing or altered. Restore it from a "
                    "backup."
                )
            found.setdefault(pattern, []).append(look_at(path, file.name))
    source, as_of = Source.model_validate(manifest.source), manifest.as_of
    detail = ClaimDetail(manifest.claims_wanted)
    with read_source(
        source, Path(), as_of, manifest.stated_year_end, found, None, detail
    ) as ledger:
        return cut(ledger, as_of, manifest.grain)
