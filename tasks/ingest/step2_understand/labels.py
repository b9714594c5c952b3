"""What a heading, a title or a row's label usually means. The words are in `vocabulary.yaml`."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any, TypeVar, cast

from schemas.calendar import Grain
from schemas.measures import CLAIM_AMOUNTS, MEASURES, PAID
from schemas.periods import looks_like_date
from schemas.source import AMOUNTS
from tasks.ingest.step2_understand.vocabulary import (
    JOINED,
    LANGUAGES,
    SPACED,
    VOCABULARY,
    WRITTEN,
    unaccented,
)

T = TypeVar("T")
ENGLISH, FOREIGN = LANGUAGES[:1], LANGUAGES[1:]
_whole, _within = VOCABULARY.whole, VOCABULARY.within


class _Lazy:
    """A regular expression that is compiled at its first use, since most commands read no file."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, method := getattr(re.compile(self.pattern), name))
        return method


def _lazy(pattern: str) -> re.Pattern[str]:
    return cast(re.Pattern[str], _Lazy(pattern))


def _says(section: str, languages: Sequence[str] = LANGUAGES) -> dict[str, str]:
    meanings = VOCABULARY.sections[section]
    return {meaning: _within(section, meaning, SPACED, languages) for meaning in meanings}


def _headings(languages: Sequence[str]) -> dict[str, str]:
    roles = VOCABULARY.sections["headings"]
    usual = {role: _whole("headings", role, JOINED, languages) for role in roles}
    usual["valuation"] += f"|{usual.pop('transaction')}"
    return usual


def _label(meaning: str) -> str:
    return _whole("labels", meaning, WRITTEN)


# Headings. Each pattern matches a whole one, in lower case and without spaces or punctuation.
PERIOD = (  # but this one is searched for in `words`
    f"({_whole('parts', 'period', JOINED, ENGLISH)}|{_within('parts', 'period', SPACED, FOREIGN)}"
    r"|datum\b)"
)
CASE = _whole("parts", "case")
LOSS = _whole("parts", "loss") + "?"
TRANSACTION = _whole("headings", "transaction")
USUAL = _headings(LANGUAGES)
# Any other measure is known by its own name alone.
USUAL |= {measure: measure.replace("_", "") for measure in MEASURES if measure not in USUAL}
# Names that say too little to be taken while the role has any other candidate.
VAGUE = {role: _whole("vague headings", role) for role in VOCABULARY.sections["vague headings"]}
TIMES = ("valuation", "age", "development")
ANY_CLAIMS = f"{', '.join(CLAIM_AMOUNTS[:-1])} or {CLAIM_AMOUNTS[-1]}"  # for messages
NUMERIC = (*AMOUNTS, "premium", "amount")
_TO_DATE = re.compile(r"(?<!non)cumulative|^cum|cum$|todate$|itd$")
_BY_PERIOD = re.compile(r"noncumulative|incremental|increments?|^incr(?!eas)|incr$")
_SCHEDULE_P_PART = re.compile(r"_[A-Za-z]\d?$")  # as in CumPaidLoss_D
# The cell left of a wide table's ages is often empty, or names both directions.
CORNER = _lazy("|" + _whole("columns", "corner"))
COUNTED = _lazy(_whole("columns", "counted"))  # headings that stand beside counts
RECOVERY = _lazy(_within("subjects", "recovery"))
MONEY = _lazy(f"{RECOVERY.pattern}|{_within('subjects', 'money')}")
NO_PAYMENT = _lazy(_whole("columns", "no payment"))  # a ledger's type or sheet
KIND_OF_ROW = _lazy(_whole("columns", "kind of row"))
PART_OF_CLAIM = _lazy(_whole("columns", "part of claim"))
VOID = _lazy(_within("columns", "void"))  # searched for in `words`
YES = _lazy(_whole("columns", "yes"))

