"""The trade's words: what a heading, a title or a row's label usually means. New ones go here."""

import re
import unicodedata
from functools import lru_cache
from typing import TypeVar

from schemas.measures import CLAIM_AMOUNTS, MEASURES
from schemas.periods import looks_like_date
from schemas.source import AMOUNTS

T = TypeVar("T")

# Headings. Each pattern matches a whole one, in lower case and without spaces or punctuation.
PERIOD = "(year|yr|halfyear|half|quarter|qtr|month|period|date|dt)"
CASE = "(case|reserve|casereserve|caseoutstanding|outstanding|outstandingreserve|os|osreserve)s?"
LOSS = "(loss|losses|claims?|amount|amt)?"
TRANSACTION = f"(transaction|trans|txn|payment|paid|posting|booking|movement){PERIOD}"
USUAL = {
    "segment": "segment(name|id|code)?|entity|legalentity|company|insurer|region|grcode",
    "line": "lob|lineofbusiness|businessline|class|classofbusiness|reservingclass|product",
    "origin": f"(origin|accident|acc|loss|occurrence|incident){PERIOD}|ay|aq|dateofloss|dol"
    "|yearsinwhichlosseswereincurred",
    "valuation": f"(valuation|val|evaluation|eval|calendar|asof|asat|accounting){PERIOD}?|cy"
    f"|{TRANSACTION}",
    "age": "(age|lag|maturity|(development|dev)(age|lag))(in)?(years?|quarters?|months?)?",
    "development": f"(development|dev)({PERIOD}s?)?|dy",  # an age or a valuation
    "claim": "claim(id|no|nr|num|number|ref|reference)",
    "paid": f"{LOSS}(paid|payments?){LOSS}",
    "reported": f"{LOSS}(reported|caseincurred){LOSS}",
    "incurred": f"{LOSS}(incurred|incur){LOSS}",
    "case_movement": f"{CASE}(movement|change|delta)s?|(change|movement)in{CASE}",
    "case_balance": f"{CASE}balance|closing{CASE}",
    "case": f"{CASE}{LOSS}",  # a movement or a balance
    "premium": "(net|gross)?(earned)?prem(ium)?s?(net|earned)?|ep|nep",
    "measure": "(transaction|txn|amount|movement)?type|metric",
    "amount": "values?|loss|losses|amt|transactionamount",
    "currency": "(?!.*(paid|amount|incurred|reserve|premium)).*(currency|ccy)(code)?|curr",
    "unit": "units?|scale",
    "basis": "(reinsurance|ri)?basis|grossnet|grossornet",
}
# Any other measure is known by its own name alone.
USUAL |= {measure: measure.replace("_", "") for measure in MEASURES if measure not in USUAL}
# Names that say too little to be taken while the role has any other candidate.
VAGUE = {"origin": "year|period|(underwriting|uw|policy|treaty)(year|yr)|uwy", "valuation": "date"}
TIMES = ("valuation", "age", "development")
ANY_CLAIMS = f"{', '.join(CLAIM_AMOUNTS[:-1])} or {CLAIM_AMOUNTS[-1]}"  # for messages
NUMERIC = (*AMOUNTS, "premium", "amount")
_TO_DATE = re.compile(r"(?<!non)cumulative|^cum|cum$|todate$|itd$")
_BY_PERIOD = re.compile(r"noncumulative|incremental|increments?|^incr(?!eas)|incr$")
_SCHEDULE_P_PART = re.compile(r"_[A-Za-z]\d?$")  # as in CumPaidLoss_D
# The cell left of a wide table's ages is often empty, or names both directions.
CORNER = re.compile(
    rf"|index|unnamed0|(ay|acc|origin|loss|uw|year|age|dev|lag|{'|'.join(CLAIM_AMOUNTS)}).*"
)
COUNTED = re.compile("closed|open|settled|outstandingcount")  # headings that stand beside counts
MONEY = re.compile(r"\b(recover\w*|salvage|subro\w*|expenses?|a?lae|ulae|fees?|paid|payments?)\b")
RECOVERY = re.compile(r"\b(recover\w*|salvage|subro\w*)\b")
NO_PAYMENT = re.compile(f"{CASE}|res|rsv|rec|recover.*|salv.*|subro.*")  # a ledger's type or sheet
KIND_OF_ROW = re.compile(".*(type|code|kind|category)")
PART_OF_CLAIM = re.compile(
    "(coverage|cover|claimant|feature|exposure|subclaim|headofdamage|peril|reservetype|costtype)"
    "(id|no|nr|num|number|code|name|type)?"
)

