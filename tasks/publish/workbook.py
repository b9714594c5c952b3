"""The report as an Excel workbook."""

import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd

from schemas.selection import SELECTED
from tasks.publish.attention import Item
from tasks.publish.balance_sheet import BalanceSheet
from tasks.publish.basis import statement
from tasks.publish.content import BOUNDS, TRIANGLE, Content
from tasks.publish.exhibit import TOTAL, Exhibit
from tasks.publish.net_sheets import claims_sheet, line_sheet, net_sheets, net_summary
from tasks.publish.provenance import provenance
from tasks.publish.reinsurance import Reinsurance
from tasks.publish.risk import Risk
from tasks.publish.sheets import Facts, Sheets, heading
from tasks.publish.solvency import write_solvency

DETAILED = 500  # segments, by size; with more, the workbook would be too large to work in
FIGURES = ["latest", "ultimate", "reserve", "case", "ibnr", "premium", "loss_ratio", "opening"]
FIGURES += ["change", "process_se", "estimation_se", "se", "cv", "risk_share"]
RANGES = [f"{m}_{name}" for m in ("calibrated", "model") for name in BOUNDS]


def workbook(content: Content, items: list[Item]) -> bytes:
    """The workbook's bytes: the summary, the book's tables, and the booked model's detail."""
    with tempfile.TemporaryDirectory(prefix="ladderflow-", ignore_cleanup_errors=True) as scratch:
        _write(sheets := Sheets(content, scratch), content, items)
        return sheets.close()


def _write(sheets: Sheets, content: Content, items: list[Item]) -> None:
    detail = content.only(content.largest(DETAILED))
    sheets.summary(content.manifest.title, _summary(content), bool(content.manifest.failed))
    findings = [
        (i.segment or "The whole book", i.line, i.amount, i.kind, i.words, i.material)
        for i in items
    ]
    columns = ["segment", "line", "at_stake", "kind", "reason", "material"]
    sheets.table("Attention", pd.DataFrame(findings, columns=columns))
    columns = ["segment", "status", *FIGURES, *RANGES, "complete", "lacks", "reason"]
    sheets.table("Segments", content.segments[columns])
    net_sheets(sheets, net := Reinsurance(content), content.largest(DETAILED))
    line_sheet(sheets, content)
    _exhibits(sheets, detail)
    sheets.table("Judgment", content.frame("judgment_effects"))
    _provisions(sheets, BalanceSheet(content), net)
    _risk(sheets, Risk(content))
    _book_tables(sheets, content, detail)
    _triangles(sheets, detail)
    write_solvency(sheets, detail)
    notes = pd.concat([content.book_notes, detail.booked_notes.dropna(subset="segment")])
    facts = provenance(content.store, content.manifest)
    for name, frame in {
        "Correlations": _correlations(content.frame("covariances", leading=True)),
        "Credibility": detail.credibility,
        "Calendar tests": detail.calendar_tests,
        "Reading": content.frame("reading"),
        "Validation": content.frame("checks"),
        "Notes": _notes(notes),
        "Provenance": pd.DataFrame(facts, columns=["item", "detail"]),
    }.items():
        sheets.table(name, frame)


def _summary(content: Content) -> Iterator[tuple[str, Facts]]:
    manifest, book = content.manifest, content.book or {}
    status = "All segments were fitted."
    if content.lacking:
        status += f" The total is not complete: {content.lacking}"
    if manifest.failed:
        status = (
            "INCOMPLETE. Do not book these figures. "
            f"Failed segments, left out of every total: {len(manifest.failed)}."
        )
    booked = "the selection" if content.model == SELECTED else content.model
    run = {
        "Status": status,
        "As of": manifest.as_of,
        "Units": manifest.units or "those of the claims file",
        "Booked": f"{booked}, on {content.measure} claims",
        "Run": manifest.run,
        "Parameters": manifest.parameter_version,
    }
    yield "The run", run
    yield from net_summary(Reinsurance(content))
    split = ("case", "ibnr") if content.split else ()
    figures = {k: book.get(k) for k in ("reserve", *split, "ultimate", "premium", "loss_ratio")}
    figures["Yet to occur, and not reserved"] = book.get("unelapsed") or None
    yield "The booked figure", figures
    if not (parts := content.movement).empty:
        moved = dict(zip(parts["label"], parts["amount"], strict=True))
        yield "Analysis of change", moved | {"Released from prior years": content.release}
    risk = Risk(content).book or {}
    errors = {key: risk.get(key) for key in ("model_se", "total_se")}
    errors["Error over the next year"] = next(iter(content.one_year["se"]), None)
    errors["Loss at 99.5% over the next year"] = next(iter(content.one_year["loss_995"]), None)
    ranges = {key: book.get(key) for key in RANGES if key.startswith(content.range_method)}
    yield "Uncertainty", ranges | {"se": book.get("se")} | errors
    if provision := (sheet := BalanceSheet(content)).book:
        yield "Provision", {key: provision[key] for key in sheet.amounts} | {"Basis": sheet.basis}
    basis = statement(content) | {"Benchmark": content.benchmarks}
    if len(content.segments) - len(manifest.failed) > DETAILED:
        detail = f"By origin, for the {DETAILED} largest segments. The run's tables have all."
        basis["Detail"] = detail
    yield "Basis", basis


