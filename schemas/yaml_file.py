"""Read YAML as a user means it: 007 and NO stay text, and a key given twice is an error."""

import re
from pathlib import Path
from typing import Any

import yaml

from schemas.errors import InputError

MAX_BYTES = 5_000_000
MAX_VALUES = 500_000  # once aliases are written out
MAX_DEPTH = 30
SCALARS = {
    "bool": r"(?i:true|false)",
    "null": r"~|null|Null|NULL|",
    "int": r"[-+]?(0|[1-9][0-9]{0,30})",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}
NAMES = ("segment", "line", "origin", "diagonal")  # keys whose values are text, however they look
AMOUNTS = ("above", "excess", "limit", "aggregate_deductible", "aggregate_limit")
THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{2}0")  # 50.000, as much of Europe writes 50000


class _TwoReadings(Exception):
    """An amount whose point may mark thousands or decimals: its key, its text and its line."""


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value in seen:
                problem = "this key is given twice, or is not a plain name"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            if node.flow_style and re.fullmatch("[0-9]{3}", key.value) and value.value == "":
                problem = "a comma ends a value here. Write an amount without commas, as 50000"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            if key.value in AMOUNTS and THOUSANDS.fullmatch(str(value.value)):
                raise _TwoReadings(key.value, value.value, key.start_mark.line + 1)
            seen.add(key.value)
        self.flatten_mapping(node)
        return {
            key.value: value.value
            if key.value in NAMES and value.tag.endswith((":int", ":float", ":bool"))
            else self.construct_object(value, deep=True)
            for key, value in node.value
        }


for _tag, _pattern in SCALARS.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)


def parse_yaml(text: str | bytes, where: str) -> Any:
    """The document's value, or an InputError with the line at fault."""
    try:
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None
        _require_modest(root, where)
        return loader.construct_document(root)
    except _TwoReadings as doubt:
        key, amount, number = doubt.args
        raise InputError(
            f"{where}, line {number}: `{key}: {amount}` can be read in two ways. Write it as "
            f"{amount.replace('.', '')} or as {float(amount):g}."
        ) from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{where}{line}: {error.problem}. Check the indentation, and quote text that holds "
            "a colon or starts with a bracket or *."
        ) from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise InputError(f"{where} cannot be read as YAML. Save it as plain UTF-8 text.") from None


def read_yaml(path: Path) -> Any:
    """The value of a YAML file, or an InputError."""
    return parse_yaml(read_bytes(path), str(path))


def read_bytes(path: Path) -> bytes:
    """The unparsed content of a YAML file, which must not exceed the size limit."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path; `ladderflow init FILE` "
            "writes a configuration, and -c names one."
        ) from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES:,} bytes, the limit for YAML.")
    return content


def _require_modest(root: yaml.Node, where: str) -> None:
    """Refuse a document that is too large or deep. Nested aliases can mean billions of values."""
    pending, count = [(root, 0)], 0
    while pending:
        node, depth = pending.pop()
        count += 1
        if count > MAX_VALUES or depth > MAX_DEPTH:
            raise InputError(
                f"{where} holds more than {MAX_VALUES:,} values, or more than {MAX_DEPTH} levels, "
                "once its aliases are written out. Use fewer aliases."
            )
        if isinstance(node, yaml.MappingNode):
            pending += [(part, depth + 1) for pair in node.value for part in pair]
        elif isinstance(node, yaml.SequenceNode):
            pending += [(item, depth + 1) for item in node.value]
