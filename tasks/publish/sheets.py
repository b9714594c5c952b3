"""Lay out a workbook's sheets: the summary, tables, forms and triangles."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from schemas.table import Unit
from schemas.tables import columns_of
from tasks.publish.cells import SheetRows, Style, with_cells
from tasks.publish.content import BOUNDS, TRIANGLE, Content

MAX_ROWS = 1_048_575  # Excel's limit, less a line that says what was cut
A4 = 9
FORMATS = {
    **dict.fromkeys((*columns_of(Unit.SHARE), "cv", "risk_share", "previous_loss_ratio"), "0.0%"),
    **dict.fromkeys(("correlation", "score", "p_value", "value"), "#,##0.000"),
}
HEADINGS = {
    "at_stake": "Amount affected",
    "se": "Standard error",
    "process_se": "Process error",
    "estimation_se": "Estimation error",
    "model_se": "Model error",
    "total_se": "Total error",
    "loss_995": "Loss at 99.5%, year 1",
    "cv": "Error over reserve",
    "case": "Case reserves",
    "ibnr": "IBNR",
    "net_se": "Net standard error",
    "discounted_expenses": "Claims handling expenses",
    **{
        f"{m}_{name}": f"{m.capitalize()} {100 * p:g}%"
        for m in ("model", "calibrated")
        for name, p in BOUNDS.items()
    },
}
Facts = Mapping[str, Any]  # a section of the summary
StyledRow = tuple[Sequence[Any], Iterable[Style]]
TriangleCell = tuple[tuple[str, ...], int, float, Style]  # its row's names, and its column


def heading(key: str) -> str:
    """The heading that the workbook shows for a column's key."""
    return HEADINGS.get(key, key.replace("_", " ").capitalize() if key.islower() else key)


