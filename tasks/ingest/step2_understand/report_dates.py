"""Read the dates on which a ledger's claims were reported. No fault in them stops the reading."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from core.types import Flags, Ints
from schemas.errors import InputError
from schemas.periods import parse
from schemas.source import REPORT_DATE, Reading
from tasks.ingest.step1_open.zones import in_zone
from tasks.ingest.step2_understand import dates
from tasks.ingest.step2_understand.amounts import BLANKS, NOT_AVAILABLE
from tasks.ingest.step2_understand.body import trimmed
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.rows import UNKNOWN, flags
from tasks.ingest.step2_understand.table import SourceTable


class ReportDates:
    """Turns a table's report dates into months. Day and month go as in its other dates."""

    def __init__(self, table: SourceTable) -> None:
        self.zone, self.day_first = table.block.timezone, None
        self._months: dict[str, int] = {}
        texts = {text for column in ("origin", "time") for text in table.body.distinct(column)}
        with suppress(InputError):
            log = ReadingLog(Reading(date_order=table.date_order))
            self.day_first = dates.day_first({"": texts}, table.place, log)[""]
        if self.day_first is None:
            own = {text for batch in table.body for text in self._distinct(batch)[0].to_pylist()}
            with suppress(InputError):
                self.day_first = dates.day_first({"": own}, table.place, ReadingLog(Reading()))[""]

    def _distinct(self, batch: pa.RecordBatch) -> tuple[pa.Array, Ints]:
        """The distinct days of a batch, and each row's place among them."""
        written = batch[REPORT_DATE].dictionary_encode()
        texts = in_zone(written.dictionary, str(self.zone)) if self.zone else written.dictionary
        days = trimmed(texts, dates=True).dictionary_encode()
        return days.dictionary, days.indices.take(written.indices).to_numpy()

    def months(self, batch: pa.RecordBatch) -> tuple[Ints, Flags]:
        """Each row's `month_number` or UNKNOWN, and whether the row states a date at all."""
        days, places = self._distinct(batch)
        months = np.array([self._month(text) for text in days.to_pylist()], dtype=np.int64)
        blank = flags(pc.is_in(days, pa.array(BLANKS + NOT_AVAILABLE)))
        return months[places], ~blank[places]

    def _month(self, text: str) -> int:
        if text not in self._months:
            try:
                self._months[text] = parse(text, 12, self.day_first).last
            except ValueError:
                self._months[text] = UNKNOWN
        return self._months[text]
