"""The actuary's choices. Each distinct set of them is a parameter version."""

from collections.abc import Iterable
from itertools import product
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from schemas.base import Settings, as_list
from schemas.benchmark import GENERAL, SHIPPED, Benchmark, OriginBasis, with_benchmarks
from schemas.calibration import Calibration
from schemas.checks import Checks
from schemas.errors import InputError, suggest
from schemas.judgment import Judgment, Judgments
from schemas.options import OPTIONS, ModelOptions, with_benchmark
from schemas.provisions import Discount, RiskAdjustment
from schemas.reinsurance import ClaimsWanted, LargeClaims, LargeClaimsEntries, Share, Treaties
from schemas.selection import SELECTED, Choice, Selection, split_source

USUAL = "mcl"  # the model that is booked if it is fitted, and nothing names another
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
    """One segment's options, laid over the book's, and the entries that follow the book's."""

    models: Models = {}
    judgment: Judgments = []
    selection: Selection = []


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
    benchmark: str | None = None  # the hash of the one that it names
    selection: list[Choice] = []
    unselected: str | None = None  # the model for what no entry covers, if the book has a selection
    large_claims: list[LargeClaims] = []

    def options(self, model: str) -> ModelOptions:
        """A model's options, with their defaults."""
        return OPTIONS[model].model_validate(self.models[model])