class Sheets:
    """A workbook in the making."""

    def __init__(self, content: Content, scratch: str) -> None:
        """The rows wait in the folder `scratch`."""
        self._buffer, self._scratch, self._cells = io.BytesIO(), Path(scratch), list[SheetRows]()
        self._book = xlsxwriter.Workbook(self._buffer, {"in_memory": True})
        manifest = content.manifest
        self._book.set_properties({"title": manifest.title, "created": manifest.started})
        self.amount = "#,##0.00" if content.decimals else "#,##0"
        look = {"bold": True, "bg_color": "#E6EDF3", "text_wrap": True, "valign": "top"}
        self._heading = self._style(look)
        self._over_text = self._style(look | {"indent": 1})
        self._over_figures = self._style(look | {"align": "right"})
        self._day = self._style({"num_format": "yyyy-mm-dd", "align": "right"})

    def close(self) -> bytes:
        """Finish the workbook, and return the file's content."""
        self._book.close()
        for cells in self._cells:
            cells.close()
        return with_cells(self._buffer.getvalue(), self._cells)

    def _style(self, look: Mapping[str, Any]) -> Style:
        # XlsxWriter has no public name for this number. A test reads the formats back.
        return Style(self._book.add_format(dict(look))._get_xf_index())

    def _sheet(self, name: str) -> tuple[Any, SheetRows]:
        """A new sheet's layout, and its cells."""
        sheet = self._book.add_worksheet(name)
        sheet.set_paper(A4)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        self._cells.append(SheetRows(self._scratch / f"{len(self._cells)}.xml", self._day))
        return sheet, self._cells[-1]

    def summary(self, title: str, sections: Iterable[tuple[str, Facts]], alarm: bool) -> None:
        """Write the summary sheet: names and figures under headings, on one printed page."""
        sheet, cells = self._sheet("Summary")
        sheet.set_portrait()
        sheet.fit_to_pages(1, 1)
        sheet.freeze_panes(1, 0)
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, 1, 56)
        if alarm:
            sheet.set_tab_color("#B3261E")
        cells.add([title], [self._style({"bold": True, "font_size": 15})])
        look = {"align": "right", "valign": "top"}
        text, top = self._style(look | {"text_wrap": True}), self._style({"valign": "top"})
        for name, facts in sections:
            cells.add([], [])
            cells.add([name, ""], repeat(self._heading))
            for key, fact in facts.items():
                if fact is None or fact != fact or fact == "":
                    continue
                if isinstance(fact, str):
                    cells.add([heading(key), fact], [top, text], 15 * (1 + len(fact) // 58))
                else:
                    number = self._style(look | {"num_format": FORMATS.get(key, self.amount)})
                    cells.add([heading(key), fact], [top, number])

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        figures: str | None = None,
        frozen: int = 1,
        totals: Iterable[int] = (),
    ) -> None:
        """Write a table as a sheet. The rows at the positions in `totals` are bold."""
        (sheet, cells), strong = self._sheet(name), set(totals)
        sheet.freeze_panes(1, frozen)
        over, plain, bold = [], [], []
        for index, (column, values) in enumerate(frame.items()):
            key, is_text = str(column), isinstance(values.dtype, pd.StringDtype)
            longest = values.str.len().max() if is_text and values.notna().any() else 10
            sheet.set_column(index, index, min(max(len(heading(key).split()[0]), longest) + 4, 90))
            look: dict[str, Any] = {"num_format": FORMATS.get(key, figures or self.amount)}
            if is_text:
                look = {"num_format": "General", "indent": 1}
            over.append(self._over_text if is_text else self._over_figures)
            plain.append(self._style(look))
            bold.append(self._style(look | {"bold": True, "bottom": 1}))
        cells.add([heading(str(column)) for column in frame], over, height=32)
        columns = [values.tolist() for _, values in frame.items()]
        rows = enumerate(zip(*columns, strict=True))
        _fill(cells, ((own, bold if row in strong else plain) for row, own in rows))

    def form(self, name: str, rows: Iterable[tuple[str, Sequence[Any]]], labels: int) -> None:
        """Write a sheet row by row. Each row's look is "title", "heading", "total" or "plain".

        The first `labels` columns name the rows, and the others hold amounts.
        """
        (sheet, cells), number = self._sheet(name), {"num_format": self.amount}
        sheet.freeze_panes(1, labels)
        sheet.set_column(0, labels - 1, 16)
        sheet.set_column(labels, labels + 20, 12)
        styles = {
            "title": self._style({"bold": True}),
            "heading": self._over_figures,
            "total": self._style(number | {"bold": True, "top": 1}),
            "plain": self._style(number),
        }
        of_labels = styles | {"heading": self._heading}
        styled = (
            (own, chain([of_labels[look]] * labels, repeat(styles[look]))) for look, own in rows
        )
        _fill(cells, styled)

    def triangles(
        self, name: str, frame: pd.DataFrame, value: str, plain: str, legend: str
    ) -> None:
        """Write triangles as a sheet: origins down, and each `column` of the frame across.

        `value` names the figure to show. It is in grey italics where the flag named `plain` is
        false.
        """
        (sheet, cells), keys = self._sheet(name), [*TRIANGLE, "origin"]
        sheet.freeze_panes(1, len(keys))
        sheet.set_column(0, 1, 26)
        across = frame.groupby("column")["heading"].first()
        places = len(keys) + across.index.get_indexer(pd.Index(frame["column"]))
        sheet.set_column(len(keys), len(keys) + len(across), 12)
        cells.add([*map(str.capitalize, keys), *across, f"({legend})"], repeat(self._heading))
        look = {"num_format": self.amount if value == "amount" else "0.000"}
        usual = self._style(look)
        grey = self._style({**look, "italic": True, "font_color": "#7A8794"})
        names = zip(*(frame[key].tolist() for key in keys), strict=True)
        figures = (places, frame[value], np.where(frame[plain], usual, grey))
        entries = zip(names, *(column.tolist() for column in figures), strict=True)
        _fill(cells, _origin_rows(entries, len(keys) + len(across)))


def _origin_rows(entries: Iterable[TriangleCell], width: int) -> Iterator[StyledRow]:
    """One row for each origin, and an empty row between triangles."""
    previous = None
    for names, own in groupby(entries, itemgetter(0)):
        if previous not in (None, names[:-1]):
            yield [], []
        previous, styles = names[:-1], [0] * width
        values: list[Any] = [*names, *[None] * (width - len(names))]
        for _, place, figure, style in own:
            values[place], styles[place] = figure, style
        yield values, styles


def _fill(cells: SheetRows, rows: Iterable[StyledRow]) -> None:
    """Add the rows, or as many as Excel can show and a line that says so."""
    for values, styles in rows:
        if cells.rows == MAX_ROWS:
            cells.add(["The sheet is full. The run's Parquet tables have all rows."], [0])
            return
        cells.add(values, styles)
