"""Print tables and messages. Results go to standard output, and all else to standard error."""

import json
import logging
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ladderflow.cli.options import Format

if TYPE_CHECKING:
    import pandas as pd

CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
FORMULA = r"^(?![-+]?[\d.]+$)(?='*[-=+@\t\r])"
SPAN = ("from_months", "to_months")
COMPARED = {"before", "after", "change"}  # the columns of `diff`, which keep their decimals
MAYBE_UNKNOWN = ("ceded", "net")  # an empty cell there would be read as nothing


def escaped(text: str) -> str:
    """The text with control characters spelt out, so that a name cannot steer the terminal."""
    return CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def echo(message: str, style: str = "", result: bool = False) -> None:
    """Print a message as plain text: a `result` on standard output, all else on standard error."""
    stream = sys.stdout if result else sys.stderr
    encoding = stream.encoding or "utf-8"
    text = escaped(message).encode(encoding, "backslashreplace").decode(encoding)
    if style and stream.isatty():
        Console(file=stream, soft_wrap=True).print(Text(text, style))
    else:
        print(text, file=stream)


def echo_notes(notes: Iterable[str]) -> None:
    """Print each note in yellow, on standard error."""
    for note in notes:
        echo(f"Note: {note}", "yellow")


def echo_net(
    net: "pd.DataFrame",
    net_ranges: "pd.DataFrame",
    result: bool,
    amount: Callable[[float], str] | None = None,
) -> None:
    """Print the book's gross, ceded and net figure from those tables, if it has reinsurance."""
    from tasks.publish.headline import Headline

    if headline := Headline.of(net, net_ranges):
        for number, words in enumerate(headline.in_words(amount)):
            echo(words, "" if number else "bold", result)


def print_table(frame: "pd.DataFrame", form: Format, tidy: bool = False) -> None:
    """Print a table in a format.

    In the format `table`, `tidy` drops empty columns, and moves constant text into a heading.
    """
    if form is Format.TABLE:
        return _print_aligned(_tidied(frame) if tidy else frame)
    if form is Format.JSON:
        records = frame.astype(object).where(frame.notna(), None).to_dict("records")
        text = "[" + ",\n".join(json.dumps(record, default=str) for record in records) + "]\n"
    else:
        texts = frame.select_dtypes(["object", "str"])
        guarded = {name: column.map(_no_formula) for name, column in texts.items()}
        text = frame.assign(**guarded).to_csv(index=False, lineterminator="\n")  # type: ignore[arg-type,unused-ignore]
    if sys.stdout.isatty():
        return echo(text.rstrip("\n"), result=True)
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())
    return None


def _no_formula(cell: Any) -> Any:
    # A spreadsheet would run text that starts like a formula. The reader undoes this.
    return re.sub(FORMULA, "'", cell) if isinstance(cell, str) else cell


def _tidied(frame: "pd.DataFrame") -> "pd.DataFrame":
    if frame.empty:
        return frame
    frame = frame.loc[:, frame.notna().any() | frame.columns.isin(MAYBE_UNKNOWN)]
    if "level" in frame and "reserve" in frame:
        needless = {"unelapsed": 0, "unpaid": frame["reserve"], "complete": True}
        idle = [n for n, usual in needless.items() if n in frame and (frame[n] == usual).all()]
        # The notes give each amount at stake.
        frame = frame.drop(columns=["at_stake", "lack_flags", *idle], errors="ignore")
    if "from_months" in frame:
        start, end = (frame.pop(name).astype("Int64").astype("str") for name in SPAN)
        frame.insert(list(frame).index("step") + 1, "months", start + " to " + end)
    keys = ("segment", "model", "line", "measure")
    same = [name for name in keys if name in frame and frame[name].nunique() == 1]
    if "level" not in frame:  # without it, an empty name is all that marks a total
        same = [name for name in same if frame[name].notna().all()]
    if heading := ", ".join(f"{name} {frame[name].dropna().iloc[0]}" for name in same):
        echo(heading, "bold", result=True)
    return frame.drop(columns=same)


def _print_aligned(frame: "pd.DataFrame") -> None:
    """Print padded columns. Rich's tables are slow, and cut figures short in a narrow terminal."""
    columns = []
    for name, values in frame.items():
        numeric = values.dtype.kind in "fiu"
        decimals = _decimals(str(name), values) if values.dtype.kind == "f" else 4
        rows = zip(values, values.isna(), strict=True)
        blank = "unknown" if name in MAYBE_UNKNOWN else ""
        cells = [_cell(name, 0), *(blank if empty else _cell(v, decimals) for v, empty in rows)]
        width = max(map(cell_len, cells))
        padded = ((" " * (width - cell_len(cell)), cell) for cell in cells)
        columns.append([pad + cell if numeric else cell + pad for pad, cell in padded])
    heading, *lines = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    echo(heading, "bold", result=True)
    echo("\n".join(lines) or "(no rows)", result=True)


def _decimals(name: str, values: Any) -> int:
    from schemas.table import Unit
    from schemas.tables import columns_of

    largest, ratios = values.abs().max(), COMPARED | columns_of(Unit.RATIO, Unit.SHARE)
    if name not in ratios and (largest >= 1000 or (values.dropna() % 1 == 0).all()):
        return 0
    return 2 if largest >= 100 else 4


def _cell(value: Any, decimals: int) -> str:
    if isinstance(value, float):
        return f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return escaped(str(value)).replace("\n", "\\n")


def report_failures(segments: "pd.DataFrame") -> bool:
    """Say why each failed segment of a `segments` table failed. Returns whether any did."""
    failed = segments[segments["status"] == "failed"]
    for row in failed.head(20).to_dict("records"):
        echo(f"Failed: {row['segment']}: {row['reason']}", "red")
    if len(failed):
        share = f"{len(failed)} of {len(segments)} segments"
        echo(f"INCOMPLETE: {share} failed, and the totals leave them out.", "bold red")
    return not failed.empty


@contextmanager
def status(first: str, logged: bool = False) -> Iterator[None]:
    """Show what is going on: a spinner in a terminal, and otherwise, if `logged`, a line a step."""
    spinner = Console(stderr=True).status(first)

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            spinner.update(Text(escaped(record.getMessage())))
            if logged and not sys.stderr.isatty():
                echo(record.getMessage())

    logger, listener = logging.getLogger("ladderflow.progress"), Listener()
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(listener)
    try:
        with spinner if sys.stderr.isatty() else nullcontext():
            logger.info(first)
            yield
    finally:
        logger.removeHandler(listener)
