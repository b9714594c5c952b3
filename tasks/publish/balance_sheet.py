"""The booked provisions and their history, for a book that is discounted or adjusted for risk."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from schemas.periods import parse
from schemas.provisions import spot_rates
from tasks.publish.content import Content
from tasks.publish.parts import with_whole_lines

OTHER_SEGMENTS = {"other_segments": "Segments added, removed or failed"}
PART_NAMES = {  # by table
    "discounted_movement": OTHER_SEGMENTS
    | {
        "opening": "Opening, discounted",
        "payments": "Payments",
        "unwinding": "Unwinding of the discount",
        "changed_rates": "Change of rates",
        "changed_estimates": "New exposure and revised estimates",
        "closing": "Closing, discounted",
    },
    "risk_movement": OTHER_SEGMENTS
    | {
        "opening": "Opening risk adjustment",
        "payments": "Released as claims were paid",
        "new_exposure": "New exposure",
        "changed_estimates": "Revised estimates",
        "changed_risk": "Change in risk, rates and method",
        "closing": "Closing risk adjustment",
    },
}
CAPITAL = {
    "calibrated": "the calibrated one-year loss at 99.5%",
    "model": "the one-year loss at 99.5% without model error",
}
RANGE_NAMES = {
    "calibrated": "the calibrated range",
    "model": "the model's own range, which has proved too narrow on real outcomes",
}


@dataclass(frozen=True, eq=False)
class BalanceSheet:
    """A run's provisions, as the page, the workbook and the command line all show them."""

    content: Content
    rows: pd.DataFrame | None = None  # in place of the booked rows of `provisions`

    @cached_property
    def provisions(self) -> pd.DataFrame:
        """The booked provisions by line, segment and book, with `discount` and `provision`."""
        parameters = self.content.parameters
        frame = self.content.frame("provisions", booked=True) if self.rows is None else self.rows
        terms = ["discounted"]
        terms += [] if parameters.risk_adjustment is None else ["risk_adjustment"]
        terms += [] if parameters.expenses is None else ["discounted_expenses"]
        frame = frame.drop(columns="model").assign(
            discount=frame["discounted"] - frame["undiscounted"],
            provision=frame[terms].sum(axis=1, skipna=False),
        )
        return with_whole_lines(frame, parameters, self.amounts)

    @property
    def amounts(self) -> list[str]:
        """The columns that lead up to the provision, in their order."""
        expenses = [] if self.content.parameters.expenses is None else ["discounted_expenses"]
        return ["undiscounted", "discount", "discounted", "risk_adjustment", *expenses, "provision"]

    @property
    def book(self) -> dict[Any, Any] | None:
        """The whole book's row of the provisions, if there is one."""
        return next(iter(self.provisions.query("level == 'book'").to_dict("records")), None)

    @property
    def basis(self) -> str:
        """The discount and the risk adjustment, in words."""
        parameters, book = self.content.parameters, self.book
        (first, near), *_, (last, far) = 2 * sorted(spot_rates(parameters.discount).items())
        words = "Payments are not discounted."
        if isinstance(parameters.discount, dict):
            words = (
                "Payments are discounted from the middle of each period, at spot rates from "
                f"{near:.2%} at a term of {first:g} to {far:.2%} at {last:g} years."
            )
        elif parameters.discount is not None:
            words = f"Payments are discounted from the middle of each period, at {near:.2%} a year."
        if (method := parameters.risk_adjustment) and book and pd.notna(book["confidence"]):
            cost = method.cost_of_capital
            how = "is"
            if cost is not None:
                how += f" a cost of capital of {cost:.1%} on {CAPITAL[method.capital]}, and equals"
            words += (
                f" The risk adjustment {how} a confidence level of {book['confidence']:.1%} on "
                f"{RANGE_NAMES[book['range']]}."
            )
        if parameters.expenses is not None:
            words += (
                f" Claims handling expenses are {100 * parameters.expenses:.10g}% of the gross "
                "IBNR and of half the gross case reserves, and are discounted as the claims are."
            )
        return words

    def movement(self, table: str) -> pd.DataFrame:
        """The book's analysis of change, from one of the tables of `PART_NAMES`."""
        parts = self.content.frame(table)
        shown = (parts["amount"] != 0) | (parts["part"] != "other_segments")
        parts = parts[parts["segment"].isna() & shown]
        return parts.assign(part=parts["part"].map(PART_NAMES[table]))[["part", "amount"]]

    @cached_property
    def claims_development(self) -> pd.DataFrame:
        """The development of ultimates, by financial year of origin and date of record."""
        cells, manifest = self.content.frame("claims_development"), self.content.manifest
        months = cells["origin"].map(lambda origin: parse(origin, manifest.year_end).first)
        year = ((months + 12 - manifest.year_end) // 12).astype("str").rename("origin")
        marks = cells["complete"].map({True: "", False: ", incomplete"})
        dates = (cells["valuation"].astype("str") + marks.astype("str")).rename(None)
        table = cells["ultimate"].groupby([year, dates]).sum().unstack()
        now = cells[cells["run"].isna()].groupby(year)[["latest", "ultimate"]].sum()
        to_date = {f"{self.content.measure.capitalize()} to date": now["latest"]}
        return table.assign(**to_date, Reserve=now["ultimate"] - now["latest"]).reset_index()