# Titles, and the names of sheets and files. Each is searched for in `words`.
SAYS_MEASURE = _says("measures")
SAYS_CUMULATIVE = {kind == "cumulative": said for kind, said in _says("accumulation").items()}
SAYS_BASIS = _says("bases")
SAYS_PREMIUM_BASIS = _says("premium bases")
LINK_RATIOS, CLAIM_COUNTS = "link ratios", "counts"  # the numbers must bear these two out
SAYS_OTHER = _says("other figures") | {
    "recoveries": rf"^(?!.*{_within('subjects', 'with or without')}).*{RECOVERY.pattern}"
}
EXPOSURE = _within("subjects", "premium")
LINE_OF_BUSINESS = _lazy(_within("subjects", "line of business"))
PART_OF_LINE = _lazy(f"{RECOVERY.pattern}|{_within('subjects', 'part of a line')}")
EXPENSES = _lazy(_within("subjects", "expenses"))
IBNR = _within("subjects", "ibnr")
VOLUME = _within("subjects", "volume")
ESTIMATE = _within("subjects", "estimate")
CLOSE = (  # the date of a valuation, which is no part of a line's name
    r"\b((jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|[qh][1-4]) (19|20)\d\d\b"
    r"( (close|closing|review|valuation))?"
)
# Words that make a table another view of a line, and not another line.
VERSION = _within("not a line", "version") + ".*"
FILLER = _within("not a line", "filler")
_NET_OF = _within("not a line", "net of") + ".*"
_LINKS = _lazy(rf"(?<=_)( +{_whole('not a line', 'link', SPACED)})+(?= +_)")
_FIRST_PART = _whole("compounds", "first")
_COMPOUND = _lazy(rf"\b({_FIRST_PART})(?={_FIRST_PART}*{_whole('compounds', 'last')}\b)")
_FALSE_FRIEND = _lazy(_within("english", "false friends"))
_SIGN_OF_ENGLISH = _lazy(_within("english", "signs"))
_ENGLISH_MEASURE = _says("measures", ENGLISH)
_FOREIGN_ACCUMULATION = _lazy("|".join(_says("accumulation", FOREIGN).values()))
_UNITS = cast(dict[Grain, str], _says("units"))

# Titles as they are written.
CURRENCY = re.compile(
    r"(?:US|R|A|C|NZ|HK|S)?\$|[€£¥₹₩₽₪₺฿]|kr\.?|zł|Kč"
    r"|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|ZAR|INR|BRL|MXN|SGD|HKD"
)
SAME_CURRENCY = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "¥": "JPY"}
SCALES = {
    scale: "(?i)" + _within("scales", name, WRITTEN).replace("<currency>", "{c}")
    for scale, name in ((1_000, "thousands"), (1_000_000, "millions"))
}
AS_AT = (  # the short words of other languages count only before a day
    rf"\b(?:{_whole('labels', 'as at', WRITTEN, ENGLISH)}\b"
    rf"|{_label('as at')}:?(?= \d\d?[./-]\d| \d{{4}}-\d\d-))"
)
UNNAMED_SHEET = _lazy(rf"(?=[A-Z][a-z])(?i:{_label('sheet')})[\d ]*")

# The labels of rows and columns.
TOTAL = _lazy(rf"(?i)(.*\b)?{_whole('totals', 'total', WRITTEN)}(\b.*)?")
SUBTOTAL = _lazy(  # in a claim's name
    rf"(?i)(^|\s)((sub ?-?)?totals?|{_whole('totals', 'total', WRITTEN, FOREIGN)})(\s|:|$)"
)
TOTAL_NAME = _lazy("(?i)" + _whole("totals", "whole book", WRITTEN))
MAYBE_TOTAL = _lazy("(?i)" + _within("totals", "perhaps", WRITTEN))
WORKING = _lazy("(?i)" + _within("labels", "working", WRITTEN))
PRIOR = _lazy(
    rf"(?i){_label('prior')}|{_label('before')}[- ]?\d{{4}}"
    rf"|\d{{4}} ?[&+]? ?{_label('and earlier')}"
)
_AND_LATER = rf"& (?:over|more|later|above)|{_label('and later')}"
_AGE = _lazy(
    rf"(?:{_whole('labels', 'age', '[^a-z0-9]*')}|[\W_]+year)?[\W_]*"
    r"(?:\d{1,3} ?(?:-|\u2013|to) ?)?"
    rf"(\d{{1,4}})(?:\.0+)?\s*([a-z]*) ?(\+|& ?\+|{_AND_LATER})?"
)
_COUNTING = {int(n): _whole("numbers", n) for n in VOCABULARY.sections["numbers"]}
_LATER = _lazy(rf"(\w+) (\w+) {_label('later')}")  # as in annual reports
_AT_FIRST = _lazy(_label("first age"))
_NUMBERED = _lazy(rf"(?i)(?:{_label('origin')} ?)?(\d{{1,3}})(?:\.0+)?|n(?: ?- ?(\d{{1,2}}))?")


