"""The Arrow schema of every stored table. docs/tables.md explains the columns."""

import pyarrow as pa


def _schema(*groups: tuple[pa.DataType, str]) -> pa.Schema:
    return pa.schema([(name, kind) for kind, names in groups for name in names.split()])


TEXT, NUMBER, COUNT, DATE, FLAG = pa.string(), pa.float64(), pa.int64(), pa.date32(), pa.bool_()
TRIANGLE = (TEXT, "segment model line measure")
SPAN = (COUNT, "from_months to_months")  # of a step

# What ingest and validation write.
TRIANGLES = _schema(
    (TEXT, "segment line origin"),
    (DATE, "valuation"),
    (COUNT, "age"),
    (NUMBER, "paid reported incurred premium"),
)
MONTHLY = _schema(
    (TEXT, "segment line origin kind"), (COUNT, "month"), (NUMBER, "paid reported incurred premium")
)
BENCHMARKS = _schema((TEXT, "segment line benchmark"))  # each in JSON
REJECTED = _schema((TEXT, "segment line file"), (COUNT, "row"), (TEXT, "kind reason content"))
RECONCILIATION = _schema(
    (TEXT, "segment line measure"), (NUMBER, "source triangles after_as_of off_diagonal rejected")
)
READING = _schema((TEXT, "place subject value evidence"))
CHECKS = _schema(
    (TEXT, "check severity segment line measure origin"),
    (DATE, "valuation"),
    (NUMBER, "value"),
    (TEXT, "message"),
)

# What a segment's fit writes. The aggregation adds the book's rows to `reserves`, `ranges` and
# `one_year`.
FITTED: dict[str, pa.Schema] = {
    "reserves": _schema(
        TRIANGLE,
        (TEXT, "origin level"),
        (NUMBER, "latest ultimate reserve unpaid process_se estimation_se se"),
        (FLAG, "complete"),
        (NUMBER, "unelapsed"),
        (TEXT, "lacks"),
        (NUMBER, "at_stake case ibnr premium loss_ratio"),
        (TEXT, "chosen"),
    ),
    "selection": _schema(
        (TEXT, "segment line origin model measure"), (NUMBER, "weight ultimate reserve")
    ),
    "origins": _schema(
        (TEXT, "segment model measure origin"),
        (NUMBER, "latest ultimate reserve process_se estimation_se se"),
        (FLAG, "complete"),
    ),
    "ranges": _schema(TRIANGLE, (TEXT, "method"), (NUMBER, "p reserve"), (FLAG, "complete")),
    "factors": _schema(
        TRIANGLE,
        (COUNT, "step"),
        (TEXT, "term term_line term_measure"),
        (NUMBER, "factor se sigma"),
        (COUNT, "ratios"),
        SPAN,
        (NUMBER, "credibility"),
    ),
    "correlations": _schema(
        TRIANGLE, (TEXT, "other_line other_measure"), (COUNT, "step"), (NUMBER, "correlation"), SPAN
    ),
    "covariances": _schema(
        TRIANGLE, (TEXT, "other_line other_measure"), (NUMBER, "process estimation total")
    ),
    "projections": _schema(
        TRIANGLE,
        (TEXT, "origin"),
        (DATE, "valuation"),
        (COUNT, "age"),
        (NUMBER, "amount"),
        (FLAG, "observed"),
        (COUNT, "months"),
    ),
    "cash_flows": _schema(TRIANGLE, (COUNT, "period"), (DATE, "period_end"), (NUMBER, "amount")),
    "residuals": _schema(
        TRIANGLE,
        (TEXT, "origin"),
        (DATE, "valuation"),
        (COUNT, "step"),
        (NUMBER, "ratio residual"),
        (FLAG, "used"),
        SPAN,
    ),
    "one_year": _schema(
        TRIANGLE, (TEXT, "origin level"), (COUNT, "year"), (NUMBER, "se"), (FLAG, "complete")
    ),
    "notes": _schema(TRIANGLE, (COUNT, "step"), (TEXT, "kind reason"), SPAN, (NUMBER, "at_stake")),
    "draws": _schema(TRIANGLE, (COUNT, "seed draw"), (NUMBER, "reserve expected_reserve")),
}

# Every table of a run.
TABLES: dict[str, pa.Schema] = {
    **FITTED,
    "segments": _schema((TEXT, "segment status reason")),
    "totals": _schema(
        (TEXT, "model measure"),
        (NUMBER, "reserve independent_se stated_se correlated_se"),
        (FLAG, "complete"),
    ),
    "risk_shares": _schema((TEXT, "segment model measure"), (NUMBER, "se contribution share")),
    "movement": _schema(
        (TEXT, "segment model measure part"), (NUMBER, "amount prior_years current_year")
    ),
    "actual_expected": _schema(TRIANGLE, (TEXT, "origin"), (NUMBER, "actual expected")),
    "provisions": _schema(
        (TEXT, "segment model line level"),
        (NUMBER, "undiscounted discounted risk_adjustment confidence"),
        (TEXT, "range"),
        (FLAG, "complete"),
    ),
    "discounted_movement": _schema((TEXT, "segment model part"), (NUMBER, "amount")),
    "development_results": _schema(
        (TEXT, "segment model measure"), (NUMBER, "result se score"), (FLAG, "complete")
    ),
    "claims_development": _schema(
        (TEXT, "origin"),
        (DATE, "valuation"),
        (NUMBER, "ultimate latest"),
        (TEXT, "run"),
        (FLAG, "complete"),
    ),
    "checks": CHECKS,
    "rejected": REJECTED,
    "reconciliation": RECONCILIATION,
    "reading": READING,
}
