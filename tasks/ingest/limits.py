"""Bounds far above real use, so that a wrong file is refused quickly. docs/input.md lists them."""

from schemas.periods import YEARS as YEARS

ORIGINS = 600  # periods from a book's first origin to the as-of date
LINES = 100  # in one segment
CELLS = 20_000_000  # in all triangles together
NAME_LENGTH = 500
ROW_LENGTH = 1_000_000
COLUMNS = 2_000
TITLE_ROWS = 100
DISTINCT_DATES = 200_000
REJECTED_ROWS = 100_000
WORKBOOK_BYTES = 500_000_000  # unpacked
SHEET_CELLS = 50_000_000  # from A1 to a sheet's farthest value
CELLS_A_VALUE = 20  # that a sheet may span for each value that it holds
EMPTY_CELLS = 4_000_000  # that a workbook's sheets may span beyond those
GRID_CELLS = 5_000_000  # of a text file of wide triangles
AMOUNT = 10**18
