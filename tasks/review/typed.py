"""Read what the actuary typed into a field."""

import re
from typing import Any

from schemas.base import from_percent
from schemas.errors import InputError
from schemas.judgment import ADJUSTMENTS, TAIL_METHODS, Judgment
from schemas.yaml_file import parse_yaml

PLAIN_LOSS_RATIO = 5  # a larger one is a percentage that lacks its sign
PLAIN_TAIL = 50
ROUNDING = 1e-3  # of the weights, as the page shows them


def number(text: str, example: str) -> float:
    """Read a number or a percentage. The `example` goes into the error message."""
    try:
        return round(float(from_percent(text.strip())), 12)
    except ValueError:
        raise InputError(f"'{text}' is not a number. Write it as {example}.") from None


def loss_ratio(text: str) -> float:
    """Read a loss ratio written as 0.68, 68% or 68."""
    ratio = number(text, "68%")
    return number(f"{text}%", "68%") if ratio > PLAIN_LOSS_RATIO and "%" not in text else ratio


def factor(text: str) -> float:
    """Read a factor. A percentage is refused: it could mean the factor or the growth."""
    if "%" in text:
        raise InputError(f"'{text}' is not a factor. For 5% more, write 1.05.")
    return number(text, "1.05")


def tail(text: str) -> float | str:
    """Read a tail: a factor, or the name of a method."""
    if text in TAIL_METHODS:
        return text
    if text[:1].isalpha():
        raise InputError(f"'{text}' is not a tail. Write 1.05, or {', '.join(TAIL_METHODS)}.")
    if (found := factor(text)) > PLAIN_TAIL:
        raise InputError(f"A tail of {text} looks like a percentage. For 5% more, write 1.05.")
    return found


def choice(text: str) -> dict[str, Any]:
    """Read a selection: `bf`, `mack + bf`, `60% mack:paid + 40% bf` or `1,250: A large claim`."""
    if by_hand := re.fullmatch(r"\s*(-?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?)\s*(?::(.*))?", text):
        amount, reason = float(by_hand[1].replace(",", "")), (by_hand[2] or "").strip()
        if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", by_hand[1]):
            raise InputError(f"{by_hand[1]} may be read in two ways. Write it with no separator.")
        if not reason:
            raise InputError(f"An ultimate takes its reason, as in {by_hand[1]}: One large claim.")
        return {"ultimate": int(amount) if amount.is_integer() else amount, "reason": reason}
    blend, _, reason = text.partition(": ")
    parts = [
        re.fullmatch(r"\s*([\d.]+ ?%?)?\s*([a-z][a-z:-]+)\s*", part) for part in blend.split("+")
    ]
    found = [part for part in parts if part]
    if len(found) < len(parts) or len({bool(part[1]) for part in found}) > 1:
        raise InputError(
            "Write a model, as in bf; a blend, as in 60% mack:paid + 40% bf; or an ultimate and "
            "its reason, as in 1250000: One large claim."
        )
    use: dict[str, float] = {}
    for weight, source in (part.groups() for part in found):
        share = number(weight, "60%") if weight else round(1 / len(found), 8)
        use[source] = use.get(source, 0.0) + share
    if 1e-6 < abs((total := sum(use.values())) - 1) < ROUNDING:
        use = {source: round(share / total, 8) for source, share in use.items()}
    return {"use": use} | ({"reason": reason.strip()} if reason.strip() else {})


def correction(text: str) -> dict[str, Any]:
    """The entry that a test of change has proposed, without its line."""
    entry = Judgment.parse(parse_yaml(text.encode(), "That entry"), "That entry")
    if own := entry.model_dump(mode="json", include=set(ADJUSTMENTS), exclude_none=True):
        return own
    raise InputError(f"That entry has none of {', '.join(ADJUSTMENTS)}.")
