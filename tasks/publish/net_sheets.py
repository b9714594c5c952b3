"""The workbook's sheets on reinsurance, on the parts of lines, and on single claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tasks.publish.content import Content
from tasks.publish.headline import UNKNOWN
from tasks.publish.parts import WHOLE, booked_lines, with_whole_lines
from tasks.publish.reinsurance import AMOUNTS, Reinsurance
from tasks.publish.sheets import Facts, Sheets

ALL = {"segment": "(all segments)"}


def net_summary(net: Reinsurance) -> Iterator[tuple[str, Facts]]:
    """The section of the summary on gross, ceded and net, if there is reinsurance."""
    if (book := net.book) is None:
        return
    facts = {"gross": book.gross, "ceded": book.ceded, "net": book.net, "net_se": book.se}
    for method, (low, high) in book.ranges.items():
        facts |= {f"Net, {method} 5%": low, f"Net, {method} 95%": high}
    if provision := net.sheet.book:
        facts["Net provision"] = provision["provision"]
    yield "Unpaid claims", {key: UNKNOWN if pd.isna(own) else own for key, own in facts.items()}


def net_sheets(sheets: Sheets, net: Reinsurance, detailed: list[str]) -> None:
    """Gross, ceded and net. The `detailed` segments have them by origin too."""
    if net.book is None:
        return

    def write(name: str, rows: pd.DataFrame, frozen: int = 1, totals: object = False) -> None:
        stated = {key: rows[key].astype(object).fillna(UNKNOWN) for key in AMOUNTS if key in rows}
        sheets.table(name, rows.assign(**stated), None, frozen, np.flatnonzero(np.asarray(totals)))

    figures, totals = [*AMOUNTS, "net_se", "complete"], net.totals.fillna(ALL)
    write("Net", totals[["segment", "line", *figures]], 2, totals["level"] != "line")
    origins = net.table.dropna(subset="origin")
    origins = origins[origins["segment"].isin(detailed)]
    origins = with_whole_lines(origins, net.content.parameters, AMOUNTS, ["origin"])
    write("Net by origin", origins[["segment", "line", "origin", *figures]], 3)
    if not (treaties := net.treaties).empty:
        sheets.table("Treaties", treaties, "0")
    write("Net cash flows", net.cash_flows)
    if not net.movement.empty:
        write("Net movement", net.movement)


def line_sheet(sheets: Sheets, content: Content) -> None:
    """The booked lines, if some have parts."""
    if content.parameters.large_claims:
        rows = booked_lines(content)
        figures = ["latest", "ultimate", "reserve", "case", "ibnr", "loss_ratio", "se", "complete"]
        totals = np.flatnonzero(rows["level"] == WHOLE)
        sheets.table("Lines", rows[["segment", "line", *figures]], frozen=2, totals=totals)


def claims_sheet(sheets: Sheets, content: Content) -> None:
    """The claims that moved most in the month, if the source is a ledger of claims."""
    if not (rows := content.claim_movements).empty:
        names = {
            "paid": "Paid in the period",
            "reported": "Change in reported",
            "to_date": "Size now",
        }
        sheets.table("Largest movements", rows.dropna(axis=1, how="all").rename(columns=names))