# Titles, and the names of sheets and files. Each is searched for in `words`.
_NO_PERIOD = r"(?! (year|yr|quarter|month|period|date)\b(?! to))"  # as "incurred year" is
SAYS_MEASURE = {
    "case_balance": r"\b(outstanding|os|o s|rbns|reported but not settled)\b"
    r"|\bcase (reserve|estimate)s?\b|^(case|reserves)$",
    "paid": r"\b(paid|payments)\b",
    "reported": rf"\breported\b(?! but not| at year end){_NO_PERIOD}",
    "incurred": rf"\bincurred\b(?! but not){_NO_PERIOD}",
}
SAYS_CUMULATIVE = {
    False: r"\b(incremental|increments?|incr|(non|not) ?cumulative|decumulated)\b"
    r"|\b(movements?|changes?) in\b",
    True: r"(?<!non )(?<!not )\b(cumulative|cumulated|accumulated|cum|itd|(?<!year )to date)\b",
}
_OF_REINSURANCE = r"(?! of (salvage|subro|deductible|vat|tax))"
SAYS_BASIS = {
    "gross": rf"\bgross\b{_OF_REINSURANCE}|\bbefore reinsurance\b",
    "net": rf"\bnet\b{_OF_REINSURANCE}|\bafter reinsurance\b",
    "ceded": r"\b(ceded|reinsurers share|reinsurance rbns)\b",
}
LINK_RATIOS, CLAIM_COUNTS = "link ratios", "counts"  # the numbers must bear these two out
SAYS_OTHER = {
    LINK_RATIOS: r"\b(ratios?|factors?|[lc]dfs?|ata|age to (age|ultimate)|percent\w*|pattern)\b"
    r"|\b(paid|reported) to (incurred|reported|ultimate)\b",
    CLAIM_COUNTS: r"\b(counts?|numbers|number of|no of|frequency|with(out)? payments?)\b"
    r"|^claims (closed|open|settled)\b|^(closed|open|settled) claims$",
    "averages": r"\b(averages?(?! (exchange|fx|rates?)\b)|severity|severities|per claim)\b",
    "projections": r"\b(projected|completed|fitted|expected|forecast|residuals?|best estimate)\b",
    "recoveries": r"^(?!.*\b(net|gross|less|after|before|paid|(in|ex)cl\w*)\b).*"
    + RECOVERY.pattern,
}
EXPOSURE = r"\b(premiums?|exposures?)\b"
VOLUME = r"\b(polic\w+|vehicles?|payroll|insured|[gn][we]p|plan|budget|i?e?lr)\b"  # and the like
ESTIMATE = r"\b(ibnr|incurred but not reported|ultimates?)\b"
CLOSE = (  # the date of a valuation, which is no part of a line's name
    r"\b((jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|[qh][1-4]) (19|20)\d\d\b"
    r"( (close|closing|review|valuation))?"
)
# Words that make a table another view of a line, and not another line.
VERSION = r"\b(adjusted|inflat\w+|indexed|capped|restated|previous|copy|old|new|(ex|in)cl\w*)\b.*"
FILLER = (
    r"\b(claims?|loss(es)?|amounts?|triangles?|data|table|development|dev|by|of|in|and|the|for"
    r"|accident|underwriting|origin|years?|quarters?|months?|ages?|periods?|case|thousands|millions"
    r"|0+s?)\b"
)
SCALES = {
    1_000: r"(?i)\bthousands?\b|(?<![\d,.])000s?\b|\bk\s?{c}|{c}\s?k\b"
    r"|\bT(EUR|CHF)\b|\bin 1,?000s?\b",
    1_000_000: r"(?i)\b(millions|mio|in million)\b|{c}\s?(million|mn?)\b|\bm\s?{c}",
}
CURRENCY = re.compile(
    r"(?:US|R|A|C|NZ|HK|S)?\$|[€£¥₹₩₽₪₺฿]|kr\.?|zł|Kč"
    r"|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|ZAR|INR|BRL|MXN|SGD|HKD"
)
SAME_CURRENCY = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "¥": "JPY"}

# The labels of rows and columns.
TOTAL = re.compile(r"(?i)(.*\b)?((grand|sub)[ -]?)?(totals?|sum|summe|gesamt)(\b.*)?")
SUBTOTAL = re.compile(r"(?i)(^|\s)(sub ?-?)?totals?(\s|:|$)")  # in a claim's name
TOTAL_NAME = re.compile(r"(?i)((grand|sub)[ -]?)?totals?|all (lines|segments)|summary")
MAYBE_TOTAL = re.compile(
    r"(?i)\b(totals?|all|sum|summary|combined|overall|aggregate)\b"
    r"|^(whole )?(group|company|book|portfolio|account|consolidated)$"
)
WORKING = re.compile(
    r"(?i)\b(select\w*|average|avg|mean|median|weighted|wtd|[lc]dfs?|factors?|ratios?|tail)\b|%"
)
PRIOR = re.compile(
    r"(?i)((all )?prior|earlier|older|previous)( (years?|to \d{4}))?|(pre|before)[- ]?\d{4}"
    r"|(<=?|≤) ?\d{4}|\d{4} ?(&|and|\+|or)? ?(prior|earlier|before|older)"
)
_AGE = re.compile(
    r"(?:dev(?:elopment)?|age|lag|dy|x)?[\W_]*(?:year)?[\W_]*(?:\d{1,3} ?(?:-|\u2013|to) ?)?"
    r"(\d{1,4})(?:\.0+)?\s*([a-z]*) ?(\+|& ?\+|(?:&|and|or) (?:over|more|later|above))?"
)
_COUNTING = (
    *("one", "two", "three", "four", "five", "six"),
    *("seven", "eight", "nine", "ten", "eleven", "twelve"),
)
_LATER = re.compile(rf"(\d+|{'|'.join(_COUNTING)}) (year|month)s? later")  # as in annual reports
_AT_FIRST = re.compile(
    r"(at )?(the )?end of (the )?((accident|underwriting|origin|loss|reporting|financial|first) )?"
    r"(year|period)|(at )?year[- ]end"
)
_NUMBERED = re.compile(
    r"(?i)(?:(?:ay|year|origin|period) ?)?(\d{1,3})(?:\.0+)?|n(?: ?- ?(\d{1,2}))?"
)


