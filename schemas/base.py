"""What all settings share: they are frozen, and an unknown key suggests the nearest one."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, WrapValidator, model_validator

from schemas.address import quoted
from schemas.errors import InputError, suggest
from schemas.mistakes import in_words


class Settings(BaseModel):
    """A block of the configuration."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if given is None:  # a YAML key with nothing under it
            return {}
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
        return given

    @classmethod
    def parse(cls, given: Any, where: str) -> Self:
        """Validate a user's values, or raise an InputError that names each key at fault."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError(f"{where}: {in_words(error.errors(), given)}") from None


def one_message(expected: str) -> Any:
    """A validator for a field of several forms, which gives one message and not one for each."""

    def check(value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"expected {expected}, not {quoted(value)}") from None

    return WrapValidator(check)


def as_list(given: Any) -> Any:
    """Let one item stand for a list of one, and nothing for an empty list."""
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def from_percent(given: Any) -> Any:
    """Let '68%' stand for 0.68."""
    if isinstance(given, str) and given.strip().endswith("%"):
        return float(given.strip().removesuffix("%")) / 100
    return given


def in_one_line(value: Any, outermost: bool = True) -> str:
    """Plain values as a person would write them in a line of YAML."""
    if isinstance(value, dict):
        inside = ", ".join(f"{key}: {in_one_line(own, False)}" for key, own in value.items())
        return inside if outermost else f"{{{inside}}}"
    if isinstance(value, list):
        return f"[{', '.join(in_one_line(own, False) for own in value)}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
