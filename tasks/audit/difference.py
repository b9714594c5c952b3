"""What changed between two runs."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from schemas.measures import COUNTS, MEASURES
from store import versions
from store.store import Run

COLUMNS = ["section", "segment", "model", "line", "measure", "item", "before", "after", "change"]


def difference(a: Run, b: Run) -> pd.DataFrame:
    """A row for each change in the set-up, parameters, data, factors, selection and figures."""
    first, second = _setup(a), _setup(b)
    rows: list[dict[str, Any]] = [
        {"section": "run", "item": key, "before": first.get(key), "after": second.get(key)}
        for key in first | second
        if first.get(key) != second.get(key)
    ]
    for change in versions.changes(a.store, a.manifest.parameters, b.manifest.parameters):
        key = change.pop("key")
        section = "selection" if re.search(r"(^|\.)selection(\.\d+\.|$)", key) else "parameters"
        rows.append({"section": section, "item": key, **change})
    frames = [pd.DataFrame(rows, columns=COLUMNS)]
    readers: dict[str, Callable[[Run], pd.DataFrame]] = {
        "segments": _statuses,
        "data": partial(_cells, counts=_counts_of_both(a, b)),
        "factors": _factors,
        "selection": _choices,
        "reserves": _reserves,
        "net": _net,
    }
    for section, read in readers.items():
        old, new = read(a), read(b)
        if old.empty and new.empty:  # which pandas cannot always join
            continue
        keys = [name for name in old if name != "value"]
        old, new = old.rename(columns={"value": "before"}), new.rename(columns={"value": "after"})
        both = old.merge(new, "outer", keys).dropna(subset=["before", "after"], how="all")
        both = both[both["before"] != both["after"]]
        if section not in ("segments", "selection"):
            both["change"] = both["after"] - both["before"]
        frames.append(both.assign(section=section).astype({"before": object, "after": object}))
    return pd.concat(frames, ignore_index=True)[COLUMNS].astype({"change": float})


def _setup(run: Run) -> dict[str, str]:
    manifest = run.manifest
    facts = {"as_of": str(manifest.as_of), "grain": manifest.grain, "code": manifest.code}
    facts |= {"parameter version": manifest.parameter_version} | manifest.libraries
    return facts | {f"file {file.name}": file.sha256 for file in manifest.inputs}


def _statuses(run: Run) -> pd.DataFrame:
    frame: pd.DataFrame = run.table("segments").to_pandas()
    status = frame["status"].replace("carried", "fitted")
    return frame[["segment"]].assign(item="status", value=status)


def _choices(run: Run) -> pd.DataFrame:
    frame: pd.DataFrame = run.table("reserves").to_pandas().dropna(subset="chosen")
    item = "origin " + frame["origin"]
    return frame[["segment", "line"]].assign(item=item, value=frame["chosen"])


def _counts_of_both(*runs: Run) -> list[str]:
    """The counts to compare. That an earlier release read none is no change in the data."""
    stored = [run.store.triangles(run.manifest.triangles, []).column_names for run in runs]
    return [name for name in COUNTS if all(name in columns for columns in stored)]


def _cells(run: Run, counts: list[str]) -> pd.DataFrame:
    frame: pd.DataFrame = run.table("triangles").to_pandas()
    frame["item"] = "origin " + frame["origin"]
    keys = ["segment", "line", "item"]
    premiums = frame.drop_duplicates(keys).melt(keys, ["premium"], var_name="measure")
    frame["item"] += " at " + frame["valuation"].astype("str")
    amounts = frame.melt(keys, [*MEASURES, *counts], var_name="measure")
    return pd.concat([amounts, premiums]).dropna(subset="value")


def _factors(run: Run) -> pd.DataFrame:
    frame: pd.DataFrame = run.table("factors").to_pandas()
    feeder = (" " + frame["term_line"] + ":" + frame["term_measure"]).fillna("")
    calendar = run.manifest.calendar  # a run of the first release did not store its steps' months
    by_calendar = calendar.elapsed_months + (frame["step"] - 1) * calendar.months
    start = frame["from_months"].fillna(by_calendar)
    span = start.map(lambda months: f"{months:.0f} to {months + calendar.months:.0f} months")
    step = "step " + frame["step"].astype("str")
    item = step + " " + frame["term"] + feeder + ", " + span.astype("str")
    return frame[["segment", "model", "line", "measure"]].assign(item=item, value=frame["factor"])


def _reserves(run: Run) -> pd.DataFrame:
    frame: pd.DataFrame = run.table("reserves").to_pandas()
    keys = ["segment", "model", "line", "measure"]
    return frame[frame["level"] != "origin"].melt(keys, ["reserve", "se"], var_name="item")


def _net(run: Run) -> pd.DataFrame:
    frame: pd.DataFrame = run.table("net").to_pandas()
    totals = frame[frame["level"] != "origin"]
    return totals.melt(["segment", "line"], ["gross", "ceded", "net", "net_se"], var_name="item")
