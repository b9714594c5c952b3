"""A source's ledger: open it, understand it, and load it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from schemas.calendar import Grain
from schemas.manifest import InputFile
from schemas.source import PremiumSource, Reading, Source, WithPremium
from tasks.ingest.step1_open import formats
from tasks.ingest.step1_open.files import File, find
from tasks.ingest.step1_open.formats import Opened
from tasks.ingest.step2_understand.table import Understanding
from tasks.ingest.step2_understand.understand import understand
from tasks.ingest.step3_load.ledger import Form, Ledger
from tasks.ingest.step3_load.load import load
from tasks.ingest.step4_cut.book import Book
from tasks.ingest.step4_cut.cut import cut
from tasks.ingest.step4_cut.plain import cut_plain

Found = dict[str, list[File]]
SHARED = {"date_order", "decimal", "encoding", "first_origin"}  # with a file of premiums


class Understood(NamedTuple):
    """What `load` takes."""

    source: Understanding
    form: Form
    inputs: Callable[[], list[InputFile]]


def find_files(source: Source, folder: Path, as_of: date | None) -> Found:
    """Those of the claims and of the premiums, by the path that names them."""
    paths = [part.path for part in (source, source.premium) if part and part.path]
    return {path: find(path, folder, as_of) for path in paths}


@contextmanager
def read_source(
    source: Source,
    folder: Path,
    as_of: date | None,
    year_end: int | None,
    found: Found | None = None,
) -> Iterator[Ledger]:
    """Of files or a query. `as_of` only fills in their path, or its parameter.

    `found` has the files of the paths that need not be looked for.
    """
    opener = partial(formats.open_source, folder=folder, as_of=as_of, found=found or {})
    with load(*_understood(opener(source), source, opener, year_end)) as ledger:
        yield ledger


@contextmanager
def read_frame(
    frame: pd.DataFrame, settings: WithPremium, as_of: date | None, year_end: int | None
) -> Iterator[Ledger]:
    """Of a DataFrame."""
    with load(*_understood_frame(frame, settings, as_of, year_end)) as ledger:
        yield ledger


def cut_frame(
    frame: pd.DataFrame,
    settings: WithPremium,
    as_of: date | None,
    year_end: int | None,
    grain: Grain | None,
) -> Book:
    """A DataFrame's book at one date, for which plain triangles need no ledger."""
    source, form, inputs = _understood_frame(frame, settings, as_of, year_end)
    if book := cut_plain(source, form, as_of, grain):
        return book
    with load(source, form, inputs) as ledger:
        return cut(ledger, as_of, grain)


def _understood_frame(
    frame: pd.DataFrame, settings: WithPremium, as_of: date | None, year_end: int | None
) -> Understood:
    opener = partial(formats.open_source, folder=Path(), as_of=as_of, found={})
    return _understood(formats.open_frame(frame), settings, opener, year_end)


def _understood(
    claims: Opened,
    settings: WithPremium,
    opener: Callable[[PremiumSource], Opened],
    year_end: int | None,
) -> Understood:
    sources: list[Opened] = [claims]
    premium: tuple[Opened, Reading] | None = None
    if settings.premium:
        # What was only pinned from the claims says nothing of another file.
        shared = settings.model_dump(include=SHARED - set(settings.pinned), exclude_none=True)
        own = settings.premium.model_copy(
            update={k: v for k, v in shared.items() if getattr(settings.premium, k) is None}
        )
        premium = (opener(own), own)
        sources.append(premium[0])
    try:
        understood = understand(claims, settings, year_end, premium)
    finally:  # a file that is still being written explains any fault in it
        for file in (file for source in sources for file in source.files):
            file.require_unchanged()
    return Understood(
        understood,
        Form.of(understood, year_end, settings.assume_complete),
        lambda: [record for source in sources for record in source.record()],
    )
