"""Name the line of each wide table that has no column for it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.labels import subject_of
from tasks.ingest.step2_understand.loss_ratios import LOSS_RATIO
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable

# The published forms number their tables by measure, so those numbers are no part of a line's name.
SCHEDULE_P = re.compile(r"(?i)\bschedule[\W_]*p\b|\b(dcc|containment expenses) at year.end\b")
PART = re.compile(r"(?i)(?:schedule[\W_]*p[\W_]*)?part[\W_]*[2-4](?![\d])")
TEMPLATE = re.compile(r"(?i)\b(S\.19\.01(?:\.\d\d)?)(?:\.\d\d)?")


def named_lines(files: Sequence[Sequence[SourceTable]], log: ReadingLog) -> list[SourceTable]:
    """Give each wide table the name of its line of business.

    The name comes from the table's title, where a sheet holds several lines; else from the sheet's
    name; else from the file's. Tables whose names differ only in the kind of figures are of one
    line.
    """
    tables: list[SourceTable] = []
    first_names: dict[tuple[str, str], str] = {}
    for file in files:
        sheets: dict[str | None, list[SourceTable]] = defaultdict(list)
        for table in file:
            sheets[table.block.sheet].append(table)
        for sheet, own in sheets.items():
            label, source = sheet or "", "the sheet's name"
            if len(sheets) == 1 and len(files) > 1:
                label, source = own[0].block.file, "the file's name"
            elif len(sheets) == 1 and labels.UNNAMED_SHEET.fullmatch(label):
                label = ""
            label = LOSS_RATIO.sub("", TEMPLATE.sub(r"\1", label)).strip(" _-")
            if any(SCHEDULE_P.search(text) for table in own for text in table.texts()):
                label = PART.sub("", label).strip(" _-")
            for table, title in zip(own, _titles_of_lines(own), strict=True):
                if table.layout == "wide" and not table.parts("line"):
                    title_alone = title and len(sheets) == len(files) == 1
                    parts = [title] if title_alone else [labels.without_measure(label), title]
                    name = " ".join(filter(None, parts)) or DEFAULT_NAME
                    name = first_names.setdefault((subject_of(label), title.casefold()), name)
                    if name != DEFAULT_NAME:
                        log.found(table.place, "line", name, "its title" if title else source)
                    cells = None if table.cells is None else table.cells.assign(line=name)
                    table = replace(table, line=name, cells=cells)
                tables.append(table)
    return tables


def _titles_of_lines(tables: list[SourceTable]) -> list[str]:
    """The line that each table's title names, or empty texts if the sheet holds only one line."""
    titles: list[str] = []
    for table in tables:
        parts = [title for title in table.titles if SCHEDULE_P.search(title) and PART.search(title)]
        named = (_as_written(title) for title in parts or table.titles)
        titles.append(next(filter(None, named), titles[-1] if titles else ""))
    measures = [measure for table in tables for measure in table.amounts if measure != "premium"]
    # A headline over the first table alone names no line, unless a measure comes twice.
    beside_measure = all(
        any(subject_of(t) and labels.said_in(t, labels.SAYS_MEASURE) for t in table.titles[:1])
        for table in tables
    )
    several = len(set(titles)) > 1 and (beside_measure or len(set(measures)) < len(measures))
    return titles if several else [""] * len(tables)


def _as_written(title: str) -> str:
    """The words of a title that name its line, in the user's own spelling."""
    title = LOSS_RATIO.sub("", TEMPLATE.sub("", title))
    if SCHEDULE_P.search(title):  # the part's letter is needed only where no name follows it
        title = re.sub(r"^[A-T]\W+(?=\w)", "", PART.sub("", title))
    wanted = subject_of(re.sub(rf"[(\[].*?[)\]]|(?i:{labels.AS_AT}.*)", "", title)).split()
    return " ".join(word for word in re.split(r"[\W_]+", title) if word.casefold() in wanted)
