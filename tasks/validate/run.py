"""Run the suite over all segments in one pass."""

from collections.abc import Iterator
from typing import Any

import great_expectations as gx
import pandas as pd
import pyarrow as pa
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

from schemas.checks import Checks
from schemas.errors import InputError
from schemas.tables import CHECKS
from tasks.ingest.step4_cut.book import Book
from tasks.rows import from_frame
from tasks.validate import facts
from tasks.validate.suite import ROW_CHECKS, Check, suite


def validate(
    book: Book, settings: Checks, history: tuple[pd.DataFrame, pd.DataFrame] | None = None
) -> pa.Table:
    """The `checks` table: a row for each failure. One with no segment concerns the whole book."""
    frames = {
        "rejected": book.rejected,
        "cells": facts.cells(book, history),
        "counts": facts.counts(book),
        "reconciliation": facts.reconciliation(book),
        "control_totals": facts.control_totals(book, settings.control_totals),
        "triangles": book.triangles.assign(valuation=pd.to_datetime(book.triangles["valuation"])),
    }
    # A context shared between threads can return another frame's results: one for each call.
    context = gx.get_context(
        DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            progress_bars=ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        ),
        mode="ephemeral",
    )
    source, checks = context.data_sources.add_pandas("book"), suite(settings)
    tolerated = book.tolerated(settings.rejected_rows)
    findings = []
    for name, frame in frames.items():
        if frame.empty or not (due := [check for check in checks if check.frame == name]):
            continue
        definition = source.add_dataframe_asset(name).add_batch_definition_whole_dataframe(name)
        batch = definition.get_batch({"dataframe": frame})
        for check, failing in _failures(batch, due):
            for row in [{}] if failing is None else frame.loc[failing].to_dict("records"):
                is_tolerated = check.name in ROW_CHECKS and row["segment"] in tolerated
                finding = {key: row.get(key) for key in facts.CELL} | {"check": check.name}
                finding["severity"] = "warning" if is_tolerated else check.severity
                finding |= {"message": check.words(row), "value": row.get(check.value)}
                findings.append(finding)
    table = pd.DataFrame(findings, columns=CHECKS.names)
    table["valuation"] = pd.to_datetime(table["valuation"]).dt.date
    return from_frame(table.sort_values(["segment", "severity", "check"], kind="stable"), CHECKS)


def _failures(batch: Any, checks: list[Check]) -> Iterator[tuple[Check, list[int] | None]]:
    """Each failed check with its failing rows, or with None if it judges the whole table."""
    expectations = gx.ExpectationSuite(name="ladderflow")
    for number, check in enumerate(checks):
        try:
            configuration = ExpectationConfiguration(
                check.type, dict(check.kwargs), meta={"number": number}
            )
            expectations.expectations.append(configuration.to_domain_obj())
        except Exception as error:  # it raises several kinds for an unknown type or argument
            raise InputError(
                f"checks.expectations: {check.type} cannot be set up: {error}"
            ) from None
    wanted = {
        "result_format": "COMPLETE",
        "return_unexpected_index_query": False,
        "partial_unexpected_count": 0,
    }
    results = batch.validate(expectations, result_format=wanted).results
    for result in sorted(results, key=lambda result: result.expectation_config.meta["number"]):
        check, raised = checks[result.expectation_config.meta["number"]], result.exception_info
        for report in (raised, *raised.values()):
            if hasattr(report, "get") and report.get("raised_exception"):
                raise InputError(
                    f"checks: {check.type} could not be run: {report.get('exception_message')}"
                )
        if not result.success:
            yield check, result.result.get("unexpected_index_list") or None
