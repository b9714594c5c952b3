"""The report's first page: the statement of basis, and the reserve by line of business."""

import pandas as pd

from schemas.rates import Inflation
from schemas.selection import SELECTED
from tasks.publish.balance_sheet import BalanceSheet
from tasks.publish.content import Content
from tasks.publish.names import method, readable
from tasks.publish.parts import source_lines
from tasks.publish.reinsurance import Reinsurance

LISTED, TREATIES = 6, 3  # lines of business, and methods; treaties
COVERS = {
    "accident": "Claims that had occurred by the valuation date, whether reported or not",
    "underwriting": "All claims on the business written by the valuation date, even future ones",
    "report": "Claims reported by the valuation date. Unreported claims are left out",
}


def statement(content: Content) -> dict[str, str]:
    """What the figures are, by subject. It leaves out the signers, who come after the run."""
    manifest, parameters = content.manifest, content.parameters
    day, sheet = manifest.as_of, BalanceSheet(content)
    reinsurance = "The reserve is on the basis of the claims file. No reinsurance is applied"
    if Reinsurance(content).book:
        reinsurance = f"Amounts are gross, unless they say net. {_treaties(content)}"
    discounting = "The reserve is not discounted, and has no risk adjustment."
    if sheet.book:
        discounting = f"The reserve is not discounted. In the provision: {sheet.basis}"
    if parameters.expenses is None:
        discounting += " Claims handling expenses are not added."
    made = f"{manifest.author}, on {manifest.started:%Y-%m-%d}"
    if content.store:
        made += f", as run {manifest.run} with parameters {manifest.parameter_version}"
    return {
        "Valuation date": f"{day.day} {day:%B %Y}",
        "Covers": f"{COVERS[parameters.origin_basis]}. {_extent(content)}",
        "Gross or net": f"{reinsurance}.",
        "Discounting": discounting,
        "Methods": _methods(content),
        "Range": _range(content),
        "Made by": made,
    }


def _treaties(content: Content) -> str:
    treaties = Reinsurance(content).treaties
    if treaties.empty:
        return "The net amounts rest on those of the claims file"
    if len(treaties) > TREATIES:
        return f"{len(treaties)} treaties apply, which the section Reinsurance lists"
    return ". ".join(treaties["treaty"] + " (" + treaties["covers"] + ")")


def _inflation(assumed: list[Inflation]) -> str:
    given = [own.past if own.future is None else own.future for own in assumed]
    rates = [rate for own in given for rate in (own.values() if isinstance(own, dict) else [own])]
    span = " to ".join(dict.fromkeys(f"{100 * rate:.3g}%" for rate in (min(rates), max(rates))))
    if any(own.future is None and isinstance(own.past, dict) for own in assumed):
        span = "the last past rate"
    return f"Where inflation is assumed, future payments and case reserves rise by {span} a year."


def _range(content: Content) -> str:
    if content.range_method == "model":
        return f"It leaves out the model error, and so is too narrow. {content.calibration}".strip()
    return f"It includes the model error. {content.calibration}"


def _extent(content: Content) -> str:
    origins = content.frame("reserves", leading=True).dropna(subset="origin")
    if origins.empty:
        return "No segment could be valued."
    counts = {"line": source_lines(origins, content.parameters).nunique()}
    counts["segment"] = origins["segment"].nunique()
    lines, segments = (f"{n:,} {name}{'' if n == 1 else 's'}" for name, n in counts.items())
    first, last = origins["origin"].min(), origins["origin"].max()
    words = f"Origins {first} to {last}, of {lines} of business in {segments}."
    if content.measure != "paid":
        words += f" The reserve is on top of the {content.measure} claims, so it is IBNR alone."
    return words


def _methods(content: Content) -> str:
    """Each method with its share of the reserve, and whether there is a tail."""
    words = method(content.model)
    if content.model == SELECTED:
        used = content.frame("selection")
        sources = used["model"].fillna("overrides")
        given = (used["weight"] * used["reserve"].abs()).groupby(sources).sum()
        shares = (given / (given.sum() or 1.0)).nlargest(LISTED)
        listed = ", ".join(f"{method(str(name))} ({share:.0%})" for name, share in shares.items())
        words = f"a selection, by share of the reserve: {listed or 'none'}"
    parameters = content.parameters
    entries = [entry for own in parameters.segments.values() for entry in own.judgment]
    entries += parameters.judgment
    has_tail = any(entry.tail for entry in entries)
    sentences = [f"{words[0].upper()}{words[1:]}."]
    sentences.append("The judgment includes a tail." if has_tail else "No tail is added.")
    if assumed := [entry.inflation for entry in entries if entry.inflation]:
        sentences.append(_inflation(assumed))
    if parameters.large_claims:
        sentences.append("Large claims are valued apart.")
    return " ".join(sentences)


def by_line(content: Content) -> pd.DataFrame:
    """The booked amounts of the largest lines of business, over all segments; then the others."""
    lines = content.leading("line")[["segment", "line", "case", "ibnr", "reserve"]]
    net = content.frame("net").query("level == 'line'")[["segment", "line", "net"]]
    nets = net.set_index(["segment", "line"])["net"].to_dict()
    lines["net"] = [nets.get(key) for key in zip(lines["segment"], lines["line"], strict=True)]
    amounts = lines.drop(columns=["segment", "line"]).astype(float)
    # A book that names only its segments is shown by those.
    names = lines["line" if lines["line"].nunique() > 1 else "segment"].map(readable)
    largest = amounts["reserve"].abs().groupby(names).sum().sort_values(ascending=False).index
    shown = largest if len(largest) <= LISTED + 1 else largest[:LISTED]
    rest = f"The other {len(largest) - len(shown):,}"
    sums = amounts.groupby(names.where(names.isin(shown), rest)).sum(skipna=False)
    return sums.loc[[name for name in [*shown, rest] if name in sums.index]]
