"""Recognise unreadable rows that are not mistakes: remarks, totals and "Prior" rows."""

import re
from collections.abc import Mapping
from typing import Literal

from tasks.ingest.step2_understand.labels import PRIOR, SUBTOTAL, TOTAL, plain
from tasks.ingest.step2_understand.table import SourceTable


def kind_of(
    table: SourceTable, texts: Mapping[str, str], has_amount: bool
) -> Literal["remark", "total", "prior"] | None:
    """What an unreadable row is, or None for a mistake. `texts` has its cells, by column.

    Only a total or a "Prior" row may have an amount.
    """
    numeric = {*table.amounts.values(), *table.parts("plus"), *table.counts.values()}
    keys = {column: text for column, text in texts.items() if column not in numeric}
    if PRIOR.fullmatch(texts["origin"]):
        return "prior"
    if SUBTOTAL.search(texts.get("claim 0", "")):
        return "total"
    when = [text for column, text in keys.items() if column in ("origin", "time")]
    undated = any(not text or TOTAL.fullmatch(text) for text in when)
    if undated and any(map(TOTAL.fullmatch, keys.values())):
        return "total"
    if has_amount:
        return None
    filled = [text for text in texts.values() if text]
    lone = len(filled) == 1 and not re.search(r"^[-\d(]|[,;|\t]\d", filled[0])
    bad_origin = isinstance(table.timing.origins.get(texts["origin"]), str)
    comment = bad_origin and any(text.startswith("# ") for text in filled)
    repeats = all(plain(text) == plain(table.names[column]) for column, text in texts.items())
    return "remark" if lone or comment or repeats or not filled else None
