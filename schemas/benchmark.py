"""A benchmark for the model `credibility`, and what it was learned on."""

import hashlib
import os
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from schemas.base import Settings, as_list
from schemas.calendar import Grain
from schemas.errors import InputError
from schemas.measures import MeasureName
from schemas.options import with_benchmark
from schemas.yaml_file import read_yaml

SHIPPED, BOOK, NONE = "schedule-p", "book", "none"
GENERAL = "general"  # the line that all lines together make
OriginBasis = Literal["accident", "underwriting", "report"]
Three = Annotated[list[float], Field(min_length=3, max_length=3)]


class BenchmarkLine(Settings):
    """The fields of `core.types.BenchmarkRegression`, as lists by step or by age."""

    members: int = Field(ge=1)
    loss_ratio: NonNegativeFloat
    developed: list[list[float]]
    coefficients: list[list[Three]] = Field(min_length=1)
    variances: list[list[NonNegativeFloat]]
    moments: list[Annotated[list[Three], Field(min_length=3, max_length=3)]]


class Benchmark(Settings):
    """It applies to one grain and origin basis. docs/credibility.md explains the numbers."""

    name: str
    learned_on: str
    grain: Grain
    first_age: int = Field(ge=1, le=12)  # in months
    origin_basis: OriginBasis = "accident"
    measures: list[MeasureName] = Field(min_length=1, max_length=2)
    lines: dict[str, BenchmarkLine] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for name, line in self.lines.items():
            steps = len(line.coefficients)
            measures = {len(row) for row in line.developed + line.variances}
            measures |= {len(row) for row in line.coefficients}
            if (
                {len(line.variances), len(line.moments), len(line.developed) - 1} != {steps}
                or measures != {len(self.measures)}
                or np.linalg.eigvalsh(line.moments).min() < -1e-4 * np.abs(line.moments).max()
            ):
                raise ValueError(f"the line '{name}' is damaged. `ladderflow benchmark` makes one")
        return self

    @cached_property
    def digest(self) -> str:
        """The hash of its content."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()

    def __hash__(self) -> int:
        return hash(self.digest)


@cache
def shipped() -> Benchmark:
    """That of Schedule P."""
    path = Path(__file__).with_name("schedule_p_benchmark.yaml")
    return Benchmark.parse(read_yaml(path), str(path))


def named_in(parameters: dict[str, Any]) -> list[str]:
    """The benchmarks that some plain parameters call for, the book's first."""
    models, segments = parameters.get("models"), parameters.get("segments")
    scopes = segments.values() if isinstance(segments, dict) else ()
    names = []
    for model in with_benchmark(models if isinstance(models, dict) else as_list(models)):
        names.append(_option(models, model, "benchmark") or SHIPPED)
        names += [_option(scope, "models", model, "benchmark") for scope in scopes]
    texts = [os.fspath(name) for name in names if isinstance(name, str | os.PathLike)]
    return [name for name in dict.fromkeys(texts) if name not in (BOOK, NONE)]


def _option(given: Any, *keys: str) -> Any:
    for key in keys:
        given = given.get(key) if isinstance(given, dict) else None
    return given


def with_benchmarks(parameters: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """Add the content of each benchmark that is named, so that the content is versioned."""
    known = parameters.get("benchmarks") or {}
    for name in named_in(parameters):
        if not isinstance(known, dict) or name in known:
            continue
        if name == SHIPPED:
            known = known | {name: shipped()}
        elif folder is not None and (folder / name).is_file():
            known = known | {name: Benchmark.parse(read_yaml(folder / name), name)}
        else:
            raise InputError(
                f"benchmark: there is no file '{name}'. Give {SHIPPED}, {BOOK}, {NONE}, or a file "
                "that `ladderflow benchmark` wrote."
            )
    return parameters | {"benchmarks": known} if known else parameters
