"""Carry the difference between two dumps of a YAML file over to the file's own text.

A dump lays all values out alike. It also ties each comment to the value before it, so a new entry
would follow the comment on the next key, and an entry that is removed would take that along.
"""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher

COMMENT = re.compile(r"\s+(#.*)")


def spliced(text: str, before: str, after: str, remark: str) -> str:
    """The text with the changes from the dump `before` to the dump `after`.

    `before` is the dump of the text as it stands. The caller checks what the result holds.
    """
    lines = text.splitlines()
    places = [number for number, line in enumerate(lines) if _has_values(line)]
    own, old, new = (list(filter(_has_values, t.splitlines())) for t in (text, before, after))
    edges, shifts = _alignment(own, old)
    for start, end, added in reversed(list(_hunks(old, new))):
        # A list that the text has on several lines is replaced whole.
        first, last = max(k for k in edges if k <= start), min(k for k in edges if k >= end)
        added = _indented([*old[first:start], *added, *old[end:last]], old[:last], shifts)
        if last == len(old):  # new keys of the book go below the closing comments
            tops = (k for k in range(last - first, len(added)) if added[k][0].isalpha())
            if (top := next(tops, None)) is not None:
                lines, added = [*lines, "", *_remarked(added[top:], remark)], added[:top]
        gone = places[edges[first] : edges[last]]
        place = gone[0] if gone else places[edges[first] - 1] + 1
        if added:
            added = _remarked(_lost_comments([lines[n] for n in gone], added) + added, remark)
        for number in reversed(gone):
            lines[number : number + 1] = [] if added else _taken_back(lines, number, remark)
        lines[place:place] = added
    return "\n".join(lines) + "\n"


def _taken_back(lines: list[str], number: int, remark: str) -> list[str]:
    """A comment to replace a removed entry, whose own comment would seem to be the next entry's."""
    if not (lines[number].lstrip().startswith("- ") and lines[number - 1].lstrip().startswith("#")):
        return []
    comment = f"# That was taken back: {remark}" if remark else "# That was taken back"
    return [" " * _indent(lines[number]) + comment]


def _has_values(line: str) -> bool:
    return line.strip() not in ("", "---") and not line.lstrip().startswith("#")


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _normalised(line: str) -> str:
    """A line without what a dump may change: its comment, its spaces and a written null."""
    return "".join(re.sub(r":\s+(null|~)\s*$", ":", COMMENT.sub("", line)).split())


def _alignment(own: list[str], dumped: list[str]) -> tuple[dict[int, int], list[int]]:
    """Match the dump's lines to the text's `own`.

    Returns the text's line number for each dumped line that starts a line there, and how much
    further the text indents each dumped line.
    """
    edges, shifts = {len(dumped): len(own)}, []
    matcher = SequenceMatcher(
        None, [*map(_normalised, own)], [*map(_normalised, dumped)], autojunk=False
    )
    for how, start, end, first, last in matcher.get_opcodes():
        edges.setdefault(first, start)
        for k in range(last - first):
            same = how == "equal"
            edges |= {first + k: start + k} if same else {}
            known = start < end and (same or k == 0)
            shifts.append(_indent(own[start + k]) - _indent(dumped[first + k]) if known else 0)
    return edges, shifts


def _hunks(old: list[str], new: list[str]) -> Iterator[tuple[int, int, list[str]]]:
    """Each run of old lines that changes, and what takes its place."""
    before, after = ([(_indent(line), _normalised(line)) for line in lines] for lines in (old, new))
    matcher = SequenceMatcher(None, before, after, autojunk=False)
    for how, start, end, first, last in matcher.get_opcodes():
        # Entries often begin alike, so one that goes may be found to start with its second line.
        while how == "delete" and start and before[start - 1] == before[end - 1]:
            if old[start].lstrip().startswith("- "):
                break
            start, end = start - 1, end - 1
        if how != "equal":
            yield start, end, new[first:last]


def _indented(added: list[str], above: list[str], shifts: list[int]) -> list[str]:
    """Indent each added line as the text indents its nearest sibling or parent."""
    known = [(0, 0), *zip(map(_indent, above), shifts, strict=False)]
    result = []
    for line in added:
        shift = next(shift for indent, shift in reversed(known) if indent <= _indent(line))
        known.append((_indent(line), shift))
        result.append(" " * (_indent(line) + shift) + line.lstrip())
    return result


def _lost_comments(gone: list[str], added: list[str]) -> list[str]:
    """The comments of the removed lines that the added lines lack, each on a line of its own."""
    comments = [found[1] for line in gone if (found := COMMENT.search(line))]
    lost = [comment for comment in comments if not any(comment in line for line in added)]
    return [" " * _indent(added[0]) + comment for comment in lost]


def _remarked(lines: list[str], remark: str) -> list[str]:
    """The lines with the remark above the first entry or figure, and atop each further list."""
    result, due = [], bool(remark)
    for line in lines:
        if due and re.match(r"\s*(- |[^#]*: [^#]*\d)", line):
            result.append(f"{' ' * _indent(line)}# {remark}")
            due = False
        due |= bool(remark) and line.strip() in ("judgment:", "selection:")
        result.append(line)
    return result
