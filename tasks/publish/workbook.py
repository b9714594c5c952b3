"""The report as an Excel workbook. Text is always written as text, never as a formula or link."""

import io
from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd
import xlsxwriter

from tasks.publish.attention import Item
from tasks.publish.content import TRIANGLE, Content

DETAILED = 500  # segments, by size; with more, the workbook would be too large to work in
MAX_ROWS = 1_048_574  # Excel's limit, less the header and a line that says what was cut
FIGURES = (
    "latest",
    "ultimate",
    "reserve",
    "opening",
    "change",
    "process_se",
    "estimation_se",
    "se",
    "cv",
    "risk_share",
)
FORMATS = {
    **dict.fromkeys(("cv", "risk_share", "credibility"), "0.0%"),
    **dict.fromkeys(("correlation", "score", "p_value", "value"), "#,##0.000"),
}
HEADINGS = {
    "se": "Standard error",
    "cv": "Error over reserve",
    **{
        f"{m}_{name}": f"{m.capitalize()} {p}"
        for m in ("model", "calibrated")
        for name, p in (("low", "5%"), ("high", "95%"), ("extreme", "99.5%"))
    },
}


def workbook(content: Content, items: list[Item]) -> bytes:
    """The summary, the book's tables, and the booked model's detail."""
    writer = _Writer(content)
    writer.summary(content)
    reasons = [
        (item.segment or "The whole book", item.amount, kind, words)
        for item in items
        for kind, words in item.reasons
    ]
    ranges = [name for name in content.totals if name in HEADINGS and "_" in name]
    movement = content.frame("movement").fillna({"segment": "(all segments)"})
    parts = movement.pivot_table("amount", "segment", "part", sort=False).reset_index()
    detail = content.only(content.segments["segment"].head(DETAILED + len(content.manifest.failed)))
    origins = detail.frame("reserves", booked=True).dropna(subset="origin")
    sheets = {
        "Attention": pd.DataFrame(reasons, columns=["segment", "reserve", "kind", "reason"]),
        "Segments": content.segments[
            ["segment", "status", *FIGURES, *ranges, "complete", "lacks", "reason"]
        ],
        "Models": content.totals.drop(
            columns=["level", "unelapsed", "model_extreme", "calibrated_extreme"]
        ),
        "Totals": content.frame("totals"),
        "Movement": parts,
        "Actual v expected": content.actual_expected,
        "Cash flows": content.cash_flows,
        "Origins": origins[[*TRIANGLE, "origin", "latest", "ultimate", "reserve", "se"]],
    }
    for name, frame in sheets.items():
        writer.table(name, frame)
    cells, ratios = (detail.frame(name, booked=True) for name in ("projections", "residuals"))
    cells["column"], ratios["column"] = cells["months"], ratios["from_months"]
    cells["heading"], ratios["heading"] = cells["months"].astype("str") + " months", _spans(ratios)
    writer.triangles("Triangles", cells, "amount", "observed", "grey italics are projected")
    writer.triangles("Link ratios", ratios, "ratio", "used", "grey italics are left out")
    writer.triangles(
        "Residuals", ratios.dropna(subset="residual"), "residual", "used", "standardised"
    )
    paid_over = detail.ultimate_ratios.pivot(
        index=["segment", "model", "line", "over"], columns="origin", values="ultimate"
    )
    writer.table("Paid to reported", paid_over.reset_index(), "0.0%")
    sheets = {
        "Correlations": _correlations(content.frame("covariances", leading=True)),
        "Credibility": detail.credibility,
        "Calendar tests": detail.calendar_tests,
        "Reading": content.frame("reading"),
        "Validation": content.frame("checks"),
        "Notes": _notes(
            pd.concat(
                [content.book_notes, detail.frame("notes", booked=True).dropna(subset="segment")]
            )
        ),
        "Provenance": pd.DataFrame(content.provenance, columns=["item", "detail"]),
    }
    for name, frame in sheets.items():
        writer.table(name, frame)
    return writer.close()


def _spans(steps: pd.DataFrame) -> "pd.Series[str]":
    """Each row's step, as "12 to 24"; missing where it has none."""
    start, end = (
        steps[name].astype("Int64").astype("str") for name in ("from_months", "to_months")
    )
    return start + " to " + end


def _notes(notes: pd.DataFrame) -> pd.DataFrame:
    """One row for each wording and triangle, with all the steps where it applies."""
    keys = [*TRIANGLE, "reason"]
    steps: dict[tuple[str, ...], list[str]] = {}
    for *key, span in notes[keys].assign(span=_spans(notes)).fillna("").to_numpy():
        steps.setdefault(tuple(key), []).extend([span] * bool(span))
    return pd.DataFrame(
        [(*key, ", ".join(found)) for key, found in steps.items()], columns=[*keys, "months"]
    )


def _correlations(covariances: pd.DataFrame) -> pd.DataFrame:
    covariances = covariances[covariances["measure"] == covariances["other_measure"]]
    own = covariances[covariances["line"] == covariances["other_line"]].set_index(
        ["segment", "line"]
    )["total"]
    pairs = covariances[covariances["line"] < covariances["other_line"]]
    first, second = (
        own.reindex(pd.MultiIndex.from_frame(pairs[["segment", key]])).to_numpy()
        for key in ("line", "other_line")
    )
    scale = pd.Series(first * second, index=pairs.index)
    return pairs[["segment", "line", "other_line"]].assign(
        correlation=pairs["total"] / scale.where(scale > 0) ** 0.5
    )


