"""The discount curve and the risk adjustment."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from schemas.base import Settings, from_percent

PLAIN_RATE = 0.25  # a larger one must have its percent sign, since 3 is far likelier to mean 3%

LATEST_FIRST_TERM, LONGEST_TERM = 10, 200  # years
NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
TERM = re.compile(rf"({NUMBER})\s*(y|yrs?|years?|m|mo|months?)?", re.IGNORECASE)


def term_in_years(text: str, to_a_year: int = 1) -> float | None:
    """Read a term such as 5, 5Y or 6M, in years. A bare number is divided by `to_a_year`."""
    if not (found := TERM.fullmatch(text)):
        return None
    if found[2]:
        to_a_year = 12 if found[2][0] in "mM" else 1
    return float(found[1].replace(",", ".")) / to_a_year


def _rate(given: Any) -> float:
    try:
        rate = float(from_percent(given))
    except (TypeError, ValueError):
        raise ValueError(f"expected a rate such as 0.03 or '3%', not {str(given)[:60]!r}") from None
    if not -1 < rate < 10 or (abs(rate) > PLAIN_RATE and not str(given).strip().endswith("%")):
        raise ValueError(
            f"a rate of {given} is {rate:.0%} a year. For {given} percent, write {rate / 100:g} or "
            f"'{given}%'; a rate above {PLAIN_RATE:.0%} always takes its percent sign"
        )
    return rate


def _written(rate: float) -> float | str:
    return rate if abs(rate) <= PLAIN_RATE else f"{100 * rate:.12g}%"


Rate = Annotated[float, BeforeValidator(_rate), PlainSerializer(_written)]


def _by_term(given: Any) -> Any:
    """Check a rate or a curve here, so that a fault gets one message and not one for each form."""
    if not isinstance(given, dict):
        return given if given is None else _written(_rate(given))
    terms = [years for term in given if (years := term_in_years(str(term))) is not None]
    if not terms or min(terms) < 0 or len(set(terms)) < len(given):
        raise ValueError("give each term once, in years, as in {1: 0.025, 5: 0.03}")
    if min(terms) > LATEST_FIRST_TERM or max(terms) > LONGEST_TERM:
        raise ValueError(
            f"the terms run from {min(terms):g} to {max(terms):g} years, and so seem to be "
            "something else. Give years after the as-of date, or months as in 12M"
        )
    rates = [_written(_rate(rate)) for rate in given.values()]
    return {f"{term:.12g}": rate for term, rate in sorted(zip(terms, rates, strict=True))}


# A rate, or term: rate. A rate is a number, or a percentage as text.
Discount = Annotated[float | str | dict[str, float | str] | None, BeforeValidator(_by_term)]


def spot_rates(discount: float | str | dict[str, float | str] | None) -> dict[float, float]:
    """The spot rate by term in years. A flat rate has an infinite term; no discount means zero."""
    by_term = discount if isinstance(discount, dict) else {"inf": discount or 0.0}
    return {float(term): from_percent(rate) for term, rate in by_term.items()}


class RiskAdjustment(Settings):
    """The `risk_adjustment` block: either a confidence level or a cost of capital."""

    confidence: Annotated[float, BeforeValidator(from_percent), Field(ge=0.5, lt=1)] | None = None
    cost_of_capital: Annotated[Rate, Field(ge=0)] | None = None
    capital: Literal["model", "calibrated"] = "model"  # the one-year loss that the cost is paid on

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if (self.confidence is None) == (self.cost_of_capital is None):
            raise ValueError("give either `confidence`, such as 0.75, or `cost_of_capital`")
        if self.cost_of_capital is None and self.capital != "model":
            raise ValueError("`capital` goes with `cost_of_capital`. Leave it out")
        return self
