"""The Python API. It starts no Prefect server, and writes no file unasked."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from ladderflow.claims import Claims, ReadOptions, native, read_book, read_whole, rejections, unread
from ladderflow.results import Results
from schemas.base import as_list
from schemas.benchmark import with_benchmarks
from schemas.config import read_calibration
from schemas.curve_file import read_discount
from schemas.errors import InputError, suggest
from schemas.judgment import Judgment
from schemas.options import OPTIONS
from schemas.parameters import USUAL, Parameters
from schemas.selection import SELECTED, Choice, split_source
from tasks.ingest.step4_cut.book import Book
from tasks.publish.material import incomplete_totals
from tasks.segment.split import split
from tasks.validate.names import require_known
from tasks.validate.verdict import first_of
from tasks.valuation import FittedBook

__all__ = ["Results", "fit", "fit_quietly", "triangles"]

JUDGMENT = Judgment.model_fields.keys() - {"line", "measure"}
PARAMETERS = {"judgment", "selection", "segments", "correlation", "calibration", "origin_basis"}
PARAMETERS |= {
    "unselected",
    "discount",
    "risk_adjustment",
    "large_claims",
    "reinsurance",
    "expenses",
}


def triangles(claims: Claims, **settings: Any) -> pd.DataFrame:
    """The claims as they are understood: cumulative amounts in the native long form.

    Takes `as_of`, `grain`, `year_end`, `layout`, `columns` and `source`, as the configuration
    does. Raises InputError if a row cannot be read, and warns of anything that was assumed.
    """
    book = read_whole(claims, settings)
    for note in book.notes:
        warnings.warn(note, stacklevel=2)
    return native(book)


def fit(claims: Claims, model: str = "mcl", **settings: Any) -> Results:
    """Fit one model to claims: a pandas or Arrow table, a file or a `chainladder.Triangle`.

    The settings are the model's options (`iterations=3`); those of `triangles`; a judgment for
    all lines (`tail=1.05`, `exclude`, `latest_diagonals`, `last_age`, `factors`, `selected_at`);
    and the configuration's `judgment`, `segments`, `correlation`, `calibration`, `origin_basis`,
    `selection`, `discount`, `risk_adjustment`, `large_claims`, `reinsurance` and `expenses`.

    A segment that fails is named in `segments` and in a warning, and the totals are then not
    `complete`. A total that is not complete for another reason gets a warning too. If every
    segment fails, this raises InputError.
    """
    fitted, book = _valued(claims, model, settings)
    results = Results.of(fitted, book.reading)
    for name, (status, reason) in sorted(fitted.statuses.items()):
        if status == "failed":
            warnings.warn(f"The segment '{name}' failed. {reason}", stacklevel=2)
    if not results.reserves["complete"][results.reserves["level"] == "book"].all():
        for words in incomplete_totals(results.reserves, besides_failures=True):
            warnings.warn(f"{words} The table `notes` says where.", stacklevel=2)
    return results


def fit_quietly(claims: Claims, model: str, settings: dict[str, Any]) -> Results:
    """`fit`, for a caller that reports the failed segments itself."""
    fitted, book = _valued(claims, model, settings)
    return Results.of(fitted, book.reading)


def _valued(claims: Claims, model: str, settings: dict[str, Any]) -> tuple[FittedBook, Book]:
    parameters = _parameters(
        model, {k: v for k, v in settings.items() if k not in ReadOptions.model_fields}
    )
    reading = {k: v for k, v in settings.items() if k in ReadOptions.model_fields}
    book = read_book(claims, reading, parameters.claims_wanted)
    require_known(parameters, book)
    failed = {name: ("failed", first_of(messages)) for name, messages in rejections(book).items()}
    segments = split(book.triangles, book.calendar, book.monthly, book.claims)
    fitted = FittedBook.of(segments, book.calendar, parameters, failed, book.notes)
    if not fitted.reserves.num_rows:
        raise unread(book, [str(why) for _, (_, why) in sorted(fitted.statuses.items())])
    return fitted, book


def _parameters(model: str, settings: dict[str, Any]) -> Parameters:
    if model not in (*OPTIONS, SELECTED):
        raise InputError(f"There is no model '{model}'. {suggest(model, OPTIONS)}")
    options = OPTIONS[model].model_fields if model in OPTIONS else {"models": None}
    known = {*options, *JUDGMENT, *PARAMETERS, *ReadOptions.model_fields}
    for key in (key for key in settings if key not in known):
        raise InputError(f"{model} has no option '{key}'. {suggest(key, known)}")
    given = {key: settings[key] for key in PARAMETERS & settings.keys()}
    given["calibration"] = read_calibration(given.get("calibration"), Path())
    given["discount"] = read_discount(given.get("discount"), Path())
    own_options = {key: settings[key] for key in options if key in settings}
    own = {model: own_options} if model in OPTIONS else {}
    given["models"] = settings.get("models") or dict.fromkeys(_models_named(given)) | own or [USUAL]
    if model == SELECTED:
        given["booked"] = SELECTED
    else:
        given.setdefault("unselected", model)
    parameters = Parameters.parse(with_benchmarks(given, Path()), "settings")
    if judgment := {key: settings[key] for key in JUDGMENT & settings.keys()}:
        entries = [Judgment.parse(judgment, "settings"), *parameters.judgment]
        return parameters.model_copy(update={"judgment": entries})
    return parameters


def _models_named(given: dict[str, Any]) -> list[str]:
    """Those that a selection uses."""
    segments = given.get("segments")
    scopes = [given, *(segments.values() if isinstance(segments, dict) else ())]
    entries = [
        e for scope in scopes if isinstance(scope, dict) for e in as_list(scope.get("selection"))
    ]
    named = [split_source(use)[0] for e in entries for use in Choice.parse(e, "selection").use]
    return [model for model in OPTIONS if model in named] + named  # the plainest leads
