"""Decide which segments fail validation, and why."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc


def failures(checks: pa.Table, segments: Sequence[str]) -> dict[str, str]:
    """Each failed segment's first error. An error of the whole book fails them all."""
    errors: dict[str, list[str]] = {}
    for row in checks.filter(pc.field("severity") == "error").to_pylist():
        keys = ("line", "measure", "origin", "valuation")
        cell = ", ".join(f"{key} {row[key]}" for key in keys if row[key])
        words = row["message"] if row["origin"] is None else f"{cell}: {row['message']}"
        for segment in segments if row["segment"] is None else [row["segment"]]:
            errors.setdefault(segment, []).append(words)
    return {segment: first_of(found) for segment, found in errors.items() if segment in segments}


def first_of(messages: Sequence[str]) -> str:
    """The first message, and a count of the rest."""
    first, *rest = messages
    return f"{first} (Further errors: {len(rest):,}.)" if rest else first
