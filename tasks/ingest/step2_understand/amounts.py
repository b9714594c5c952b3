"""Convert amounts as people write them to one plain form that loses no digit."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from core.types import Ints
from schemas.errors import InputError
from schemas.question import Answer, Question
from tasks.ingest import limits
from tasks.ingest.step2_understand.body import Body, trimmed
from tasks.ingest.step2_understand.evidence import Clue, ReadingLog
from tasks.ingest.step2_understand.labels import CURRENCY, SAME_CURRENCY

BLANKS = ("", "NULL", "null", "None")
NOT_AVAILABLE = ("NA", "N/A", "n/a", "#N/A")
SPACES = " \u00a0\u202f\u2009"
TYPED = r"-?\d+(\.\d+)?[eE][-+]?\d+"  # a number that was never text keeps its point this way
SAMPLE = 5_000  # of the values that are more than digits
UNIT = 10_000
MARKS = {".": "point", ",": "comma"}


@dataclass(frozen=True, slots=True)
class Decimals:
    """A column's exact amounts. A row has its amount in `short` or `long`, or null in both."""

    short: pa.Array  # in ten-thousandths, as integers: nearly all fit, and are quick to add up
    long: pa.Array  # the others, as text with a point and no other mark
    unread: pa.Array | None  # the trimmed text of what is neither, if anything is

    @property
    def floats(self) -> pa.Array:
        """The amounts, each to the nearest float."""
        short = pc.divide(self.short.cast(pa.float64(), safe=False), float(UNIT))
        return pc.coalesce(short, self.long.cast(pa.float64()))

    def plus(self, other: "Decimals") -> "Decimals":
        """Add two columns row by row. The sum is null only where both are null."""
        short = pc.coalesce(pc.add(self.short, other.short), self.short, other.short)
        is_long = pc.or_(self.long.is_valid(), other.long.is_valid())
        places = np.flatnonzero(is_long.to_numpy(zero_copy_only=False))
        sums = [
            f"{Context(prec=40).add(Decimal(a or 0), Decimal(b or 0)):f}"
            for a, b in zip(self.texts(places), other.texts(places), strict=True)
        ]
        long = pc.replace_with_mask(self.long, is_long, pa.array(sums, pa.string()))
        return Decimals(pc.if_else(is_long, None, short), long, None)

    def texts(self, places: Ints) -> list[str | None]:
        """The amounts in some rows, as exact text."""
        short, long = (values.take(places).to_pylist() for values in (self.short, self.long))
        pairs = zip(short, long, strict=True)
        return [text if units is None else str(Decimal(units) / UNIT) for units, text in pairs]


@dataclass(frozen=True, slots=True)
class NumberStyle:
    """How a table writes its amounts. A value in any other style is rejected, never guessed."""

    decimal: str = "."
    signs: tuple[str, ...] = ()  # of its currency

    def read(self, texts: pa.Array) -> Decimals:
        """Parse a column of amounts. Plain numbers take a quicker path, with the same result."""
        short, nothing = self._short(texts), pa.nulls(len(texts), pa.string())
        if not short.null_count:
            return Decimals(short, nothing, None)
        others = pc.and_(short.is_null(), pc.greater(pc.binary_length(texts), 0))
        rest = trimmed(texts.filter(others))
        numbers = self._in_full(rest)
        return Decimals(
            short,
            pc.replace_with_mask(nothing, others, numbers),
            pc.replace_with_mask(nothing, others, pc.if_else(numbers.is_null(), rest, None)),
        )

    def _short(self, texts: pa.Array) -> pa.Array:
        """Parse plain numbers into ten-thousandths, and leave the others null.

        A float tells any two numbers of up to 15 digits apart, so going through floats is exact.
        """
        length = pc.binary_length(texts).to_numpy()
        usual = (length > 0) & (length <= 15)
        if self.decimal == ",":
            usual &= ~pc.match_substring(texts, ".").to_numpy(zero_copy_only=False)
            texts = pc.replace_substring(texts, ",", ".")
        try:
            floats = (texts if usual.all() else pc.if_else(usual, texts, "0")).cast(pa.float64())
        except pa.ArrowInvalid:
            usual &= _matches(texts, r"-?\d+(\.\d+)?(e0)?").to_numpy(zero_copy_only=False)
            floats = pc.if_else(usual, texts, "0").cast(pa.float64())
        values = floats.to_numpy()
        usual &= np.abs(values) < 1e11
        units = np.rint(np.where(usual, values, 0.0) * UNIT)
        return pa.array(units.astype(np.int64), mask=~(usual & (units / UNIT == values)))

    def _in_full(self, texts: pa.Array) -> pa.Array:
        point, other = (r"\.", ",") if self.decimal == "." else (",", r"\.")
        mark = f"({other}|[{SPACES}\u2019'])"
        whole = rf"(\d+|[1-9]\d{{0,2}}({mark}\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}})"
        number = rf"({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?"
        bare = pc.replace_substring_regex(texts, "[\u2212\u2013\u2014]", "-")
        if self.signs:
            signs = f"[{SPACES}]*({'|'.join(map(re.escape, self.signs))})[{SPACES}]*"
            bare = pc.replace_substring_regex(bare, signs, "", max_replacements=1)
        digits = pc.replace_substring_regex(pc.utf8_trim(bare, "+-()"), mark, "")
        digits = pc.replace_substring(digits, ",", ".")
        negative = pc.binary_join_element_wise("-", digits, "")
        forms = {
            TYPED: (texts, texts),
            rf"\+?{number}": (bare, digits),
            rf"-{number}|{number}-|\( ?{number} ?\)": (bare, negative),
            "-": (bare, "0"),
        }
        which = pc.make_struct(*(_matches(text, form) for form, (text, _) in forms.items()))
        plain = pc.case_when(which, *(value for _, value in forms.values()))
        within_limit = pc.less(pc.abs(plain.cast(pa.float64())), float(limits.AMOUNT))
        return pc.if_else(within_limit, plain, None)

    def too_large(self, text: str) -> bool:
        """Whether a value that cannot be read is a number past the limit."""
        found = re.fullmatch(r"[-+(]?([\d.]+(?:[eE]\+?\d{1,2})?)\)?", text.replace(",", ""))
        digits = found[1] if found else "."
        return digits != "." and digits.count(".") < 2 and float(digits) >= limits.AMOUNT


