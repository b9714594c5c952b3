"""Write a workbook's sheets. Text is always written as text, never as a formula or link."""

import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd
import xlsxwriter

from schemas.table import Unit
from schemas.tables import columns_of
from tasks.publish.content import BOUNDS, TRIANGLE, Content

MAX_ROWS = 1_048_574  # Excel's limit, less the header and a line that says what was cut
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


def heading(key: str) -> str:
    """The heading that the workbook shows for a column's key."""
    return HEADINGS.get(key, key.replace("_", " ").capitalize() if key.islower() else key)


class Sheets:
    """A workbook in the making."""

    def __init__(self, content: Content, scratch: str) -> None:
        """Rows must be written in order: each goes to the folder `scratch` when the next begins."""
        self.buffer = io.BytesIO()
        self.book = xlsxwriter.Workbook(self.buffer, {"constant_memory": True, "tmpdir": scratch})
        manifest = content.manifest
        self.book.set_properties({"title": manifest.title, "created": manifest.started})
        self.amount = "#,##0.00" if content.decimals else "#,##0"
        look = {"bold": True, "bg_color": "#E6EDF3", "text_wrap": True, "valign": "top"}
        self.heading = self.book.add_format(look)
        self.over_text = self.book.add_format(look | {"indent": 1})
        self.over_figures = self.book.add_format(look | {"align": "right"})
        self.day = self.book.add_format({"num_format": "yyyy-mm-dd", "align": "right"})

    def close(self) -> bytes:
        """Finish the workbook, and return the file's content."""
        self.book.close()
        return self.buffer.getvalue()

    def summary(self, title: str, sections: Iterable[tuple[str, Facts]], alarm: bool) -> None:
        """Write the summary sheet: names and figures under headings, on one printed page."""
        sheet, row = self._sheet("Summary"), 0
        sheet.set_portrait()
        sheet.fit_to_pages(1, 1)
        sheet.freeze_panes(1, 0)
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, 1, 56)
        if alarm:
            sheet.set_tab_color("#B3261E")
        _write_text(sheet, 0, 0, title, self.book.add_format({"bold": True, "font_size": 15}))
        look = {"align": "right", "valign": "top"}
        text = self.book.add_format(look | {"text_wrap": True})
        top = self.book.add_format({"valign": "top"})
        for name, facts in sections:
            row += 2
            sheet.write_row(row, 0, [name, None], self.heading)
            for key, fact in facts.items():
                if fact is None or fact != fact or fact == "":
                    continue
                row += 1
                sheet.write_string(row, 0, heading(key), top)
                number = self.book.add_format(look | {"num_format": FORMATS.get(key, self.amount)})
                self._write(sheet, row, 1, fact, text if isinstance(fact, str) else number)
                if isinstance(fact, str):
                    sheet.set_row(row, 15 * (1 + len(fact) // 58))

    def _sheet(self, name: str) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.set_paper(A4)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        return sheet

    def _write(self, sheet: Any, row: int, column: int, cell: Any, style: Any) -> None:
        if isinstance(cell, str):
            _write_text(sheet, row, column, cell, style)
        elif isinstance(cell, bool):
            sheet.write_boolean(row, column, cell)
        elif isinstance(cell, date):
            sheet.write_datetime(row, column, cell, self.day)
        elif cell is not None and cell == cell:  # NaN stays an empty cell
            sheet.write_number(row, column, cell, style)

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        figures: str | None = None,
        frozen: int = 1,
        totals: Iterable[int] = (),
    ) -> None:
        """Write a table as a sheet. The rows at the positions in `totals` are bold."""
        sheet, strong = self._sheet(name), set(totals)
        sheet.freeze_panes(1, frozen)
        sheet.set_row(0, 32)
        styles = []
        for index, (column, values) in enumerate(frame.items()):
            key, is_text = str(column), isinstance(values.dtype, pd.StringDtype)
            longest = values.str.len().max() if is_text and values.notna().any() else 10
            sheet.set_column(index, index, min(max(len(heading(key).split()[0]), longest) + 4, 90))
            over = self.over_text if is_text else self.over_figures
            sheet.write_string(0, index, heading(key), over)
            look: dict[str, Any] = {
                "num_format": "General" if is_text else FORMATS.get(key, figures or self.amount)
            }
            look |= {"indent": 1} if is_text else {}
            bold = look | {"bold": True, "bottom": 1}
            styles.append([self.book.add_format(look), self.book.add_format(bold)])
        columns = [values.head(MAX_ROWS).tolist() for _, values in frame.items()]
        for row, cells in enumerate(zip(*columns, strict=True)):
            for index, cell in enumerate(cells):
                self._write(sheet, row + 1, index, cell, styles[index][row in strong])
        if len(frame) > MAX_ROWS:
            _note_overflow(sheet, MAX_ROWS + 1)

    def form(self, name: str, rows: Iterable[tuple[str, Sequence[Any]]], labels: int) -> None:
        """Write a sheet row by row. Each row's look is "title", "heading", "total" or "plain".

        The first `labels` columns name the rows, and the others hold amounts.
        """
        sheet, number = self._sheet(name), {"num_format": self.amount}
        sheet.freeze_panes(1, labels)
        sheet.set_column(0, labels - 1, 16)
        sheet.set_column(labels, labels + 20, 12)
        styles = {
            "title": self.book.add_format({"bold": True}),
            "heading": self.over_figures,
            "total": self.book.add_format(number | {"bold": True, "top": 1}),
            "plain": self.book.add_format(number),
        }
        for row, (look, cells) in enumerate(rows):
            if row > MAX_ROWS:
                return _note_overflow(sheet, row)
            for column, cell in enumerate(cells):
                style = self.heading if look == "heading" and column < labels else styles[look]
                self._write(sheet, row, column, cell, style)
        return None

    def triangles(
        self, name: str, cells: pd.DataFrame, value: str, plain: str, legend: str
    ) -> None:
        """Write triangles as a sheet: origins down, and each `column` of the cells across.

        `value` names the figure to show. It is in grey italics where the flag named `plain` is
        false.
        """
        sheet, keys = self._sheet(name), [*TRIANGLE, "origin"]
        sheet.freeze_panes(1, len(keys))
        sheet.set_column(0, 1, 26)
        across = cells.groupby("column")["heading"].first()
        cells = cells.assign(column=across.index.get_indexer(pd.Index(cells["column"])))
        sheet.set_column(len(keys), len(keys) + len(across), 12)
        sheet.write_row(0, 0, [*map(str.capitalize, keys), *across, f"({legend})"], self.heading)
        look: Mapping[str, Any] = {"num_format": self.amount if value == "amount" else "0.000"}
        grey = {**look, "italic": True, "font_color": "#7A8794"}
        styles = [self.book.add_format(grey), self.book.add_format(look)]
        row, previous = 0, [None] * len(keys)
        for *key, column, number, usual in zip(
            *(cells[name].tolist() for name in (*keys, "column", value, plain)), strict=True
        ):
            if key != previous:
                row += 1 + (row > 0 and key[:-1] != previous[:-1])
                if row > MAX_ROWS:
                    return _note_overflow(sheet, MAX_ROWS + 1)
                for index, text in enumerate(previous := key):
                    _write_text(sheet, row, index, text)
            if number == number:
                sheet.write_number(row, len(keys) + column, number, styles[usual])
        return None


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    # XlsxWriter would copy text of this form into the file as XML.
    sheet.write_string(row, column, f" {text}" if text.startswith("<r>") else text, style)


def _note_overflow(sheet: Any, row: int) -> None:
    sheet.write_string(row, 0, "The sheet is full. The run's Parquet tables have all rows.")
