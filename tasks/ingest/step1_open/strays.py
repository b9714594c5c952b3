"""Measure a sheet before it is read, since its reader holds every cell from A1 to the last."""

from array import array
from dataclasses import dataclass

import numpy as np

from core.types import Flags, Ints
from tasks.ingest import limits
from tasks.ingest.step1_open.block import column_letters

GAPS = (1_000, 100)  # the empty rows, or columns, beyond which a cell is far from the others
MOST, MOST_IN_A_ROW = 10, 2  # any more may be a table, or a row of one
SMALL = 200_000  # cells, up to which a sheet is read whole
ROW_COST = 8  # an empty row takes as much memory as so many cells


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Extent:
    """How much of a sheet to read."""

    height: int
    width: int
    strays: list[str]  # the addresses of the cells that are left out
    cuts: Ints  # where each of those starts and ends in the sheet's bytes
    too_large: bool  # then all its cells are cut


class Room:
    """The empty cells that one workbook's sheets may span between them."""

    def __init__(self) -> None:
        self.left = limits.EMPTY_CELLS

    def measure(self, places: "array[int]") -> Extent:
        """A sheet's extent. `places` has each value's row, column, first byte and end, in turn."""
        cells = np.frombuffer(places, np.int64).reshape(-1, 4)
        stray = _strays(cells)
        height, width = (int(cells[~stray, k].max(initial=-1)) + 1 for k in (0, 1))
        excess = max(height * (width + ROW_COST) - limits.CELLS_A_VALUE * len(cells), 0)
        too_large = excess > self.left or height * width > limits.SHEET_CELLS
        self.left -= 0 if too_large else excess
        return Extent(
            height=height,
            width=width,
            strays=[f"{column_letters(column)}{row + 1}" for row, column in cells[stray, :2]],
            cuts=cells[stray | too_large, 2:],
            too_large=too_large,
        )


def _strays(cells: Ints) -> Flags:
    """Flag a few lone values that lie far from all the others."""
    stray = np.zeros(len(cells), dtype=bool)
    if not len(cells) or np.prod(cells[:, :2].max(axis=0) + 1) <= max(SMALL, 2 * len(cells)):
        return stray
    for along, gap in zip(cells.T, GAPS, strict=False):
        used = np.unique(along)
        for edge in used[:-1][np.diff(used) > gap]:
            far = along > edge
            if far.sum() <= MOST and _are_lone(cells[far]):
                stray |= far
                break
    return stray


def _are_lone(cells: Ints) -> bool:
    return bool(np.unique(cells[:, 0], return_counts=True)[1].max() <= MOST_IN_A_ROW)