def _matches(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(texts, f"^(?:{pattern})$")


def settle_style(
    body: Body, columns: Sequence[str], commas: bool, where: str, log: ReadingLog
) -> tuple[NumberStyle, set[str]]:
    """Decide how a table writes its amounts, and find the currencies that they name.

    The evidence is the first values that are more than digits. `commas` says that commas separate
    the fields, which no program that writes decimal commas does.
    """
    values, integers = _sample(body, columns)
    signs = {sign for text in values if re.search(r"\d|-", text) for sign in CURRENCY.findall(text)}
    currencies = {SAME_CURRENCY.get(sign, sign) for sign in signs}
    if len(currencies) > 1:
        raise InputError(
            f"{where} mixes currencies ({', '.join(sorted(signs))}), which cannot be added. "
            "Convert the amounts to one currency."
        )
    proofs, doubtful = _marks(values)
    rare, usual = sorted(proofs, key=lambda mark: len(proofs[mark]))
    # One odd value is a slip, to be rejected: it must not decide how 1,234 is read.
    lone = commas and usual == "," and "," in doubtful
    clues = []
    if proofs[usual] and not lone and not (proofs[rare] and doubtful):
        mark = usual if len(proofs[usual]) > len(proofs[rare]) else "."
        clues = [Clue(MARKS[mark], f"the amount '{proofs[mark][0]}'")]
    elif doubtful and not log.settings.decimal:
        ungrouped = all(len(whole.lstrip("-")) <= 3 for whole in integers) and set(integers) - {"0"}
        if not commas or proofs[usual] or ("." in doubtful and ungrouped):
            raise Question(
                f"{where}: the mark in '{next(iter(doubtful.values()))}' may set off thousands or "
                "decimals. Set `source.decimal` to point or comma.",
                [
                    Answer.of(f"Decimals follow a {MARKS[mark]}", decimal=MARKS[mark])
                    # A mark that is proved nowhere more often sets off thousands.
                    for mark in sorted(MARKS, key=lambda m: (-len(proofs[m]), m in doubtful))
                ],
            )
        clues = [Clue("point", "commas separate the fields", weak=True)]
    chosen = log.decide(where, "decimal", clues)
    decimal = "," if chosen and chosen.value == "comma" else "."
    return NumberStyle(
        decimal, tuple(sorted(signs, key=lambda sign: (-len(sign), sign)))
    ), currencies


def _sample(body: Body, columns: Sequence[str]) -> tuple[list[str], list[str]]:
    """Each column's first values that are more than digits, and its first whole numbers."""
    values: dict[str, list[str]] = {column: [] for column in columns}
    integers: dict[str, list[str]] = {column: [] for column in columns}
    for batch in body:
        for column in (column for column in columns if len(values[column]) < SAMPLE):
            texts = batch[column]
            whole = pc.ascii_is_decimal(pc.ascii_trim(texts, " -"))
            integers[column] += texts.filter(whole)[: SAMPLE - len(integers[column])].to_pylist()
            rest = trimmed(texts.filter(pc.invert(whole)))
            rest = rest.filter(pc.invert(_matches(rest, f"|{TYPED}")))
            values[column] += rest[: SAMPLE - len(values[column])].to_pylist()
        if all(len(found) == SAMPLE for found in values.values()):
            break
    wholes = [whole.strip() for found in integers.values() for whole in found]
    return [value for found in values.values() for value in found], wholes


def _marks(values: Iterable[str]) -> tuple[dict[str, list[str]], dict[str, str]]:
    """For each mark, the values that prove it is decimal, and a value where it may not be."""
    proofs: dict[str, list[str]] = {".": [], ",": []}
    doubtful = {}
    for value in values:
        digits = CURRENCY.sub("", value).strip(SPACES + "()+-\u2212")
        if found := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", digits):
            doubtful[found[1]] = value
        elif found := re.fullmatch(r"[1-9]\d{0,2}([.,])(\d{2,3}\1)+\d{3}", digits):
            proofs["," if found[1] == "." else "."].append(value)
        elif found := re.fullmatch(rf"[\d.,{SPACES}'\u2019]*([.,])\d+", digits):
            proofs[found[1]].append(value)
    return proofs, doubtful
