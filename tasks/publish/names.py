"""Names and amounts as a board reads them. Tables and settings keep the originals."""

import re
from dataclasses import dataclass
from typing import Self

import pandas as pd

from tasks.ingest.step2_understand.table import DEFAULT_NAME
from tasks.methods.registry import METHODS

MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
STATED = re.compile(r"(?i)(?:\bin\s+)?\b(thousand|million|billion)s?\b(?:\s+of\b)?")


def readable(name: str) -> str:
    """`workers_compensation` as "Workers compensation". A name with a capital is left alone."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*(?:[ ,].*)?", name):
        return name
    first, space, rest = name.partition(" ")
    return first.replace("_", " ").capitalize() + space + rest


def place(segment: str | None, line: str | None) -> str:
    """A segment and a line, without those that the source did not name."""
    names = [segment, line and readable(line) if line != DEFAULT_NAME else None]
    return ", ".join(n for n in names if n and n != DEFAULT_NAME) or "The whole book"


def method(model: str) -> str:
    """`bf` as "the Bornhuetter-Ferguson method"."""
    return f"the {METHODS[model].title}" if model in METHODS else model


def printed(amount: float | None, decimals: int, signed: bool = False) -> str:
    """An amount as the report prints it. One that is not known is a dash."""
    if amount is None or pd.isna(amount):
        return "\N{EN DASH}"
    rounded = round(amount, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}"


@dataclass(frozen=True, slots=True)
class Scale:
    """The unit of the report's first page."""

    divisor: float
    decimals: int
    unit: str

    @classmethod
    def of(cls, total: float, units: str | None, decimals: int) -> Self:
        """The unit in which a `total`, which is in the book's `units`, has three to five digits."""
        stated = STATED.search(units or "")
        multiple = MULTIPLES[stated[1].lower()] if stated else 1.0
        word = "billion" if abs(total) * multiple >= 1e10 else "million"
        if not abs(total) * multiple >= 2e6 or MULTIPLES[word] <= multiple:
            return cls(1.0, decimals, units or "")
        divisor = MULTIPLES[word] / multiple
        currency = " ".join(STATED.sub("", units or "").split()).strip(" ,()")
        return cls(divisor, 1 if abs(total) >= 100 * divisor else 2, f"{word} {currency}".strip())

    def __call__(self, value: float | None, signed: bool = False) -> str:
        """An amount in this unit, without the unit's name."""
        return printed(value and value / self.divisor, self.decimals, signed)
