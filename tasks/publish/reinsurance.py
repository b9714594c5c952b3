"""The net figures beside the gross, as the page, the workbook and the command line show them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from schemas.reinsurance import UNREACHED, Treaty
from schemas.tables import AS_GROSS
from tasks.publish.balance_sheet import BalanceSheet
from tasks.publish.content import PART_NAMES, Content
from tasks.publish.headline import UNKNOWN, Headline
from tasks.publish.parts import with_whole_lines

AMOUNTS = ["gross", "ceded", "net"]
PLACE = ["segment", "line", "level"]


@dataclass(frozen=True, eq=False)
class Reinsurance:
    """A run's net figures. Ask for `book` first: without reinsurance there is nothing else."""

    content: Content

    @cached_property
    def book(self) -> Headline | None:
        """The whole book's figure, if it has reinsurance."""
        return Headline.of(self.table, self.content.frame("net_ranges"))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The table `net`."""
        return self.content.frame("net")

    def amount(self, value: float | None, signed: bool = False) -> str:
        """An amount as the report prints it, where the lack of one means that it is unknown."""
        return UNKNOWN if pd.isna(value) else self.content.amount(value, signed)

    @property
    def segments(self) -> pd.DataFrame:
        """The rows of `Content.segments`, with the amounts and the net error."""
        own = self.table[self.table["level"] == "segment"][["segment", *AMOUNTS, "net_se"]]
        return self.content.segments.merge(own, "left", "segment")

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The rows of the lines, the segments and the book."""
        rows = self.table[self.table["level"] != "origin"]
        return with_whole_lines(rows, self.content.parameters, AMOUNTS)

    @property
    def by_origin(self) -> pd.DataFrame:
        """The book's amounts, by origin."""
        return self.table.groupby("origin")[AMOUNTS].sum(skipna=False).reset_index()

    @property
    def treaties(self) -> pd.DataFrame:
        """In the order in which they apply."""
        rows = [
            (number, _terms(treaty), _cover(treaty), treaty.reason)
            for number, treaty in enumerate(self.content.parameters.reinsurance, 1)
        ]
        frame = pd.DataFrame(rows, columns=["order", "treaty", "covers", "reason"])
        return frame.astype({"reason": "str"})

    @cached_property
    def _as_gross(self) -> Content:
        """The content, with each net table in the place of the gross one."""
        tables = self.content.tables
        own = {name: tables[f"net_{name}"] for name in AS_GROSS if f"net_{name}" in tables}
        return replace(self.content, tables=tables | own)

    @property
    def _is_known(self) -> bool:
        """The other net tables leave out a segment without a net figure, so their sums mislead."""
        return self.book is not None and not np.isnan(self.book.net)

    def _beside(self, gross: pd.DataFrame, net: pd.DataFrame, key: str) -> pd.DataFrame:
        """Two tables of the book's amounts by one key, which has no amount where it is absent."""
        amounts = {"gross": gross.set_index(key)["amount"], "net": net.set_index(key)["amount"]}
        keys = pd.Index(dict.fromkeys([*gross[key], *net[key]]), name=key, dtype="str")
        both = pd.DataFrame({k: own.reindex(keys, fill_value=0.0) for k, own in amounts.items()})
        if not self._is_known or net.empty:
            both["net"] = np.nan
        return both.assign(ceded=both["gross"] - both["net"])[AMOUNTS].reset_index()

    @property
    def cash_flows(self) -> pd.DataFrame:
        """The book's, by period."""
        both = self._beside(self.content.cash_flows, self._as_gross.cash_flows, "period_end")
        return both.sort_values("period_end")

    @cached_property
    def movement(self) -> pd.DataFrame:
        """The book's analysis of change."""
        gross, net = self.content.movement, self._as_gross.movement
        both = self._beside(gross, net, "part").set_index("part")
        both = both.loc[[part for part in PART_NAMES if part in both.index]]
        if "failed_segments" in both.index:  # the two need not leave out the same segments
            both["ceded"] = np.nan
        labels = pd.concat([gross, net]).drop_duplicates("part").set_index("part")["label"]
        return both.assign(part=labels)[["part", *AMOUNTS]].reset_index(drop=True)

    @cached_property
    def sheet(self) -> BalanceSheet:
        """The net provisions."""
        provisions = self._as_gross.frame("provisions", booked=True).set_index(PLACE)
        gross = self.content.frame("provisions", booked=True).set_index(PLACE)
        rows = provisions.reindex(gross.index).reset_index().assign(model=self.content.model)
        if not self._is_known:
            rows.loc[rows["level"] == "book", rows.select_dtypes(float).columns] = np.nan
        return BalanceSheet(self.content, rows.assign(complete=rows["complete"].eq(True)))

    def provision_movement(self, table: str) -> pd.DataFrame:
        """That of `BalanceSheet.movement`, gross and net."""
        gross, net = (BalanceSheet(own).movement(table) for own in (self.content, self._as_gross))
        both = self._beside(gross, net, "part").drop(columns="ceded")
        is_closing = both["part"] == gross["part"].iloc[-1]
        return both.iloc[np.argsort(is_closing.to_numpy(), kind="stable")]


def _figure(amount: float) -> str:
    return "an infinite retention" if amount == UNREACHED else f"{amount:,.15g}"


def _terms(treaty: Treaty) -> str:
    if treaty.excess is None:
        return f"Quota share: {100 * (treaty.quota_share or 0):.10g}% is ceded"
    width = "unlimited" if treaty.limit is None else _figure(treaty.limit)
    each = "event" if treaty.by_event else "claim"
    words = f"Excess of loss: {width} in excess of {_figure(treaty.excess)}, for each {each}"
    if treaty.aggregate_deductible:
        words += f", after an aggregate deductible of {_figure(treaty.aggregate_deductible)} a year"
    if treaty.aggregate_limit is not None:
        words += f", up to {_figure(treaty.aggregate_limit)} a year"
    return words


def _cover(treaty: Treaty) -> str:
    named = {"segment": treaty.segment, "line": treaty.line}
    named |= {"origin": treaty.origins, "event": treaty.event}
    parts = [
        f"{kind if len(names) == 1 else kind + 's'} {', '.join(names)}"
        for kind, names in named.items()
        if names
    ]
    return "; ".join(parts) or "the whole book"
