"""The exhibit that every review has: origins down, and each model's ultimate across."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from core.uncertainty.completeness import Missing
from schemas.parameters import Parameters
from schemas.selection import SELECTED, split_source
from tasks.aggregate.measures import booked_total, rows_of_total
from tasks.fit.selection import BY_DEFAULT
from tasks.publish.content import Content
from tasks.publish.parts import (
    fitting_models,
    source_lines,
    with_whole_lines,
)
from tasks.publish.reinsurance import AMOUNTS

CELL = ["segment", "line", "origin"]
TOTAL = "Total"


@dataclass(frozen=True, slots=True, eq=False)
class Exhibit:
    """A row for each booked origin, and after each line's a `TOTAL`."""

    rows: pd.DataFrame
    rivals: list[str]  # the columns of the models' ultimates

    @classmethod
    def of(cls, content: Content) -> Self:
        """A model's ultimate is left empty where it has no prior, since it is then not its own."""
        columns = [*CELL, "model", "measure", "ultimate", "lack_flags"]
        reserves = _by_line(content.tables["reserves"].select(columns).to_pandas())
        booked = _by_line(content.frame("reserves", leading=True))
        rivals = reserves[reserves["model"] != SELECTED]
        several = rivals.groupby("model")["measure"].transform("nunique") > 1
        rivals = rivals.assign(
            name=rivals["model"].mask(several, rivals["model"] + ":" + rivals["measure"]),
            ultimate=rivals["ultimate"].mask(rivals["lack_flags"] & int(Missing.PRIOR) > 0),
        )
        names = rivals["name"].unique().tolist()
        across = rivals.pivot(index=CELL, columns="name", values="ultimate").reindex(columns=names)
        rows = booked.assign(
            paid=booked["ultimate"] - booked["unpaid"], reported=booked["ultimate"] - booked["ibnr"]
        )
        rows = _with_previous(rows.join(across, on=CELL) if names else rows, content)
        rows["change"] = rows["ultimate"] - rows["previous"].fillna(0.0).where(
            rows.groupby(["segment", "line"])["previous"].transform("count") > 0
        )
        columns = [*CELL, "premium", "paid", "reported", *names, "ultimate", "chosen", "previous"]
        columns += ["change", "loss_ratio", "previous_loss_ratio", "case", "ibnr", "reserve", "se"]
        rows["last"] = rows["origin"] == TOTAL
        rows = rows.sort_values(["segment", "line", "last"], kind="stable")[columns]
        if not (net := content.frame("net")).empty:
            rows = rows.merge(_by_line(net)[[*CELL, *AMOUNTS]], "left", CELL)
        if content.parameters.large_claims:
            rows = _with_parts(rows, names, content.parameters)
        return cls(rows, names)


def _with_parts(rows: pd.DataFrame, rivals: list[str], parameters: Parameters) -> pd.DataFrame:
    """With the whole of each line that has parts. A part shows only the models that fit it."""
    # A part that is new since the opening run was then within its line.
    rows = rows.assign(earlier=rows["previous"].fillna(0.0), had=rows["previous"].notna() * 1.0)
    apart = ["premium", "loss_ratio", "previous_loss_ratio", "se", "previous", "change"]
    amounts = [str(name) for name in rows.select_dtypes(float) if name not in apart]
    rows = with_whole_lines(rows.assign(level="line"), parameters, amounts, ["origin"])
    whole = rows["level"] != "line"
    compared = rows.groupby(["segment", "line"])["had"].transform("sum") > 0
    rows.loc[whole, "previous"] = rows["earlier"].where(rows["had"] > 0)
    rows.loc[whole, "change"] = (rows["ultimate"] - rows["earlier"]).where(compared)

    parts = rows[source_lines(rows, parameters) != rows["line"]]
    for (segment, line), own in parts.groupby(["segment", "line"]):
        fitted = fitting_models(parameters, str(segment), str(line))
        unfitted = [name for name in rivals if split_source(name)[0] not in fitted]
        rows.loc[own.index, ["premium", *unfitted]] = np.nan
        unchosen = own["chosen"].isna() & (own["origin"] != TOTAL)
        rows.loc[own.index[unchosen], "chosen"] = BY_DEFAULT
    return rows.drop(columns=["level", "earlier", "had"])


def _by_line(reserves: pd.DataFrame) -> pd.DataFrame:
    return reserves[reserves["line"].notna()].fillna({"origin": TOTAL})


def _with_previous(rows: pd.DataFrame, content: Content) -> pd.DataFrame:
    """With what the opening run booked, if the two can be compared."""
    names = {"ultimate": "previous", "loss_ratio": "previous_loss_ratio"}
    if (run := content.opening) is None:
        return rows.assign(**dict.fromkeys(names.values(), np.nan))
    model = run.store.parameters(run.manifest.parameters).booked_model
    measure = booked_total(run.table("totals"), model).get("measure", "paid")
    booked = run.table("reserves", content.tables["segments"]["segment"].to_pylist())
    booked = booked.filter(rows_of_total(model, measure)).to_pandas()
    return rows.merge(_by_line(booked)[[*CELL, *names]].rename(columns=names), "left", CELL)
