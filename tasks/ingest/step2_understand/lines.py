"""Name the line of each wide table that has no column for it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from schemas.measures import CLAIM_AMOUNTS
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.evidence import Record
from tasks.ingest.step2_understand.labels import subject_of
from tasks.ingest.step2_understand.meaning import Read
from tasks.ingest.step2_understand.table import DEFAULT_NAME

UNNAMED_SHEET = re.compile(r"(Sheet|Tabelle|Feuil)[\d ]*")


def named_lines(files: Sequence[Sequence[Read]], record: Record) -> list[Read]:
    """From its title, where a sheet holds several lines; else its sheet's name; else its file's.

    Tables whose names differ only in what kind of figures they hold are of one line.
    """
    reads: list[Read] = []
    first_names: dict[tuple[str, str], str] = {}
    for file in files:
        sheets: dict[str | None, list[Read]] = defaultdict(list)
        for read in file:
            sheets[read.candidate.block.sheet].append(read)
        for sheet, own in sheets.items():
            label, source = sheet or "", "the sheet's name"
            if len(sheets) == 1 and len(files) > 1:
                label, source = own[0].candidate.block.file, "the file's name"
            elif len(sheets) == 1 and UNNAMED_SHEET.fullmatch(label):
                label = ""
            for read, title in zip(own, _titles_of_lines(own), strict=True):
                if read.table.layout == "wide" and not read.table.parts("line"):
                    parts = [_bare(label)] * (not title or len(sheets) > 1 or len(files) > 1) + [
                        title
                    ]
                    name = " ".join(filter(None, parts)) or DEFAULT_NAME
                    name = first_names.setdefault((subject_of(label), title.casefold()), name)
                    if name != DEFAULT_NAME:
                        record.found(
                            read.table.place, "line", name, "its title" if title else source
                        )
                    cells = None if read.cells is None else read.cells.assign(line=name)
                    read = replace(read, table=replace(read.table, line=name), cells=cells)
                reads.append(read)
    return reads


def _bare(label: str) -> str:
    """A sheet's or file's name without its words for the measure."""
    for word in re.split(r"[\W_]+", label):
        if word.lower() in (*CLAIM_AMOUNTS, "cumulative", "incremental", "outstanding"):
            label = label.replace(word, "").strip(" _-()")
    return label


def _titles_of_lines(reads: list[Read]) -> list[str]:
    """The line in each title, if the tables of a sheet are of several lines; else nothing."""
    titles: list[str] = []
    for read in reads:
        named = (_as_written(title) for title in read.candidate.titles)
        titles.append(next(filter(None, named), titles[-1] if titles else ""))
    measures = [measure for read in reads for measure in read.table.amounts if measure != "premium"]
    # A headline over the first table alone names no line, unless a measure comes twice.
    beside_measure = all(
        any(
            subject_of(t) and labels.said_in(t, labels.SAYS_MEASURE)
            for t in read.candidate.titles[:1]
        )
        for read in reads
    )
    several = len(set(titles)) > 1 and (beside_measure or len(set(measures)) < len(measures))
    return titles if several else [""] * len(reads)


def _as_written(title: str) -> str:
    """The words of a title that name its line, in the user's own spelling."""
    wanted = subject_of(re.sub(r"[(\[].*?[)\]]|(?i:\bas (at|of)\b.*)", "", title)).split()
    return " ".join(word for word in re.split(r"[\W_]+", title) if word.casefold() in wanted)
