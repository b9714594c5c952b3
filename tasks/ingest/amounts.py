"""Read amounts as people write them, into exact decimals."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from schemas.errors import InputError
from tasks.ingest import limits

EXACT = "DECIMAL(38, 18)"  # a sum of doubles would differ from run to run
BLANKS = ("", "NULL", "null", "None")
NOT_AVAILABLE = ("NA", "N/A", "n/a", "#N/A")
CURRENCY = re.compile(
    r"(?:US|R|A|C|NZ|HK|S)?\$|[€£¥₹₩₽₪₺฿]|kr\.?|zł|Kč"
    r"|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|ZAR|INR|BRL|MXN|SGD|HKD"
)
SAME_CURRENCY = {"EUR": "€", "GBP": "£", "USD": "$", "US$": "$"}
SPACES = " \u00a0\u202f\u2009"
TYPED = r"-?\d+(\.\d+)?[eE][-+]?\d+"  # a number that was never text keeps its point this way
SAMPLE = 5_000  # of the values that are more than digits


@dataclass(frozen=True, slots=True)
class Style:
    """How a table writes its amounts. A value in any other style is rejected, never guessed."""

    decimal: str = "."
    currency: tuple[str, ...] = ()

    def sql(self, column: str) -> str:
        """An expression for the column's value, or NULL. Nothing in it comes from the file."""
        point, other = (r"\.", ",") if self.decimal == "." else (",", r"\.")
        mark = f"({other}|[{SPACES}\u2019''])"
        whole = rf"(\d+|[1-9]\d{{0,2}}({mark}\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}})"
        number = rf"({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?"
        signs = "|".join(re.escape(sign) for sign in self.currency) or "$^"
        bare = f"regexp_replace({column}, '[{SPACES}]*({signs})[{SPACES}]*', '')"
        bare = f"translate({bare}, '\u2212\u2013\u2014', '---')"
        digits = f"regexp_replace({bare}, '^[-+(]|[-)]$|{mark}', '', 'g')"
        value = f"TRY_CAST(replace({digits}, ',', '.') AS {EXACT})"
        simple = column if self.decimal == "." else f"replace({column}, ',', '.')"
        general = f"""CASE
            WHEN regexp_full_match({column}, '{TYPED}') THEN TRY_CAST({column} AS {EXACT})
            WHEN regexp_full_match({bare}, '\\+?{number}') THEN {value}
            WHEN regexp_full_match({bare}, '-{number}|{number}-|\\( ?{number} ?\\)') THEN -{value}
            WHEN {bare} = '-' THEN 0 END"""
        # The first branch takes nearly every value, several times faster than the others.
        return f"""CASE WHEN regexp_full_match({column}, '-?\\d{{1,14}}({point}\\d{{1,4}})?')
            THEN {simple}::DECIMAL(18, 4)::{EXACT}
            WHEN abs({general}) < {limits.AMOUNT} THEN {general} END"""


def survey(
    values: Collection[str], integers: Collection[str], stated: str | None, commas: bool, where: str
) -> Style:
    """Find the style from a sample of the values, and of the whole numbers apart.

    `commas` says that commas separate the fields, which no decimal-comma program does.
    """
    signs: set[str] = set()
    proofs: dict[str, list[str]] = {".": [], ",": []}
    doubtful = {}
    for value in values:
        if not re.search(r"\d|-", value):
            continue
        signs.update(CURRENCY.findall(value))
        digits = CURRENCY.sub("", value).strip(SPACES + "()+-\u2212")
        if found := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", digits):
            doubtful[found[1]] = value
        elif found := re.fullmatch(r"[1-9]\d{0,2}([.,])(\d{2,3}\1)+\d{3}", digits):
            proofs["," if found[1] == "." else "."].append(value)
        elif found := re.fullmatch(rf"[\d.,{SPACES}'\u2019]*([.,])\d+", digits):
            proofs[found[1]].append(value)
    if len({SAME_CURRENCY.get(sign, sign) for sign in signs}) > 1:
        raise InputError(
            f"{where} mixes currencies ({', '.join(sorted(signs))}), which cannot be added. "
            "Convert the amounts to one currency."
        )
    currency = tuple(sorted(signs, key=len, reverse=True))
    if stated:
        return Style("." if stated == "point" else ",", currency)
    rare, usual = sorted(proofs, key=lambda mark: len(proofs[mark]))
    # One odd value is a slip, to be rejected: it must not decide how 1,234 is read.
    lone = commas and usual == "," and "," in doubtful
    if proofs[usual] and not lone and not (proofs[rare] and doubtful):
        return Style(usual if len(proofs[usual]) > len(proofs[rare]) else ".", currency)
    ungrouped = all(len(whole.lstrip("-")) <= 3 for whole in integers) and set(integers) - {"0"}
    plain = (
        commas and not proofs[rare] and not proofs[usual] and not ("." in doubtful and ungrouped)
    )
    if doubtful and not plain:
        raise InputError(
            f"{where}: the mark in '{next(iter(doubtful.values()))}' may set off thousands or "
            "decimals. Set `source.decimal` to point or comma."
        )
    return Style(".", currency)
