"""Apply `source.range`, which reads some rectangles of a sheet in place of the whole sheet."""

from collections.abc import Iterator

from schemas.question import Answer, Question
from schemas.source import RANGE
from tasks.ingest.step1_open.block import Block, Grid, Row, column_index, text_of

TITLE_ROWS = 3
WHOLE = Answer.of("Read all of it", range=[])


def sheets_named(ranges: list[str]) -> list[str] | None:
    """The sheets that ranges such as Motor!B4:L14 name, or None unless every range names one."""
    names = [_sheet(text) for text in ranges]
    return [name for name in names if name] if names and all(names) else None


def moved(ranges: list[str], sheet: str, to: str) -> list[str]:
    """The ranges, with those of one sheet moved to another."""
    return [f"{to}!{text.rpartition('!')[2]}" if _sheet(text) == sheet else text for text in ranges]


def _sheet(text: str) -> str | None:
    found = RANGE.fullmatch(text)
    return found["sheet"].strip("'") if found and found["sheet"] else None


def cropped(block: Block, ranges: list[str], notes: list[str]) -> Iterator[Grid]:
    """Cut out of a block each range that concerns it. One without a last row runs to the end."""
    if block.headed:
        raise Question(
            f"{block.where} is no sheet, so `source.range` cannot apply. Remove it.", [WHOLE]
        )
    whole = max(block.alternatives(), key=lambda way: sum(len(row.cells) for row in way.head()))
    rows = whole.grid()
    for text in (text for text in ranges if _sheet(text) in (None, block.sheet)):
        found = RANGE.fullmatch(text)
        assert found  # the settings have seen to that
        left, right = column_index(found["left"]), column_index(found["right"]) + 1
        top, bottom = int(found["top"]), int(found["bottom"] or len(rows))
        where = f"{block.where}, {text.rpartition('!')[2]}"
        inside = [
            Row(n, row.cells[left:right]) for n, row in enumerate(rows[:bottom], 1) if n >= top
        ]
        below = [cell for row in rows[bottom : bottom + 1] for cell in row.cells[left:right]]
        beside = [cell for row in rows[top - 1 : top] for cell in row.cells[right : right + 1]]
        if _is_figure(next(filter(text_of, below), "")) or any(map(_is_figure, beside)):
            notes.append(
                f"{where}: figures go on just past this range, and were not read. If the table has "
                "grown, widen `source.range`."
            )
        yield Grid(
            where=where,
            file=block.file,
            workbook=block.workbook,
            sheet=block.sheet,
            titles=_titles(rows[max(top - 1 - TITLE_ROWS, 0) : top - 1], left, right),
            delimiter=whole.delimiter,
            first_column=left,
            cells=inside,
        )


def _titles(above: list[Row], left: int, right: int) -> tuple[str, ...]:
    """The texts above a range, up to the nearest row of figures, in the order of the sheet."""
    titles: list[str] = []
    for row in reversed(above):
        cells = row.cells[left:right]
        if any(map(_is_figure, cells)):
            break
        titles.insert(0, " ".join(dict.fromkeys(filter(None, map(text_of, cells)))))
    return tuple(filter(None, titles))


def _is_figure(cell: object) -> bool:
    return text_of(cell)[:1].isdigit()
