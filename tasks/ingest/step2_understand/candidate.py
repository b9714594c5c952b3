"""A table that has been found, before its meaning is settled."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from schemas.source import Layout, Reading
from tasks.ingest.step1_open.block import Block
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.body import Body
from tasks.ingest.step2_understand.evidence import Clue

T = TypeVar("T")


def held(address: str, block: Block, settings: Reading) -> str | None:
    """What `source.holds` says of a table: by its address, or else its sheet's or file's name."""
    keys = filter(None, (address, address.rpartition("!")[2], block.sheet, block.file_name))
    return next((settings.holds[key] for key in keys if key in settings.holds), None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidate:
    """A table's place, rows, headings and titles, before the meaning of its amounts is known."""

    block: Block
    place: str  # the block, and where the table lies in it if it holds several
    layout: Layout
    body: Body
    names: dict[str, str]  # the heading of each of the body's columns
    time_role: str | None  # valuation, age or development; a file of premiums may have none
    stated: frozenset[str]  # the roles that the user gave
    titles: list[str]  # its own, the nearest first
    outer: list[str] = field(default_factory=list)  # those over the whole sheet
    alone: bool = True  # on its sheet
    others: tuple[str, ...] = ()  # the headings of the columns that are not read
    address: str = ""  # of a wide table: a `source.range` for it alone, such as Motor!A2:E6
    estimate: str = ""  # the title of an annual report's estimates, which are incurred claims
    basis: str = ""  # gross, net or ceded, for a part of a source that has several
    # The heading of each column of the body that is net or ceded, by its role, such as `net_paid`.
    reinsured: dict[str, str] = field(default_factory=dict)

    @property
    def where(self) -> str:
        """The file and sheet, as rejected rows name them."""
        return self.block.where

    @property
    def ledger(self) -> bool:
        """Whether the rows are transactions."""
        return self.layout == "transactions"

    def held(self, settings: Reading) -> str | None:
        """What `source.holds` says that the table holds, if anything."""
        return held(self.address, self.block, settings)

    def parts(self, role: str) -> list[str]:
        """The body's columns for a role that may have several."""
        return [column for column in self.names if column.startswith(f"{role} ")]

    def clues(self, vocabulary: dict[T, str]) -> list[Clue]:
        """What the nearest relevant title, the sheet's name and the file's name say of the table.

        A title that says two things is no evidence. A sheet's name is weak evidence where the sheet
        holds several tables, and a file's name always is.
        """
        said = [(title, labels.said_in(title, vocabulary)) for title in (*self.titles, *self.outer)]
        found = [Clue(one[0], f"the title '{title}'") for title, one in said if len(one) == 1][:1]
        if self.estimate and vocabulary is labels.SAYS_MEASURE:
            found = [Clue("incurred", f"the title '{self.estimate}', over years later")]
        names = (("sheet", self.block.sheet, not self.alone), ("file", self.block.file, True))
        for kind, name, weak in names:
            if name and len(one := labels.said_in(name, vocabulary)) == 1:
                found.append(Clue(one[0], f"the {kind}'s name '{name}'", weak))
        return found

    def texts(self) -> Iterator[str]:
        """The table's titles, the nearest first, and then its sheet's name."""
        yield from (*self.titles, *self.outer, *filter(None, [self.block.sheet]))
