"""`Results` in a notebook: a summary, charts that need no JavaScript, and the report."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import Any, Self

import pandas as pd
import vl_convert

from schemas.calendar import Calendar
from schemas.errors import InputError, suggest
from schemas.manifest import Manifest
from schemas.parameters import Parameters
from schemas.tables import TABLES
from store import files
from tasks import provenance
from tasks.publish import charts
from tasks.publish.attention import attention
from tasks.publish.content import Content
from tasks.publish.material import incomplete_totals, material_notes
from tasks.publish.page import run_report
from tasks.publish.reinsurance import AMOUNTS, Reinsurance
from tasks.publish.workbook import workbook
from tasks.rows import from_frame

SHOWN = 12  # lines, and notes
FIGURES = ["latest", "ultimate", "reserve", "se"]


def content_of(
    frames: Mapping[str, pd.DataFrame], calendar: Calendar, parameters: Parameters
) -> Content:
    """A fit as the report takes a run."""
    segments = frames["segments"]
    manifest = Manifest(
        run="none",
        started=datetime.now(UTC),
        author=provenance.author(),
        as_of=calendar.as_of,
        grain=calendar.grain,
        year_end=calendar.year_end,
        title="Claims reserves",
        units=None,
        source={},
        inputs=[],
        input_notes=[],
        triangles="",
        opening=None,
        restated=None,
        libraries={},
        code=provenance.code_version(),
        parameter_version="not stored",
        failed=segments["segment"][segments["status"] == "failed"].tolist(),
    )
    tables = {
        name: from_frame(frames.get(name, pd.DataFrame()), schema)
        for name, schema in TABLES.items()
    }
    return Content(manifest, parameters, tables)


def summary(content: Content) -> str:
    """The largest lines, their total, and what could move it, in HTML."""
    lines, book = content.leading("line"), content.leading("book")
    net, amounts, headline = Reinsurance(content), [], ""
    if net.book:
        place, amounts = ["segment", "line", "level"], AMOUNTS
        stated = net.table[place].join(net.table[AMOUNTS].map(net.amount))
        lines, book = (own.merge(stated, "left", place) for own in (lines, book))
        headline = f"<p>{'<br>'.join(net.book.in_words(content.amount))}</p>"
    rows = pd.concat([lines.nlargest(SHOWN, "reserve"), book.assign(segment="All", line="All")])
    method = content.range_method
    bounds = {f"{method}_low": f"5%, {method}", f"{method}_high": f"95%, {method}"}
    names = [name for name in ("segment", "line") if lines[name].nunique() > 1] or ["line"]
    table = rows[[*names, *amounts, *FIGURES, *bounds]].rename(columns=bounds)
    table = table.iloc[int(len(lines) == 1) :]

    failed = content.segments[content.segments["status"] == "failed"]
    notes = [f"Failed: {name}: {why}" for name, why in failed[["segment", "reason"]].to_numpy()]
    reserves = content.frame("reserves", leading=True)
    notes += [*incomplete_totals(reserves), *material_notes(content.booked_notes, content.totals)]
    listed = "".join(f"<li>{escape(note)}</li>" for note in notes[:SHOWN])
    if len(notes) > SHOWN:
        listed += f"<li>The table <code>notes</code> has {len(notes) - SHOWN:,} more.</li>"
    which = f": the {SHOWN} largest of {len(lines):,} lines" if len(lines) > SHOWN else ""
    return (
        f"<p><b>{content.model}, {content.measure} claims, as of {content.manifest.as_of}</b>"
        + f"{which}</p>{headline}"
        + table.to_html(index=False, border=0, float_format=content.amount, na_rep="\N{EN DASH}")
        + (f"<ul>{listed}</ul>" if notes else "")
    )


@dataclass(frozen=True, repr=False)
class Charts:
    """They show themselves in a notebook. `spec` is in Vega-Lite."""

    spec: dict[str, Any]

    @classmethod
    def of(cls, content: Content, segment: str | None, line: str | None) -> Self:
        """Of the largest line that fits the names."""
        lines = content.leading("line")
        for key, name in {"segment": segment, "line": line}.items():
            if name is not None and str(name) not in set(lines[key]):
                raise InputError(
                    f"There is no {key} '{name}'. {suggest(str(name), set(lines[key]))}"
                )
            lines = lines if name is None else lines[lines[key] == str(name)]
        chosen = lines.nlargest(1, "reserve").iloc[0]
        own = content.only([chosen["segment"]])

        def chart(title: str, table: str, spec: dict[str, Any], *columns: str) -> dict[str, Any]:
            rows = own.frame(table, leading=True)
            if table == "projections":
                rows = charts.as_occurred(rows, own.frame("reserves", leading=True))
            rows = rows[rows["line"] == chosen["line"]].dropna(subset=columns[0])
            values = rows[list(columns)].astype({columns[0]: "str"}).to_json(orient="records")
            return spec | {"title": title, "width": 290, "data": {"values": json.loads(values)}}

        cells = ("origin", "months", "amount", "observed")
        parts = [
            chart("Reserve and its error", "reserves", charts.RESERVES, "origin", "reserve", "se"),
            chart("Development", "projections", charts.DEVELOPMENT, *cells),
            chart("Run-off", "cash_flows", charts.CASH_FLOWS, "period_end", "amount"),
        ]
        names = [name for name in chosen[["segment", "line", "model", "measure"]] if name != "main"]
        return cls(
            {
                "title": ", ".join(names),
                "hconcat": parts,
                "resolve": {"legend": {"color": "independent"}},
                "config": charts.CONFIG,
            }
        )

    def _repr_svg_(self) -> str:
        return vl_convert.vegalite_to_svg(self.spec)

    def __repr__(self) -> str:
        return f"Charts of {self.spec['title']}"

    def save(self, path: str | os.PathLike[str]) -> Path:
        """As .svg or .png. Returns the path."""
        path = Path(path)
        if path.suffix.lower() not in (".svg", ".png"):
            raise InputError(f"{path}: charts are saved as .svg or .png.")
        is_svg = path.suffix.lower() == ".svg"
        picture = self._repr_svg_() if is_svg else vl_convert.vegalite_to_png(self.spec, scale=2)
        files.write(path, picture.encode() if isinstance(picture, str) else picture)
        return path


def write_report(content: Content, path: Path) -> Path:
    """In the form that its suffix names."""
    writers = {".html": run_report, ".htm": run_report, ".xlsx": workbook}
    if (write := writers.get(path.suffix.lower())) is None:
        raise InputError(f"{path}: the report is written as .html or .xlsx.")
    files.write(path, write(content, attention(content)))
    return path
