"""The actuary's choices. Each distinct set of them is a parameter version."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from schemas.base import Settings, as_list
from schemas.bayes import BayesOptions
from schemas.calibration import Calibration
from schemas.checks import Checks
from schemas.errors import InputError, suggest
from schemas.judgment import Judgment, Judgments
from schemas.options import OPTIONS, Options

OriginBasis = Literal["accident", "underwriting", "report"]
Coefficient = Annotated[float, Field(ge=-1, le=1)]


def _options_by_model(given: Any) -> Any:
    """Check each model's options, and keep what was given in its plain form."""
    if isinstance(given, list | str):
        given = dict.fromkeys(as_list(given))
    if not isinstance(given, dict):
        return given
    models = {}
    for name, options in given.items():
        if name not in OPTIONS:
            raise ValueError(f"unknown model '{name}'. {suggest(str(name), OPTIONS)}")
        try:
            checked = OPTIONS[name].parse(options, name)
        except InputError as error:
            raise ValueError(str(error)) from None
        models[name] = checked.model_dump(mode="json", exclude_unset=True)
    return {name: models[name] for name in OPTIONS if name in models}


Models = Annotated[dict[str, dict[str, Any]], BeforeValidator(_options_by_model)]


class SegmentParameters(Settings):
    """One segment's options, laid over the book's, and its judgment, added to the book's."""

    models: Models = {}
    judgment: Judgments = []


class Correlation(Settings):
    """Between segments' prediction errors."""

    default: Coefficient = 0.0
    pairs: list[tuple[str, str, Coefficient]] = []

    @model_validator(mode="after")
    def _each_pair_once(self) -> Self:
        seen = set()
        for first, second, _ in self.pairs:
            if first == second or frozenset((first, second)) in seen:
                raise ValueError(f"give '{first}' and '{second}' once, as two different segments")
            seen.add(frozenset((first, second)))
        return self

    def between(self, segments: Iterable[str]) -> list[tuple[int, int, float]]:
        """The pairs among some segments, by their places in that order."""
        place = {name: k for k, name in enumerate(segments)}
        return [(place[a], place[b], rho) for a, b, rho in self.pairs if a in place and b in place]


class Resolved(Settings):
    """All that a segment's result depends on, beside its triangles and the code."""

    models: dict[str, dict[str, Any]]
    judgment: list[Judgment]
    origin_basis: OriginBasis = "accident"

    def options(self, model: str) -> Options | BayesOptions:
        """A model's options, with their defaults."""
        return OPTIONS[model].model_validate(self.models[model])


class Parameters(Settings):
    """Everything that an actuary chooses."""

    models: Models = Field(default={"mack": {}, "mcl": {}, "gmcl": {}}, min_length=1)
    booked: str | None = None
    origin_basis: OriginBasis = "accident"
    judgment: Judgments = []
    segments: dict[str, SegmentParameters] = {}
    correlation: Correlation = Correlation()
    checks: Checks = Checks()
    calibration: Annotated[list[Calibration], BeforeValidator(as_list)] = []

    @field_validator("correlation", mode="before")
    @classmethod
    def _number_alone(cls, given: Any) -> Any:
        return {"default": given} if isinstance(given, int | float) else given

    @model_validator(mode="before")
    @classmethod
    def _book_the_first(cls, given: Any) -> Any:
        """Here, since the models are then put in a fixed order."""
        models = given.get("models") if isinstance(given, dict) else None
        if isinstance(models, dict | list) and models and "mcl" not in models:
            return {"booked": next(iter(models))} | given
        return given

    @model_validator(mode="after")
    def _models_are_fitted(self) -> Self:
        named = {"booked": [self.booked] if self.booked else []}
        named |= {
            f"segments.{name}.models": list(own.models) for name, own in self.segments.items()
        }
        for key, models in named.items():
            for model in models:
                if model not in self.models:
                    raise ValueError(f"{key}: '{model}' is not among `models`. Add it there.")
        return self

    @property
    def booked_model(self) -> str:
        """The model whose figures lead."""
        return self.booked or ("mcl" if "mcl" in self.models else next(iter(self.models)))

    def resolve(self, segment: str) -> Resolved:
        """One segment's parameters."""
        own = self.segments.get(segment, SegmentParameters())
        models = {}
        for name, options in self.models.items():
            if name == "bayes-gmcl":
                options = {"line_correlation": max(self.correlation.default, 0.0)} | options
            merged = OPTIONS[name].model_validate(options | own.models.get(name, {}))
            models[name] = merged.model_dump(mode="json", exclude_defaults=True)
        return Resolved(
            models=models, judgment=[*self.judgment, *own.judgment], origin_basis=self.origin_basis
        )

    def canonical(self) -> dict[str, Any]:
        """The form that is stored and hashed. Only what departs from a default appears in it."""
        plain = self.model_dump(
            mode="json", exclude_defaults=True, include=set(Parameters.model_fields)
        )
        models = {
            name: OPTIONS[name].model_validate(given).model_dump(mode="json", exclude_defaults=True)
            for name, given in self.models.items()
        }
        return plain | {"models": models, "booked": self.booked_model}
