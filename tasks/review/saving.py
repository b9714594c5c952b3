"""Write changed values into a YAML file, and leave its comments, order and layout as they are."""

import json
import re
from codecs import BOM_UTF8
from contextlib import suppress
from difflib import SequenceMatcher, unified_diff
from io import StringIO
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedBase, CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.scalarstring import SingleQuotedScalarString

from schemas.errors import InputError
from schemas.yaml_file import parse_yaml
from tasks.review.splicing import spliced

ON_ONE_LINE = {"exclude", "factors", "tail", "loss_ratio", "use", "origins"}


class _AllText(VersionedResolver):
    """Takes every plain value for text, so that 1.10, 01 and 2024-13-01 stay as written."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)
        is_text = kind is ScalarNode and not str(tag).endswith((":null", ":merge"))
        return self.DEFAULT_SCALAR_TAG if is_text else tag


def rewritten(content: bytes, old: Any, new: Any, reason: str) -> bytes:
    """Edit a file's `content` from the values `old` to `new`, with the reason above each change."""
    try:
        text = content.decode("utf-8-sig").replace("\r\n", "\n")
        yaml = _yaml_like(text)
        before = _dumped(yaml, yaml.load(text))  # a dump changes the nodes, so each loads its own
        after = _dumped(yaml, _merged(yaml.load(text), old, new, ""))
    except (UnicodeDecodeError, YAMLError):
        raise InputError("The configuration cannot be edited. Save it as plain UTF-8.") from None
    remark = "".join(c if c.isprintable() else " " for c in reason).strip()
    for candidate in (spliced(text, before, after, remark), after):
        with suppress(InputError):
            if parse_yaml(candidate, "") == new:
                candidate = candidate.replace("\n", "\r\n" if b"\r\n" in content else "\n")
                return candidate.encode("utf-8-sig" if content.startswith(BOM_UTF8) else "utf-8")
    raise InputError(
        "The changes cannot be written without changing something else in the configuration. "
        "Write out the aliases in its judgment and selection, or enter them by hand."
    )


def _dumped(yaml: YAML, root: Any) -> str:
    yaml.dump(root, stream := StringIO())
    return stream.getvalue()


def difference(before: bytes, after: bytes) -> list[str]:
    """The lines of a unified diff, without its heading."""
    old, new = (content.decode("utf-8-sig").splitlines() for content in (before, after))
    return list(unified_diff(old, new, lineterm="", n=2))[2:]


def _yaml_like(text: str) -> YAML:
    """A YAML writer that indents like the text's first nested mapping and first list."""

    def step(pattern: str) -> int:
        found = re.search(
            rf"^( *)[^\s#-][^\n]*: *(?:[#&].*)?\n(?: *(?:#.*)?\n)*\1{pattern}", text, re.M
        )
        return len(found[2]) if found else 2

    yaml, offset = YAML(), step("( *)- ")
    yaml.Resolver = _AllText
    yaml.preserve_quotes, yaml.width = True, 10_000
    yaml.indent(mapping=step(r"( +)[^\s#-]"), sequence=offset + step(" *(- +)"), offset=offset)
    return yaml


def _merged(node: Any, old: Any, new: Any, key: str) -> Any:
    """Change a `node` from the value `old` to `new`, and keep as much of the node as possible."""
    if old == new:
        return node
    if isinstance(node, CommentedBase) and node.yaml_anchor():  # an alias may stand for it
        return _new_node(new, key)
    if isinstance(node, CommentedMap) and isinstance(new, dict):
        written = dict(zip(old, node, strict=False)) | {str(name): name for name in node}
        mapping = node.copy()
        for name in old.keys() - new.keys():
            del mapping[written[name]]
        for name in (name for name in new if name not in old):
            mapping[_key(name)] = _new_node(new[name], name)
        for name in (name for name in new if name in old and old[name] != new[name]):
            mapping[written[name]] = _merged(node[written[name]], old[name], new[name], name)
        return mapping
    if isinstance(node, CommentedSeq) and isinstance(new, list):
        items, matcher = CommentedSeq(), SequenceMatcher(None, [*map(repr, old)], [*map(repr, new)])
        node.copy_attributes(items)
        for _, start, end, first, last in matcher.get_opcodes():
            for was, now in enumerate(range(first, last), start):
                if was < end:
                    items.append(_merged(node[was], old[was], new[now], ""))
                else:
                    items.append(_new_node(new[now], key))
        return items
    return _new_node(new, key)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[1-9][0-9]{0,8}", name) else _text(name)


def _text(value: str) -> str:
    """Text, in quotes if any reader of YAML would take it for a number, a date or a flag."""
    tag = VersionedResolver().resolve(ScalarNode, value, (True, False))
    is_plain = str(tag).endswith(":str") and value.lower() not in ("true", "false")
    return value if is_plain else SingleQuotedScalarString(value)


def _new_node(value: Any, key: str) -> Any:
    """A node for a new value under a key, laid out as in the documentation."""
    node: CommentedMap | CommentedSeq
    if isinstance(value, dict):
        node = CommentedMap((_key(name), _new_node(item, name)) for name, item in value.items())
    elif isinstance(value, list):
        node = CommentedSeq(_new_node(item, key) for item in value)
    elif isinstance(value, str):
        return _text(value)
    else:
        return None if value is None else json.dumps(value)
    if key in ON_ONE_LINE or (key, type(value)) == ("selection", dict):
        node.fa.set_flow_style()
    return node
