"""Tell from a heading or a title whether its amounts are gross, net of reinsurance or ceded."""

import re
from functools import lru_cache

from schemas.measures import CLAIM_AMOUNTS
from tasks.ingest.step2_understand import labels

GROSS, NET, CEDED = "gross", "net", "ceded"
CASE_ROLES = ("case", "case_balance", "case_movement")
# These are searched for in `labels.words`, as text, since most commands never compile them.
REINSURANCE = (
    r"\b(reinsur\w+|reins|ri|r i|r[eé]assur\w+|r(ü|ue?)ckversicher\w+|reaseguro|riassicurazione"
    r"|resseguro|herverzeker\w+)\b"
)
NET_OF = r"\b(net(te)?s? (of|de)|net[oa]s? de|netto d\w+|líquid[oa]s? de)\b"
DEDUCTION = r"\b(deductibles?|excess|franchises?|selbstbehalt|vat|gst|tva|iva|btw|mwst|tax(es)?)\b"
# Solvency II's words for the ceded triangles, as they are written, and the usual words for each.
CEDED_TITLES = {
    r"(?i)\breinsurance[\W_]+recoveries([\W_]+received)?\b": "Ceded paid",
    r"(?i)\breinsurance[\W_]+rbns\b": "Ceded RBNS",
}


def in_usual_words(text: str) -> str:
    """A title or heading with "Ceded paid" in place of "Reinsurance recoveries", and so on."""
    if labels.said_in(text, labels.SAYS_BASIS) in ([], [CEDED]):  # not "net of" those
        for pattern, usual in CEDED_TITLES.items():
            text = re.sub(pattern, usual, text)
    return text


def names_reinsurance(text: str) -> bool:
    """Whether a text has a word for reinsurance."""
    return bool(re.search(REINSURANCE, labels.words(text)))


def names_deduction(text: str) -> bool:
    """Whether a text names something else that claims can be net of, such as salvage or VAT."""
    said = labels.words(text)
    other = labels.RECOVERY.search(said) or re.search(DEDUCTION, said)
    return bool(other) and not names_reinsurance(text)


def basis_in(text: str) -> str | None:
    """The one basis that a text names. "Net of recoveries" says nothing about reinsurance."""
    said = labels.said_in(text, labels.SAYS_BASIS)
    if said == [NET] and not names_reinsurance(text):
        return None if re.search(NET_OF, labels.words(text)) or names_deduction(text) else NET
    return said[0] if len(said) == 1 else None


@lru_cache(maxsize=4096)
def basis_and_role(heading: str) -> tuple[str, str] | None:
    """The basis and the role of a heading such as "Net paid" or "Ceded outstanding (EUR)"."""
    if not (basis := basis_in(heading := in_usual_words(heading))):
        return None
    remarks = re.findall(r"[(\[].*?[)\]]", heading)
    for remark in (remark for remark in remarks if not basis_in(remark)):
        heading = heading.replace(remark, " ")
    rest = re.sub(labels.SAYS_BASIS[basis], " ", labels.words(heading))
    role = labels.role_of(re.sub(rf"(\b(of|de|to) )?{REINSURANCE}|\btotal\b", " ", rest))
    return (basis, role) if role in (*CLAIM_AMOUNTS, *CASE_ROLES) else None
