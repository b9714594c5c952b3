"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from store.store import Store


class Format(StrEnum):
    """How a table is printed."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


CONFIG = Path("ladderflow.yaml")
ConfigPath = Annotated[Path, Option("--config", "-c", help="The book's configuration.")]
FormatOption = Annotated[Format, Option("--format", help="How to print the table.")]
AsOfOption = Annotated[
    str | None, Option(help="The month end to value, such as 2024-12-31.", metavar="DATE")
]
Reason = Annotated[str | None, Option(help="Why, for the audit trail.")]
RunName = Annotated[
    str, Argument(help="A run's id or number, a month for its figure of record, or `latest`.")
]
TableName = Annotated[str, Option(help="Such as reserves, ranges, factors or notes.")]


def store_of(config: Path, check: bool = True) -> "Store":
    """A configuration's store. Only `store` is read, so a mistake elsewhere hides no run."""
    from schemas.errors import InputError
    from schemas.yaml_file import read_yaml
    from store.store import Store

    given = read_yaml(config)
    if not isinstance(given, dict):
        raise InputError(f"{config} is not a configuration. `ladderflow init FILE` writes one.")
    root = config.resolve().parent / str(given.get("store", "results"))
    return Store.open(root) if check else Store(root)
