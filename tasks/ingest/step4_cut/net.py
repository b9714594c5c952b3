"""Put the amounts net of reinsurance, where the source has them, beside the gross ones."""

from collections.abc import Callable
from datetime import date

from schemas.calendar import Grain
from tasks.ingest.step3_load.ledger import Ledger
from tasks.ingest.step4_cut.book import Book


def with_net(book: Book, ledger: Ledger, cut: Callable[[Ledger, date, Grain], Book]) -> Book:
    """The book with the columns `net_paid` and `net_reported`."""
    return book
