"""How a table is declared. `schemas.tables` has the declarations."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa


class Stage(Enum):
    """The stage of a run that writes a table. Each value is its heading in docs/tables.md."""

    FIT = "By segment"
    BOOK = "For the whole book"
    NET = "Net of reinsurance"
    HISTORY = "Beside earlier runs"
    READING = "Reading and validation"
    CLAIMS = "The claims"  # stored once, apart from the runs that use them


class Unit(Enum):
    """What a column holds, which decides its type and how it is printed."""

    TEXT = "text"
    DATE = "date"
    FLAG = "true or false"
    WHOLE = "whole number"
    AMOUNT = "amount"
    RATIO = "ratio"
    SHARE = "share of 1"


TYPES = {Unit.TEXT: pa.string(), Unit.DATE: pa.date32(), Unit.FLAG: pa.bool_()}
TYPES[Unit.WHOLE] = pa.int64()


class Column(NamedTuple):
    """A column, with its meaning for the manual."""

    name: str
    unit: Unit
    meaning: str


@dataclass(frozen=True)
class Table:
    """A table. A new column goes last, which is where an old run gets it, empty."""

    name: str
    stage: Stage
    meaning: str
    columns: list[Column]

    @cached_property
    def schema(self) -> pa.Schema:
        """Its Arrow schema."""
        return pa.schema((c.name, TYPES.get(c.unit, pa.float64())) for c in self.columns)
