"""Where the claims are, and how to read them."""

from typing import Literal

from schemas.base import Settings

Layout = Literal["triangles", "transactions", "wide"]


class Reading(Settings):
    """How to read a table of claims, be it a file or a DataFrame."""

    layout: Layout | None = None
    columns: dict[str, str | list[str]] = {}


class Source(Reading):
    """The claims files."""

    path: str