def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def words(text: str) -> str:
    """A text's words in lower case, one space apart. CumPaid and Nettoaufwand are two words."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    spaced, joined = re.sub(r"[\W_]+", " ", parted.casefold()).strip(), 1
    while joined:
        spaced, joined = _COMPOUND.subn(r"\1 ", spaced)
    return spaced


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    """The role that a heading, or a value of a `measure` column, usually has."""
    forms = _forms(name)
    if forms[0] in USUAL:
        return forms[0]
    return None if _FALSE_FRIEND.fullmatch(forms[0]) else _role_in(forms, USUAL)


def role_among(name: str, others: Iterable[str]) -> str | None:
    """The role of a heading or value, where those beside it can show its language.

    "Charge" is reported claims beside "Survenance", and nothing beside "Accident year".
    """
    if (role := role_of(name)) or not _FALSE_FRIEND.fullmatch(_forms(name)[0]):
        return role
    known = [_forms(other) for other in others if other]
    telling = [
        forms
        for forms in known
        if not (_FALSE_FRIEND.fullmatch(forms[0]) or _role_in(forms, _headings_in("en")))
    ]
    for usual in map(_headings_in, FOREIGN if telling else ()):
        if (role := _role_in(_forms(name), usual)) and any(_role_in(f, usual) for f in telling):
            return role
    return None


@cache
def _headings_in(language: str) -> dict[str, str]:
    usual = _headings([language])
    for role in VAGUE:
        usual[role] += "|" + _whole("vague headings", role, JOINED, [language])
    return usual


def _forms(name: str) -> list[str]:
    """A heading without its remarks in brackets, and then without words such as "cumulative"."""
    bare = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKC", name))
    word = plain(bare)
    coded = plain(_SCHEDULE_P_PART.sub("", bare)) if re.search("[a-z][A-Z]", bare) else word
    forms = [word, *(_TO_DATE.sub("", _BY_PERIOD.sub("", form)) for form in (word, coded))]
    forms.append(plain(_FOREIGN_ACCUMULATION.sub("", words(bare))))
    return list(dict.fromkeys(map(unaccented, forms)))


def _role_in(forms: list[str], usual: dict[str, str]) -> str | None:
    pairs = ((form, role) for form in forms for role in usual)
    return next(
        (role for form, role in pairs if form == role or re.fullmatch(usual[role], form)), None
    )


def qualified_role(name: str) -> str | None:
    """The measure of a heading such as "Net paid", for a table with no plain heading of claims."""
    foreign = (_within("bases", basis, SPACED, FOREIGN) for basis in ("gross", "net"))
    role = role_of(re.sub("|".join([r"\b(gross|net|total)\b", *foreign]), "", words(name)))
    return role if role in CLAIM_AMOUNTS else None


def heading_cumulative(name: str) -> bool | None:
    """Whether a heading calls its amounts cumulative, incremental, or neither."""
    english = plain(_FOREIGN_ACCUMULATION.sub("", words(name)))
    said = {False} if _BY_PERIOD.search(english) else set()
    said |= {True} if _TO_DATE.search(_BY_PERIOD.sub("", english)) else set()
    said |= set(said_in(name, SAYS_CUMULATIVE))
    return said.pop() if len(said) == 1 else None


def said_in(text: str, vocabulary: dict[T, str]) -> list[T]:
    """The meanings in a vocabulary whose words occur in a text. Only whole words count."""
    if vocabulary is SAYS_MEASURE and (gloss := re.fullmatch(r"([^(]+)\((.+)\)\s*", text)):
        # "Incurred (paid + case reserves)" names one measure, and explains it.
        named, parts = (said_in(part, SAYS_MEASURE) for part in gloss.groups())
        if named in (["reported"], ["incurred"]) and set(parts) <= {PAID, "case_balance"}:
            return cast(list[T], named)
    said = unaccented(words(text))
    if _SIGN_OF_ENGLISH.search(said):
        said = _FALSE_FRIEND.sub("_", said)
    if vocabulary is SAYS_MEASURE and re.search(ESTIMATE, said):
        # "Charge ultime" and "riserva IBNR" are no measure of claims.
        vocabulary = cast(dict[T, str], _ENGLISH_MEASURE)
    elif vocabulary is SAYS_MEASURE and re.search(r"(?i)\.[a-z]{3,7}$", text):
        # A file called Reservas.xlsx holds a review of the reserves, whatever its triangles are.
        english = {"case_balance": _ENGLISH_MEASURE["case_balance"]}
        vocabulary = cast(dict[T, str], SAYS_MEASURE | english)
    return [meaning for meaning, pattern in vocabulary.items() if re.search(pattern, said)]


def unit_in(heading: str) -> Grain | None:
    """The unit of the periods that a heading names."""
    return next(iter(said_in(heading, _UNITS)), None)


def is_recovery(text: str) -> bool:
    """Whether a type of transaction brings money in."""
    return bool(RECOVERY.search(words(text)))


def basis_of(value: str) -> str | None:
    """Whether a value in a column of bases says gross, net or ceded."""
    initials = {basis[0]: basis for basis in SAYS_BASIS}
    return initials.get(plain(value)) or next(iter(said_in(value, SAYS_BASIS)), None)


def is_basis(value: str) -> bool:
    """Whether a value is a word for gross, net or ceded, and nothing more."""
    return any(re.fullmatch(pattern, words(value)) for pattern in SAYS_BASIS.values())


def scale_in(text: str) -> int | None:
    """The unit that a title or heading states, such as 1,000. A currency alone means 1."""
    for scale, pattern in SCALES.items():
        if re.search(pattern.replace("{c}", f"(?:{CURRENCY.pattern})"), text):
            return scale
    return 1 if currencies_in(text) else None


def currencies_in(text: str) -> set[str]:
    """The currencies that a title or heading names."""
    found = re.findall(rf"(?<![A-Za-z])[kmTM]?({CURRENCY.pattern})(?![A-Za-z]{{2}})", text)
    return {SAME_CURRENCY.get(sign, sign) for sign in found}


def subject_of(text: str) -> str:
    """The line of business in a title: what is left without the words for the kind of figures."""
    rest = words(CURRENCY.sub(" ", re.sub(r"\(\d+\)$", "", text)))
    kinds = (*SAYS_MEASURE.values(), *SAYS_CUMULATIVE.values(), *SAYS_BASIS.values())
    english = _SIGN_OF_ENGLISH.search(rest)

    def gone(found: re.Match[str]) -> str:
        if not english:
            return " _ "  # for the links around it
        return found[0] if _FALSE_FRIEND.fullmatch(found[0]) else " "

    for pattern in (VERSION, CLOSE, _NET_OF, *kinds, FILLER):
        rest = " ".join(re.sub(pattern, gone, rest).split())
    return " ".join(_LINKS.sub("", rest).replace("_", " ").split())


def without_measure(name: str) -> str:
    """A sheet's or file's name without its words for the measure."""
    dropped = {*CLAIM_AMOUNTS, "cumulative", "incremental", "outstanding", "rptd"}
    parts = re.split(r"[\W_]+", name)
    foreign = said_in(name, SAYS_MEASURE) and not said_in(name, _ENGLISH_MEASURE)
    if foreign or plain(name) in ("rpt", "provisions"):
        subject = set(subject_of(name).split())
        dropped = {part.lower() for part in parts if subject.isdisjoint(words(part).split())}
    for part in (part for part in parts if part and part.lower() in dropped):
        name = re.sub(rf"(?<![^\W_]){part}(?![^\W_])['\u2019]?", "", name).strip(" _-()")
    return name


def age_of(label: str) -> int | None:
    """The age in a label such as 12, Dev 3, 24m, 12-24, 10+ or "two years later"."""
    if (years := years_later(label)) is not None:
        return years
    found = _AGE.fullmatch(unaccented(label).strip())
    return int(found[1]) if found else None


def years_later(label: str) -> int | None:
    """The years in a label such as "two years later", counted from the origin year's end."""
    text = unaccented(label).strip(" -\u2013\u2014")
    if not (later := _LATER.fullmatch(text)):
        return 0 if _AT_FIRST.fullmatch(text) else None
    counts = (n for n, pattern in _COUNTING.items() if re.fullmatch(pattern, later[1]))
    count = int(later[1]) if later[1].isdigit() else next(counts, None)
    unit = unit_in(f"1 {later[2]}")
    if count is None or unit not in ("year", "month"):
        return None
    years, months = (count, 0) if unit == "year" else divmod(count, 12)
    return None if months else years


def is_range(label: str) -> bool:
    """Whether an age is given as a range, such as 12-24."""
    return bool(re.search(r"\d ?(-|\u2013|to) ?\d", label))


def is_open_ended(label: str) -> bool:
    """Whether an age, such as 10+, stands for all later ages too."""
    return bool(re.search(rf"(?i)\+$|^>|({_AND_LATER})$", label.strip()))


def origin_number(label: str) -> int | None:
    """The number in a label such as 3 or Year 3. Solvency II's N-2 counts back, and gives -2."""
    if not (found := _NUMBERED.fullmatch(label.strip())):
        return None
    return int(found[1]) if found[1] else -int(found[2] or 0)


def is_period(label: str) -> bool:
    """Whether a label names an origin by its dates, or all earlier origins, as "Prior" does."""
    return looks_like_date(label) or bool(PRIOR.fullmatch(label))