def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def words(text: str) -> str:
    """A text's words in lower case, one space apart. CumPaid is two words."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    return re.sub(r"[\W_]+", " ", parted.casefold()).strip()


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    """The role that a heading, or a value of a `measure` column, usually has."""
    bare = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKC", name))
    word = plain(bare)
    if word in USUAL:
        return word
    coded = plain(_SCHEDULE_P_PART.sub("", bare)) if re.search("[a-z][A-Z]", bare) else word
    for candidate in (word, *(_TO_DATE.sub("", _BY_PERIOD.sub("", w)) for w in (word, coded))):
        for role, pattern in USUAL.items():
            if re.fullmatch(pattern, candidate) or candidate == role:
                return role
    return None


def qualified_role(name: str) -> str | None:
    """The measure of a heading such as "Net paid", for a table with no plain heading of claims."""
    role = role_of(re.sub(r"\b(gross|net|total)\b", "", words(name)))
    return role if role in CLAIM_AMOUNTS else None


def heading_cumulative(name: str) -> bool | None:
    """Whether a heading calls its amounts cumulative, incremental, or neither."""
    said = {False} if _BY_PERIOD.search(plain(name)) else set()
    said |= {True} if _TO_DATE.search(_BY_PERIOD.sub("", plain(name))) else set()
    said |= set(said_in(name, SAYS_CUMULATIVE))
    return said.pop() if len(said) == 1 else None


def said_in(text: str, vocabulary: dict[T, str]) -> list[T]:
    """The meanings in a vocabulary whose words occur in a text. Only whole words count."""
    return [meaning for meaning, pattern in vocabulary.items() if re.search(pattern, words(text))]


def is_recovery(text: str) -> bool:
    """Whether a type of transaction brings money in."""
    return bool(RECOVERY.search(words(text)))


def basis_of(value: str) -> str | None:
    """Whether a value in a column of bases says gross, net or ceded."""
    initials = {basis[0]: basis for basis in SAYS_BASIS}
    return initials.get(plain(value)) or next(iter(said_in(value, SAYS_BASIS)), None)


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
    for pattern in (VERSION, CLOSE, r"\b(net|gross) of\b.*", *kinds, FILLER):
        rest = " ".join(re.sub(pattern, " ", rest).split())
    return rest


def age_of(label: str) -> int | None:
    """The age in a label such as 12, Dev 3, 24m, 12-24, 10+ or "two years later"."""
    if (years := years_later(label)) is not None:
        return years
    found = _AGE.fullmatch(unicodedata.normalize("NFKC", label).casefold().strip())
    return int(found[1]) if found else None


def years_later(label: str) -> int | None:
    """The years in a label such as "two years later", counted from the origin year's end."""
    text = unicodedata.normalize("NFKC", label).casefold().strip(" -\u2013\u2014")
    if not (later := _LATER.fullmatch(text)):
        return 0 if _AT_FIRST.fullmatch(text) else None
    count = int(later[1]) if later[1].isdigit() else _COUNTING.index(later[1]) + 1
    years, months = (count, 0) if later[2] == "year" else divmod(count, 12)
    return None if months else years


def is_range(label: str) -> bool:
    """Whether an age is given as a range, such as 12-24."""
    return bool(re.search(r"\d ?(-|\u2013|to) ?\d", label))


def is_open_ended(label: str) -> bool:
    """Whether an age, such as 10+, stands for all later ages too."""
    return bool(re.search(r"(?i)\+$|^>|(&|and|or) (over|more|later|above)$", label.strip()))


def origin_number(label: str) -> int | None:
    """The number in a label such as 3 or Year 3. Solvency II's N-2 counts back, and gives -2."""
    if not (found := _NUMBERED.fullmatch(label.strip())):
        return None
    return int(found[1]) if found[1] else -int(found[2] or 0)


def is_period(label: str) -> bool:
    """Whether a label names an origin by its dates, or all earlier origins, as "Prior" does."""
    return looks_like_date(label) or bool(PRIOR.fullmatch(label))
