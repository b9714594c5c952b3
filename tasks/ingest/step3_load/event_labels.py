"""Read the event, such as a storm, that a ledger's row belongs to, and the day of its accident."""

import unicodedata
from contextlib import suppress

import numpy as np
import pyarrow as pa

from core.types import Ints
from schemas.periods import parse
from tasks.ingest.step2_understand.body import trimmed
from tasks.ingest.step2_understand.table import SourceTable

NO_EVENT = -1
MID_MONTH = 15
# Each is compared in small letters, without spaces or punctuation.
NOTHING = frozenset(
    ["", "0", "n", "na", "nan", "nil", "no", "none", "null", "false", "unknown", "notapplicable",
     "noevent", "nonevent", "nocat", "noncat", "kein", "keine", "keines", "aucun", "aucune",
     "néant", "ninguno", "nessuno", "nenhum", "geen", "nvt"]
)  # fmt: skip


class EventLabels:
    """Numbers the events of a source as they come."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.passed_over: set[str] = set()  # the words that were taken for no event
        self._days: dict[tuple[str, object], int] = {}

    def events(self, labels: pa.DictionaryArray) -> Ints:
        """The number of each row's event, or NO_EVENT."""
        numbers = [self._number(text) for text in trimmed(labels.dictionary).to_pylist()]
        return np.asarray(np.array(numbers, dtype=np.int64)[labels.indices.to_numpy()])

    def days(self, table: SourceTable, origins: pa.DictionaryArray) -> Ints:
        """The day of the month of each row's accident, or the 15th if the table has no days."""
        if table.timing.origin_months > 1:
            return np.full(len(origins), MID_MONTH)
        texts = trimmed(origins.dictionary, dates=True).to_pylist()
        keys = [(text, table.timing.origins.get(text)) for text in texts]
        self._days |= {key: _day(*key) for key in keys if key not in self._days}
        return np.asarray(np.array([self._days[key] for key in keys])[origins.indices.to_numpy()])

    def _number(self, text: str) -> int:
        name = unicodedata.normalize("NFC", text)
        if "".join(filter(str.isalnum, name.casefold())) in NOTHING:
            self.passed_over.update([name] if name else [])
            return NO_EVENT
        return self.numbers.setdefault(name, len(self.numbers))


def _day(text: str, month: object) -> int:
    """The day of a date, in whichever order of day and month gives the month that was read."""
    for day_first in (True, False):
        with suppress(ValueError):
            if (period := parse(text, 12, day_first)).first == month:
                return period.day or MID_MONTH
    return MID_MONTH
