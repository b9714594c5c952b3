"""Read claims from a table, files or a database, with no configuration file and no store."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ladderflow import chainladder_triangle
from schemas.address import ADDRESS
from schemas.base import Settings
from schemas.calendar import Grain
from schemas.config import YearEnd
from schemas.errors import InputError
from schemas.measures import COUNTS, MEASURES, NET_AMOUNTS
from schemas.periods import parse_as_of
from schemas.question import Question, merged
from schemas.reinsurance import ClaimsWanted
from schemas.source import Source, WithPremium
from tasks.ingest.read import cut_table, read_source
from tasks.ingest.step1_open.block import Block
from tasks.ingest.step1_open.frames import is_table, table_block
from tasks.ingest.step3_load.claim_reader import ClaimDetail
from tasks.ingest.step3_load.ledger import Ledger
from tasks.ingest.step4_cut.book import Book, rejection
from tasks.ingest.step4_cut.cut import cut
from tasks.validate.verdict import first_of

Claims = pd.DataFrame | str | os.PathLike[str] | Any  # or any Arrow table, or a Triangle


class ReadOptions(Settings):
    """The configuration's keys that say how to read the claims."""

    as_of: Any = None
    grain: Grain | None = None
    year_end: YearEnd | None = None
    layout: Any = None
    columns: dict[str, Any] | None = None
    source: dict[str, Any] = {}

    def day(self, stated: int | None = None) -> date | None:
        """The as-of date, which may be given as a period. `stated` is the claims' own year end."""
        year_end = self.year_end or stated or 12
        return None if self.as_of is None else parse_as_of(self.as_of, year_end)

    @property
    def source_keys(self) -> dict[str, Any]:
        """The configuration's `source` block, with `layout` and `columns` moved into it."""
        own = self.model_dump(include={"layout", "columns"}, exclude_none=True)
        return merged(own, self.source) if "columns" in self.source else self.source | own


def place_of(claims: str) -> dict[str, str]:
    """The `source` entry for the claims: `url` for a database's address, and otherwise `path`."""
    return {"url" if ADDRESS.match(claims) else "path": claims}


def _apart(source: dict[str, Any]) -> tuple[dict[str, Any], Block | None]:
    """The `source` block, and apart from it any table in memory that it gives for `premium`."""
    given = source.get("premium")
    keys = dict(given) if isinstance(given, Mapping) else {"path": given}
    path = keys.get("path")
    if isinstance(path, os.PathLike):
        return source | {"premium": keys | {"path": os.fspath(path)}}, None
    if not is_table(path):
        return source, None
    block = table_block(path, premium=True)
    return source | {"premium": keys | {"path": block.where}}, block


@contextmanager
def opened(
    claims: Claims, settings: Mapping[str, Any], wanted: ClaimsWanted | None = None
) -> Iterator[tuple[Ledger, Book]]:
    """Read files or a database, and yield their ledger and its book at the as-of date."""
    place = os.fspath(claims) if isinstance(claims, os.PathLike) else claims
    if not isinstance(place, str):
        raise InputError(
            f"Cannot read claims from {type(claims).__name__}. Give a path, a database's address, "
            "a pandas DataFrame or Series, a table that speaks Arrow, or a chainladder Triangle."
        )
    options = ReadOptions.parse(dict(settings), "settings")
    keys, premiums = _apart(options.source_keys)
    source = Source.parse(keys | place_of(place), "source")
    with read_source(
        source, Path(), options.day(), options.year_end, None, premiums, ClaimDetail(wanted)
    ) as ledger:
        yield ledger, cut(ledger, options.day(ledger.year_end), options.grain)


def read_book(
    claims: Claims, settings: Mapping[str, Any], wanted: ClaimsWanted | None = None
) -> Book:
    """Read the claims as a book at the as-of date. Unreadable rows are in its `rejected`."""
    options = ReadOptions.parse(dict(settings), "settings")
    if chainladder_triangle.is_triangle(claims):
        frame, own, notes = chainladder_triangle.as_frame(claims)
        both = {key: own[key] | dict(settings.get(key) or {}) for key in ("columns", "source")}
        book = read_book(frame, own | dict(settings) | both, wanted)
        return replace(book, notes=(*notes, *book.notes))
    if is_table(claims):
        keys, premiums = _apart(options.source_keys)
        source, table = WithPremium.parse(keys, "source"), table_block(claims)
        day = options.day(table.year_end)
        return cut_table(
            table, source, day, options.year_end, options.grain, premiums, ClaimDetail(wanted)
        )
    with opened(claims, settings, wanted) as (_, book):
        return book


def read_whole(claims: Claims, settings: Mapping[str, Any]) -> Book:
    """Read the claims as a book, or raise an InputError if any row cannot be read."""
    book = read_book(claims, settings)
    if messages := [message for rows in rejections(book).values() for message in rows]:
        raise unread(book, messages)
    return book


def unread(book: Book, messages: list[str]) -> InputError:
    """The error for some rejected rows, with the answers if a setting could let them be read."""
    answers = [answer for question in book.doubts.on_rows[:1] for answer in question.answers]
    return Question(first_of(messages), answers) if answers else InputError(first_of(messages))


def rejections(book: Book) -> dict[str, list[str]]:
    """Each segment's rejected rows, in words."""
    found: dict[str, list[str]] = {}
    for row in book.rejected.to_dict("records") if len(book.rejected) else ():
        message = rejection(row["file"], row["row"], row["reason"])
        found.setdefault(row["segment"], []).append(message)
    return found


def native(book: Book) -> pd.DataFrame:
    """A book's triangles in the long form, without the measures that the book lacks."""
    frame = book.triangles
    amounts = [
        name for name in (*MEASURES, "premium", *COUNTS, *NET_AMOUNTS) if frame[name].notna().any()
    ]
    return frame[["segment", "line", "origin", "valuation", *amounts]]
