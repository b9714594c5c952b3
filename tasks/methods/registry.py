"""Every model, by the name that the configuration gives it."""

from importlib import import_module
from typing import Any

from schemas.options import OPTIONS
from tasks.methods.method import Method

# The store reads parameters without this layer, so the names and options are listed below it.
METHODS: dict[str, Method[Any]] = {
    name: import_module(f"tasks.methods.{name.replace('-', '_')}").METHOD for name in OPTIONS
}


def register(name: str, method: Method[Any]) -> None:
    """Offer a model under a further name, with the same options and calibration."""
    METHODS[name], OPTIONS[name] = method, OPTIONS[method.name]
