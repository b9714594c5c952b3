"""Turn a reinsurer's loss ratios into amounts, by the premium beside each origin."""

import re
from decimal import Decimal
from statistics import median

import numpy as np
import pyarrow as pa

from schemas.errors import InputError
from tasks.ingest.step1_open.block import Wanted
from tasks.ingest.step2_understand.amounts import settle_style
from tasks.ingest.step2_understand.body import gather
from tasks.ingest.step2_understand.evidence import ReadingLog

LOSS_RATIO = re.compile(
    r"(?i)\bloss[ _-]ratios?\b|(\bas )?(\ba )?(%|\bpercent(age)?) of (\w+ ){0,2}premiums?\b"
)
MOST_AS_FRACTION = 5  # a loss ratio of 500%
SURELY_PERCENT = 20


def as_amounts(
    batch: pa.Table, wanted: Wanted, commas: bool, place: str, log: ReadingLog
) -> pa.Table:
    """Multiply each row's ratio by its premium. A ratio with no premium gives its row a fault."""
    written = batch["amount"].to_pylist()
    texts = [text.removesuffix("%").strip() for text in written]
    bare = _with(batch, "amount", texts)
    body = gather([bare], wanted, len(bare), {}, place)
    style, _ = settle_style(body, ["amount", "premium"], commas, place, ReadingLog(log.settings))
    ratios, premiums = (
        style.read(bare[name].combine_chunks()).texts(np.arange(len(bare)))
        for name in ("amount", "premium")
    )
    peaks: dict[int, Decimal] = {}
    for row, text, ratio in zip(batch["row"].to_pylist(), written, ratios, strict=True):
        if ratio is not None and "%" not in text:
            peaks[row] = max(peaks.get(row, Decimal(0)), Decimal(ratio))
    whole = _whole(list(peaks.values()), place)

    faults = batch["fault"].to_pylist()
    for k, (ratio, premium) in enumerate(zip(ratios, premiums, strict=True)):
        if ratio is not None and premium is not None:
            amount = Decimal(ratio) * Decimal(premium) / (100 if "%" in written[k] else whole)
            texts[k] = (
                f"{amount:.6f}".rstrip("0").rstrip(".") + "e0"
            )  # keeps its point in any style
        elif ratio is not None:
            faults[k] = faults[k] or "it has a loss ratio, but no premium to multiply it by"
    form = "percentages" if whole == 100 else "fractions"
    log.found(place, "amounts", f"loss ratios, as {form}, times the premium", "the title")
    log.notes.append(f"{place}: the loss ratios were read as {form}, and multiplied by premium.")
    return _with(_with(batch, "amount", texts), "fault", faults)


def _whole(peaks: list[Decimal], place: str) -> int:
    """The number that stands for all of the premium, from each origin's highest ratio."""
    if not peaks or max(peaks) > SURELY_PERCENT or median(peaks) > MOST_AS_FRACTION:
        return 100
    if max(peaks) > MOST_AS_FRACTION:
        raise InputError(
            f"{place}: the highest loss ratio, {max(peaks)}, may be {max(peaks)}% or "
            f"{max(peaks):.0%}. Write the ratios as text with a percent sign, or give amounts."
        )
    return 1


def _with(batch: pa.Table, name: str, texts: list[str]) -> pa.Table:
    return batch.set_column(batch.column_names.index(name), name, pa.array(texts, pa.string()))
