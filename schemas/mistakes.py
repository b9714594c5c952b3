"""Put a mistake in the settings into a user's words, with none of pydantic's own."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from schemas.address import quoted

NUMBER, WHOLE, BLOCK = "a number", "a whole number", "settings in the form key: value"
EXPECTED = {  # by the start of the name that pydantic gives to the fault
    "int_": WHOLE,
    "float_": NUMBER,
    "finite_": NUMBER,
    "bool_": "true or false",
    "string_too_short": "some text",
    "string_too_long": "at most {max_length} characters",
    "string_": "text",
    "date_": "a date written as 2024-12-31",
    "model_": BLOCK,
    "dict_": BLOCK,
    "list_": "a list, as in [a, b]",
    "tuple_": "a list, as in [a, b]",
    "too_short": "a list of at least {min_length}",
    "too_long": "a list of at most {max_length}",
    "literal_": "{expected}",
    "greater_than_equal": "a number of at least {ge:g}",
    "greater_than": "a number above {gt:g}",
    "less_than_equal": "a number of at most {le:g}",
    "less_than": "a number below {lt:g}",
}
# Where a setting has several forms, pydantic adds the form's type to the place.
TYPE = re.compile(r"constrained-\w+|[\w-]*\[.*\]|int|float|str|bool|[A-Z][a-z]+(?:[A-Z][a-z]+)+")


def in_words(faults: Sequence[Mapping[str, Any]], given: Any) -> str:
    """One line for each place in the `given` settings that is at fault."""
    found: dict[str, list[str]] = {}
    for fault in faults:
        found.setdefault(_place(fault["loc"], given), []).append(_message(fault))
    lines = {place: "; or ".join(dict.fromkeys(own)) for place, own in found.items()}
    return "\n".join(f"{place}: {words}" if place else words for place, words in lines.items())


def _place(parts: Sequence[int | str], given: Any) -> str:
    """As in "judgment, entry 2, tail.factor". A list's entries count from 1."""
    place = ""
    for before, part in zip(["", *parts], parts, strict=False):
        is_key = isinstance(given, Mapping) and (part in given or str(part) in given)
        if is_key:
            given = given.get(part, given.get(str(part)))
        elif isinstance(part, int) and isinstance(given, list | tuple):
            given = given[part] if part < len(given) else None
        if isinstance(part, int) and not is_key:  # a number can also be a key: a step, or a year
            place += f", entry {part + 1}, "
        elif before in ("", "segments") or not TYPE.fullmatch(str(part)):
            place += f"{'.' if place[-1:] not in ('', ' ') else ''}{part}"
    return place.replace(", , ", ", ").strip(", ")


def _message(fault: Mapping[str, Any]) -> str:
    kind, facts = fault["type"], fault.get("ctx", {})
    if kind == "value_error":  # our own words
        return str(facts["error"])
    if kind == "missing":
        return "this setting is required"
    expected = next((words for start, words in EXPECTED.items() if kind.startswith(start)), None)
    if expected is None:
        return f"{quoted(fault['input'])} is not allowed here"
    return f"expected {expected.format_map(facts)}, not {quoted(fault['input'])}"