class _Writer:
    def __init__(self, content: Content) -> None:
        self.buffer = io.BytesIO()
        self.book = xlsxwriter.Workbook(self.buffer, {"in_memory": True})
        self.book.set_properties(
            {"title": content.manifest.title, "created": content.manifest.started}
        )
        self.amount = "#,##0" + ".00" * bool(content.decimals)
        self.heading = self.book.add_format(
            {"bold": True, "bg_color": "#E6EDF3", "text_wrap": True, "valign": "top"}
        )

    def close(self) -> bytes:
        self.book.close()
        return self.buffer.getvalue()

    def summary(self, content: Content) -> None:
        manifest, book = content.manifest, content.book or {}
        status = (
            "All segments were fitted."
            + f" The total is not complete: {content.lacking}" * bool(content.lacking)
        )
        if manifest.failed:
            status = (
                "INCOMPLETE. Do not book these figures. "
                f"Failed segments, left out of every total: {len(manifest.failed)}."
            )
        facts: dict[str, Any] = {
            "Book": manifest.title,
            "Status": status,
            "As of": manifest.as_of,
            "Units": manifest.units or "those of the claims file",
            "Booked": f"{content.model} on {content.measure} claims",
        }
        facts |= {
            HEADINGS.get(key, key.capitalize()): book.get(key)
            for key in ("reserve", *HEADINGS, "unelapsed")
            if key != "cv"
        }
        facts |= dict(zip(content.movement["label"], content.movement["amount"], strict=True))
        facts |= {
            "Calibration": content.calibration,
            "Benchmark": content.benchmarks or None,
            "Run": manifest.run,
            "Parameters": manifest.parameter_version,
        }
        if len(content.segments) - len(manifest.failed) > DETAILED:
            facts["Detail"] = (
                f"By origin, for the {DETAILED} largest segments. The run's tables have all."
            )
        sheet = self.table(
            "Summary",
            pd.DataFrame(
                {"item": list(facts), "figure": pd.Series(list(facts.values()), dtype=object)}
            ),
        )
        sheet.set_column(1, 1, 70)
        if manifest.failed:
            sheet.set_tab_color("#B3261E")

    def table(self, name: str, frame: pd.DataFrame, figures: str | None = None) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.freeze_panes(1, 1)
        day = self.book.add_format({"num_format": "yyyy-mm-dd", "align": "right"})
        styles = []
        for index, (column, values) in enumerate(frame.items()):
            key = str(column)
            longest = values.str.len().max() if isinstance(values.dtype, pd.StringDtype) else 0
            sheet.set_column(index, index, min(max(14, longest + 2), 90))
            sheet.write_string(
                0, index, HEADINGS.get(key, key.replace("_", " ").capitalize()), self.heading
            )
            styles.append(
                self.book.add_format({"num_format": FORMATS.get(key, figures or self.amount)})
            )
        columns = [values.head(MAX_ROWS).tolist() for _, values in frame.items()]
        for row, cells in enumerate(zip(*columns, strict=True), start=1):
            for index, cell in enumerate(cells):
                if isinstance(cell, str):
                    _write_text(sheet, row, index, cell)
                elif isinstance(cell, bool):
                    sheet.write_boolean(row, index, cell)
                elif isinstance(cell, date):
                    sheet.write_datetime(row, index, cell, day)
                elif cell is not None and cell == cell:  # NaN stays an empty cell
                    sheet.write_number(row, index, cell, styles[index])
        if len(frame) > MAX_ROWS:
            _say_cut(sheet, MAX_ROWS + 1)
        return sheet

    def triangles(
        self, name: str, cells: pd.DataFrame, value: str, plain: str, legend: str
    ) -> None:
        """Origins down, and each `column` across. An empty row parts the triangles."""
        sheet, keys = self.book.add_worksheet(name), [*TRIANGLE, "origin"]
        sheet.freeze_panes(1, len(keys))
        sheet.set_column(0, 1, 26)
        across = cells.groupby("column")["heading"].first()
        cells = cells.assign(column=across.index.get_indexer(pd.Index(cells["column"])))
        sheet.set_column(len(keys), len(keys) + len(across), 12)
        headings = [
            *map(str.capitalize, keys),
            *across,
            f"({legend})",
        ]
        sheet.write_row(0, 0, headings, self.heading)
        look: Mapping[str, Any] = {"num_format": self.amount if value == "amount" else "0.000"}
        styles = [
            self.book.add_format({**look, "italic": True, "font_color": "#7A8794"}),
            self.book.add_format(look),
        ]
        row, previous = 0, [None] * len(keys)
        for *key, column, number, usual in zip(
            *(cells[name].tolist() for name in (*keys, "column", value, plain)), strict=True
        ):
            if key != previous:
                row += 1 + (row > 0 and key[:-1] != previous[:-1])
                if row > MAX_ROWS:
                    return _say_cut(sheet, MAX_ROWS + 1)
                for index, text in enumerate(previous := key):
                    _write_text(sheet, row, index, text)
            if number == number:
                sheet.write_number(row, len(keys) + column, number, styles[usual])
        return None


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    # XlsxWriter would copy text of this form into the file as XML.
    sheet.write_string(row, column, f" {text}" if text.startswith("<r>") else text)


def _say_cut(sheet: Any, row: int) -> None:
    sheet.write_string(row, 0, "The sheet is full. The run's Parquet tables have all rows.")
