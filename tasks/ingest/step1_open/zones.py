"""Give a timestamp with a zone its day, which depends on where the books are kept."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from schemas.question import Answer, Question

ZONED = r"^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d{1,6})?\d* ?(Z|[+-]\d\d(?::?\d\d)?)$"
REACH = timedelta(hours=14)  # of the farthest zone from UTC
OFFERED = (
    *("Europe/Zurich", "America/New_York", "Europe/London", "Europe/Athens", "America/Chicago"),
    *("America/Los_Angeles", "Asia/Kolkata", "Asia/Singapore", "Asia/Tokyo", "Australia/Sydney"),
)


def in_zone(texts: pa.Array, zone: str) -> pa.Array:
    """Texts in which each timestamp with an offset has become the time on the clocks of `zone`."""
    zoned = pc.match_substring_regex(texts, ZONED)
    stamps = pc.replace_substring_regex(texts.filter(zoned), ZONED, r"\1 \2\3\4")
    try:
        instants = stamps.cast(pa.timestamp("us", zone))
    except pa.ArrowInvalid:  # one is not in the calendar, and its row is rejected as it stands
        if len(texts) == 1:
            return texts
        half = len(texts) // 2
        return pa.concat_arrays([in_zone(texts[:half], zone), in_zone(texts[half:], zone)])
    return pc.replace_with_mask(texts, zoned, pc.local_timestamp(instants).cast(pa.string()))


def require_certain_months(texts: pa.Array, place: str) -> None:
    """Ask for the zone if it could move a timestamp to another month. Midnight is just a date."""
    stamps = texts.filter(pc.match_substring_regex(texts, ZONED))
    clock = pc.strptime(pc.utf8_slice_codeunits(stamps, 0, 19), "%Y-%m-%d %H:%M:%S", "s", True)
    near = pc.not_equal(pc.month(pc.subtract(clock, REACH)), pc.month(pc.add(clock, REACH)))
    doubtful = stamps.filter(pc.and_(near, pc.not_equal(clock, pc.floor_temporal(clock, 1, "day"))))
    if not len(doubtful):
        return
    instant = datetime.fromisoformat(doubtful[0].as_py())
    local = {zone: instant.astimezone(ZoneInfo(zone)) for zone in (*OFFERED, "UTC")}
    likely = [zone for zone in OFFERED if local[zone].time() == time()] or list(OFFERED[:2])
    raise Question(
        f"{place} has times with a zone, and the month of {instant} depends on where the books "
        "are kept. Set `source.timezone` to that zone, which may be any other than these.",
        [
            Answer.of(f"In {zone}, where that is on {local[zone]:%Y-%m-%d}", timezone=zone)
            for zone in (*likely, "UTC")
        ],
    )