def _exhibits(sheets: Sheets, detail: Content) -> None:
    exhibit = Exhibit.of(detail)
    names = {name: f"Ultimate, {name}" for name in exhibit.rivals}
    names |= {"ultimate": "Booked ultimate", "chosen": "How", "previous": "Previous ultimate"}
    rows = exhibit.rows.dropna(axis=1, how="all").rename(columns=names)
    sheets.table("Exhibits", rows, frozen=3, totals=np.flatnonzero(exhibit.rows["origin"] == TOTAL))


def _provisions(sheets: Sheets, sheet: BalanceSheet, net: Reinsurance) -> None:
    if sheet.book is None:
        return
    columns = ["segment", "line", *sheet.amounts, "confidence", "complete"]
    both = {"Provisions": sheet} | ({"Net provisions": net.sheet} if net.book else {})
    for name, own in both.items():
        rows = own.provisions.fillna({"segment": "(all segments)"})
        totals = np.flatnonzero(rows["level"] != "line")
        sheets.table(name, rows[columns], frozen=2, totals=totals)
    for table in ("discounted_movement", "risk_movement"):
        if not (parts := sheet.movement(table)).empty:
            sheets.table(heading(table), net.provision_movement(table) if net.book else parts)
    if sheet.content.store:
        sheets.table("Claims development", sheet.claims_development)


def _risk(sheets: Sheets, risk: Risk) -> None:
    for name, frame in {"Uncertainty": risk.errors, "Sensitivities": risk.sensitivities}.items():
        rows = frame.drop(columns="level").fillna({"segment": "(all segments)"})
        sheets.table(name, rows, frozen=2, totals=np.flatnonzero(frame["level"] == "book"))


def _book_tables(sheets: Sheets, content: Content, detail: Content) -> None:
    movement = content.frame("movement").fillna({"segment": "(all segments)"})
    origins = detail.frame("reserves", booked=True).dropna(subset="origin")
    by_year = content.movement.drop(columns="part")
    unused = ["level", "unelapsed", "model_extreme", "calibrated_extreme"]
    for name, frame in {
        "Models": content.totals.drop(columns=unused),
        "Totals": content.frame("totals"),
        "Movement": movement.pivot_table("amount", "segment", "part", sort=False).reset_index(),
        "Movement by year": by_year.rename(columns={"label": "part", "amount": "total"}),
        "Actual v expected": content.actual_expected,
        "Cash flows": content.cash_flows,
        "One year": _years_across(content),
        "Last year's result": content.frame("development_results"),
        "Origins": origins[[*TRIANGLE, "origin", "latest", "ultimate", "reserve", "se"]],
    }.items():
        sheets.table(name, frame)
        if name == "Actual v expected":
            claims_sheet(sheets, content)


def _years_across(content: Content) -> pd.DataFrame:
    """The standard error of the claims development result, with a column for each future year."""
    years = content.frame("one_year", leading=True).query("level != 'origin'")
    years = years.fillna({"segment": "(all segments)", "line": ""})
    across = years.pivot_table("se", ["segment", "line"], "year", sort=False).sort_index(axis=1)
    losses = years[years["year"] == 1].groupby(["segment", "line"])["loss_995"].sum(min_count=1)
    return across.add_prefix("Std error, year ").join(losses).reset_index()


def _triangles(sheets: Sheets, detail: Content) -> None:
    cells, ratios = (detail.frame(name, booked=True) for name in ("projections", "residuals"))
    cells["column"], ratios["column"] = cells["months"], ratios["from_months"]
    cells["heading"], ratios["heading"] = cells["months"].astype("str") + " months", _spans(ratios)
    sheets.triangles("Triangles", cells, "amount", "observed", "grey italics are projected")
    sheets.triangles("Link ratios", ratios, "ratio", "used", "grey italics are left out")
    residuals = ratios.dropna(subset="residual")
    sheets.triangles("Residuals", residuals, "residual", "used", "standardised")
    paid_over = detail.ultimate_ratios.pivot(
        index=["segment", "model", "line", "over"], columns="origin", values="ultimate"
    )
    sheets.table("Paid to reported", paid_over.reset_index(), "0.0%")


def _spans(steps: pd.DataFrame) -> "pd.Series[str]":
    """Each row's step, as "12 to 24"; missing where it has none."""
    start, end = (steps[k].astype("Int64").astype("str") for k in ("from_months", "to_months"))
    return start + " to " + end


def _notes(notes: pd.DataFrame) -> pd.DataFrame:
    """One row for each wording and triangle, with all the steps where it applies."""
    keys = [*TRIANGLE, "reason"]
    steps: dict[tuple[str, ...], list[str]] = {}
    for *key, span in notes[keys].assign(span=_spans(notes)).fillna("").to_numpy():
        steps.setdefault(tuple(key), []).extend([span] if span else [])
    rows = [(*key, ", ".join(found)) for key, found in steps.items()]
    return pd.DataFrame(rows, columns=[*keys, "months"])


def _correlations(covariances: pd.DataFrame) -> pd.DataFrame:
    alike = covariances["measure"] == covariances["other_measure"]
    covariances = covariances[alike | (covariances["model"] == SELECTED)]
    variances = covariances[covariances["line"] == covariances["other_line"]]
    own = variances.set_index(["segment", "line"])["total"]
    pairs = covariances[covariances["line"] < covariances["other_line"]]
    first, second = (
        own.reindex(pd.MultiIndex.from_frame(pairs[["segment", key]])).to_numpy()
        for key in ("line", "other_line")
    )
    scale = pd.Series(first * second, index=pairs.index)
    correlation = pairs["total"] / scale.where(scale > 0) ** 0.5
    return pairs[["segment", "line", "other_line"]].assign(correlation=correlation)
