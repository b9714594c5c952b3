"""Segments with counts of claims, built and valued without the reader."""

from datetime import date

import numpy as np
import pandas as pd

from schemas.calendar import Calendar
from schemas.parameters import Parameters
from tasks.segment.split import split
from tasks.valuation import FittedBook

FIRST = 2015


def cells(line="main", segment="main", premium=np.nan, **triangles):
    """The table `triangles`, from rows of yearly amounts or counts. None is a missing cell."""
    found = {}
    for name, rows in triangles.items():
        found[name] = {(o, k): x for o, row in enumerate(rows) for k, x in enumerate(row)}
    frame = pd.DataFrame(found, dtype=float).dropna(how="all")
    origin, age = (frame.index.get_level_values(k) for k in (0, 1))
    return frame.reset_index(drop=True).assign(
        segment=segment,
        line=line,
        origin=(FIRST + origin).astype(str),
        valuation=[date(year, 12, 31) for year in FIRST + origin + age],
        age=age + 1,
        premium=premium,
    )


def segments(*frames, grain="year"):
    frame = pd.concat(frames, ignore_index=True)
    return split(frame, Calendar(frame["valuation"].max(), grain, 12))


def valued(book, models=("frequency-severity",), **settings):
    models = models if isinstance(models, dict) else list(models)
    parameters = Parameters.model_validate({"models": models} | settings)
    return FittedBook.of(book, book[0].calendar, parameters)


def table(fitted, name):
    return fitted.table(name).to_pandas()