class Parameters(Settings):
    """Everything that an actuary chooses."""

    models: Models = Field(default={"mack": {}, "mcl": {}, "gmcl": {}}, min_length=1)
    booked: str | None = None
    origin_basis: OriginBasis = "accident"
    judgment: Judgments = []
    selection: Selection = []
    unselected: str | None = None  # the model for what no entry covers
    segments: Annotated[dict[str, SegmentParameters], BeforeValidator(lambda own: own or {})] = {}
    correlation: Correlation = Correlation()
    checks: Checks = Checks()
    discount: Discount = None
    risk_adjustment: RiskAdjustment | None = None
    large_claims: LargeClaimsEntries = []
    reinsurance: Treaties = []  # in the order in which they apply
    expenses: Share | None = None  # of handling claims, as a share of the payments
    calibration: Annotated[list[Calibration], BeforeValidator(as_list)] = []
    benchmarks: dict[str, Benchmark] = {}  # the content of each that `credibility` names

    @model_validator(mode="before")
    @classmethod
    def _with_shipped_benchmark(cls, given: Any) -> Any:
        return with_benchmarks(given, None) if isinstance(given, dict) else given

    @field_validator("correlation", mode="before")
    @classmethod
    def _number_alone(cls, given: Any) -> Any:
        return {"default": given} if isinstance(given, int | float) else given

    @model_validator(mode="before")
    @classmethod
    def _book_the_first(cls, given: Any) -> Any:
        """Or the selection, if there is one. Here, since the models then get a fixed order."""
        if not isinstance(given, dict):
            return given
        models, segments = given.get("models"), given.get("segments")
        scopes = [given, *(segments.values() if isinstance(segments, dict) else ())]
        selects = any(isinstance(scope, dict) and scope.get("selection") for scope in scopes)
        usual = {"booked": SELECTED} if selects else {}
        if isinstance(models, dict | list) and models and USUAL not in models:
            first, in_order = next(iter(models)), [name for name in OPTIONS if name in models]
            if not selects:
                usual["booked"] = first
            elif [first] != in_order[:1]:
                usual["unselected"] = first
        return usual | given

    @model_validator(mode="after")
    def _models_are_fitted(self) -> Self:
        if self.booked == SELECTED and not self.selections:
            raise ValueError(f"booked: '{SELECTED}' takes a `selection`. Add one, or book a model.")
        named = {"booked": [self.booked] if self.booked and self.booked != SELECTED else []}
        named["unselected"] = [self.unselected] if self.unselected else []
        for key, entries in self.selections.items():
            named[key] = [split_source(source)[0] for entry in entries for source in entry.use]
        named |= {
            f"segments.{name}.models": list(own.models) for name, own in self.segments.items()
        }
        for key, models in named.items():
            for model in models:
                if model not in self.models:
                    raise ValueError(f"{key}: '{model}' is not among `models`. Add it there.")
        return self

    @model_validator(mode="after")
    def _capital_has_a_calibration(self) -> Self:
        method = self.risk_adjustment
        if method and method.capital == "calibrated" and not self.calibration:
            raise ValueError(
                "risk_adjustment: `capital: calibrated` cannot go with `calibration: none`. "
                "Remove one of the two."
            )
        return self

    @field_validator("large_claims")
    @classmethod
    def _each_name_once(cls, entries: list[LargeClaims]) -> list[LargeClaims]:
        names = [entry.name for entry in entries if entry.name]
        if len(set(names)) < len(names):
            raise ValueError("two entries have the same `name`. Give each line its own")
        return entries

    @model_validator(mode="after")
    def _benchmarks_have_the_lines(self) -> Self:
        for model, segment in product(with_benchmark(self.models), ["", *self.segments]):
            options = self.resolve(segment).models[model]
            if benchmark := self.benchmark(options):
                for line in {GENERAL, *options.get("lines", {}).values()} - benchmark.lines.keys():
                    raise ValueError(
                        f"{model}: the benchmark '{benchmark.name}' has no line '{line}'. "
                        f"{suggest(line, benchmark.lines)}"
                    )
        return self

    def benchmark(self, options: dict[str, Any]) -> Benchmark | None:
        """The benchmark that a model's options name, unless it is the book's own or none."""
        return self.benchmarks.get(options.get("benchmark", SHIPPED))

    @property
    def booked_model(self) -> str:
        """The model whose figures lead."""
        return SELECTED if self.booked == SELECTED else self.default_model

    @property
    def default_model(self) -> str:
        """That which is booked where no selection says otherwise."""
        names = (self.booked, self.unselected, USUAL, *self.models)
        return next(name for name in names if name in self.models)

    @property
    def selections(self) -> dict[str, list[Choice]]:
        """The book's and each segment's that has any entry, by its key in the configuration."""
        own = {f"segments.{name}.selection": s.selection for name, s in self.segments.items()}
        return {
            key: entries
            for key, entries in ({"selection": self.selection} | own).items()
            if entries
        }

    @property
    def booked_sources(self) -> list[str]:
        """The models that the booked figure is to come from."""
        entries = [entry for own in self.selections.values() for entry in own]
        named = [split_source(source)[0] for entry in entries for source in entry.use]
        return list(dict.fromkeys(named)) if self.booked == SELECTED else [self.default_model]

    @property
    def has_provisions(self) -> bool:
        """Whether the reserve is to be discounted, adjusted for risk, or loaded for expenses."""
        return any(own is not None for own in (self.discount, self.risk_adjustment, self.expenses))

    @property
    def claims_wanted(self) -> ClaimsWanted | None:
        """The single claims that its large claims and its layers need, if they need any."""
        return ClaimsWanted.by(self.large_claims, self.reinsurance)

    def source_line(self, line: str, source_lines: Iterable[str]) -> str:
        """The line of the source that a line of the results is a part of, or else that line."""
        for own, entry in product(source_lines, self.large_claims):
            if entry.line in (None, own) and entry.name_for(own) == line:
                return own
        return line

    def resolve(self, segment: str | None) -> Resolved:
        """One segment's parameters; for None, those of any that has none of its own."""
        own = self.segments.get(segment or "", SegmentParameters())
        models = {}
        for name, options in self.models.items():
            options = OPTIONS[name].inherited(self.correlation.default) | options
            merged = OPTIONS[name].model_validate(options | own.models.get(name, {}))
            models[name] = merged.model_dump(mode="json", exclude_defaults=True)
        named = [self.benchmark(models[name]) for name in with_benchmark(models)]
        return Resolved(
            models=models,
            judgment=[*self.judgment, *own.judgment],
            origin_basis=self.origin_basis,
            benchmark="".join(benchmark.digest for benchmark in named if benchmark) or None,
            selection=[*self.selection, *own.selection],
            unselected=self.default_model if self.selection or self.selections else None,
            large_claims=self.large_claims,
        )

    def booked_inputs(self, segment: str) -> object:
        """All that a segment's booked figure takes from the parameters."""
        resolved, model = self.resolve(segment), self.booked_model
        if model == SELECTED:
            return model, resolved
        benchmark = resolved.benchmark if with_benchmark([model]) else None
        shared = resolved.judgment, resolved.origin_basis, resolved.large_claims
        return model, resolved.models[model], *shared, benchmark

    @classmethod
    def stored(cls, plain: dict[str, Any]) -> Self:
        """From the `canonical` form, in which the order of the models means nothing."""
        return cls.model_validate({"unselected": None} | plain)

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
