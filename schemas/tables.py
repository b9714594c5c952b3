"""Every stored table, with the meaning of each column. docs/tables.md is made from this file."""

import pyarrow as pa

from schemas import measures
from schemas.table import Column, Stage, Table, Unit

TEXT, DATE, FLAG, WHOLE, AMOUNT, RATIO, SHARE = Unit

# The columns that many tables have.
SEGMENT = Column("segment", TEXT, "The segment; empty for the whole book")
MODEL = Column("model", TEXT, "The model, or `selected` for the selection")
LINE = Column("line", TEXT, "The line of business; empty for all of a segment's lines")
MEASURE = Column("measure", TEXT, "The kind of amount, such as `paid` or `reported`")
ORIGIN = Column("origin", TEXT, "The origin period; empty for all origins")
LEVEL = Column("level", TEXT, "What the row adds up: `origin`, `line`, `segment` or `book`")
VALUATION = Column("valuation", DATE, "The date at which the amount stands")
AGE = Column("age", WHOLE, "The age in periods, from 1")
STEP = Column("step", WHOLE, "The development period, from 1")
FROM = Column("from_months", WHOLE, "The age in months at which the development period starts")
TO = Column("to_months", WHOLE, "The age in months at which the development period ends")
LATEST = Column("latest", AMOUNT, "The latest amount of the measure")
ULTIMATE = Column("ultimate", AMOUNT, "The ultimate of the claims that have occurred")
RESERVE = Column("reserve", AMOUNT, "The ultimate less the latest amount")
PROCESS = Column("process_se", AMOUNT, "The process error; empty where none can be estimated")
ESTIMATION = Column("estimation_se", AMOUNT, "The estimation (parameter) error")
SE = Column("se", AMOUNT, "The standard error of the reserve: the root of the MSEP")
COMPLETE = Column("complete", FLAG, "False if the figure lacks a segment, a line or much error")
OTHER_LINE = Column("other_line", TEXT, "The line of the second triangle")
OTHER_MEASURE = Column("other_measure", TEXT, "The measure of the second triangle")
CLAIM = Column("claim", TEXT, "The claim number; empty under `keep_claim_numbers: false`")
TRIANGLE = (SEGMENT, MODEL, LINE, MEASURE)
MEASURED = {m.name: Column(m.name, AMOUNT, m.meaning) for m in measures.DECLARED}
AMOUNTS = [
    *(MEASURED[name] for name in measures.MEASURES),
    Column("premium", AMOUNT, "The premium, as the source states it"),
]
NET_AMOUNTS = [MEASURED[name] for name in measures.NET_AMOUNTS]

# fmt: off
DECLARED = {table.name: table for table in [
    Table("reserves", Stage.FIT, "The reserve and its error, by origin and added up.", [
        *TRIANGLE, ORIGIN, LEVEL, LATEST, ULTIMATE, RESERVE,
        Column("unpaid", AMOUNT, "The ultimate less paid to date; empty without paid claims"),
        PROCESS, ESTIMATION, SE, COMPLETE,
        Column("unelapsed", AMOUNT, "Claims yet to occur, which are not in `ultimate`"),
        Column("lacks", TEXT, "What the figure lacks, in words, whether material or not"),
        Column("at_stake", AMOUNT, "Roughly the reserve affected, but for absent lines"),
        Column("case", AMOUNT, "Reported, or else incurred, less paid; empty if any part lacks it"),
        Column("ibnr", AMOUNT, "The ultimate less reported, or else incurred, claims"),
        Column("premium", AMOUNT, "The premium of the share of the origin that has occurred"),
        Column("loss_ratio", SHARE, "The ultimate over the premium"),
        Column("chosen", TEXT, "How an origin of `selected` was chosen"),
        Column("lack_flags", WHOLE, "`lacks` for programs, as a sum of flags"),
    ]),
    Table("selection", Stage.FIT, "The models that each origin of `selected` draws on.", [
        SEGMENT, LINE, ORIGIN, MODEL, MEASURE,
        Column("weight", SHARE, "The model's weight in that origin"), ULTIMATE, RESERVE,
    ]),
    Table("origins", Stage.FIT, "Each origin, over all of a segment's lines.", [
        SEGMENT, MODEL, MEASURE, ORIGIN, LATEST, ULTIMATE, RESERVE, PROCESS, ESTIMATION, SE,
        COMPLETE,
    ]),
    Table("ranges", Stage.FIT, "Percentiles of the reserve.", [
        *TRIANGLE,
        Column("method", TEXT, "`model` or `calibrated`"),
        Column("p", RATIO, "0.05, 0.25, 0.5, 0.75, 0.95 or 0.995"),
        Column("reserve", AMOUNT, "The percentile; empty where the total is not complete"),
        COMPLETE,
    ]),
    Table("factors", Stage.FIT, "The development factors, and any other terms of a model.", [
        *TRIANGLE, STEP,
        Column("term", TEXT, "`factor`, `feeder`, `intercept`, `premium` or `expected`"),
        Column("term_line", TEXT, "The line of a `feeder`: a coefficient on another triangle"),
        Column("term_measure", TEXT, "The measure of that other triangle"),
        Column("factor", RATIO, "The term's value"),
        Column("se", AMOUNT, "The standard error of that value"),
        Column("sigma", AMOUNT, "The residual standard deviation of the development period"),
        Column("ratios", WHOLE, "The number of link ratios that were used"),
        FROM, TO,
        Column("credibility", SHARE, "The weight of the line's own ratios against its benchmark"),
        Column("benchmark_weight", SHARE, "The benchmark's weight against the line's own prior"),
    ]),
    Table("correlations", Stage.FIT, "Between two triangles' residuals, unless it is zero.", [
        *TRIANGLE, OTHER_LINE, OTHER_MEASURE, STEP,
        Column("correlation", RATIO, "The correlation"), FROM, TO,
    ]),
    Table("covariances", Stage.FIT, "Between two triangles' reserves.", [
        *TRIANGLE, OTHER_LINE, OTHER_MEASURE,
        Column("process", AMOUNT, "The covariance of the process errors"),
        Column("estimation", AMOUNT, "The covariance of the estimation errors"),
        Column("total", AMOUNT, "The sum of the two"),
    ]),
    Table("projections", Stage.FIT, "The completed triangles.", [
        *TRIANGLE, ORIGIN, VALUATION, AGE,
        Column("amount", AMOUNT, "The cumulative amount"),
        Column("observed", FLAG, "False where the amount is projected"),
        Column("months", WHOLE, "The age in months"),
    ]),
    Table("cash_flows", Stage.FIT, "The reserve by future period, undiscounted.", [
        *TRIANGLE,
        Column("period", WHOLE, "The period after the as-of date, from 1"),
        Column("period_end", DATE, "Its last day"),
        Column("amount", AMOUNT, "The payments; for a measure other than paid, the emergence"),
    ]),
    Table("residuals", Stage.FIT, "The link ratios.", [
        *TRIANGLE, ORIGIN, VALUATION, STEP,
        Column("ratio", RATIO, "The link ratio that ends at that valuation"),
        Column("residual", RATIO, "Its standardised residual"),
        Column("used", FLAG, "Whether the model used it"), FROM, TO,
    ]),
    Table("one_year", Stage.FIT, "The error of each year's claims development result (CDR).", [
        *TRIANGLE, ORIGIN, LEVEL,
        Column("year", WHOLE, "The year after the as-of date, from 1"),
        Column("se", AMOUNT, "The standard error of that year's result"), COMPLETE,
        Column("loss_995", AMOUNT, "The calibrated 99.5% loss in that year; empty for an origin"),
    ]),
    Table("notes", Stage.FIT, "Each fallback, judgment and assumption.", [
        *TRIANGLE, STEP,
        Column("kind", TEXT, "The kind of note, which keeps its name in later releases"),
        Column("reason", TEXT, "The note in words, which a later release may word anew"),
        FROM, TO,
        Column("at_stake", AMOUNT, "Roughly the amount affected"),
        Column("count", WHOLE, "The link ratios or origins concerned, where a note counts them"),
    ]),
    Table("draws", Stage.FIT, "The reserves that a simulating model drew.", [
        *TRIANGLE,
        Column("seed", WHOLE, "The random seed"),
        Column("draw", WHOLE, "The scenario, from 1, which a segment's triangles share"),
        Column("reserve", AMOUNT, "The reserve in that scenario"),
        Column("expected_reserve", AMOUNT, "The same without process noise"),
    ]),
    Table("diagnostics", Stage.FIT, "Ratios of each line's own amounts and counts.", [
        SEGMENT, LINE, ORIGIN, VALUATION,
        Column("kind", TEXT, "Such as `settlement_rate`: see [diagnostics](diagnostics.md)"),
        Column("value", RATIO, "The ratio, in the claims as they were read"),
    ]),
    Table("track_records", Stage.FIT, "What each line's model error rests on.", [
        SEGMENT, LINE,
        Column("volume", AMOUNT, "The claims of a recent year"),
        Column("miss", SHARE, "The usual error in a past year's development, as a share of it"),
        Column("years", RATIO, "The number of years that `miss` rests on"),
        Column("sparse", SHARE, "The share of the years of origin that have no claims"),
        Column("recoveries", AMOUNT, "The largest fall in each year of origin, added up"),
        Column("model_error", SHARE, "The judgment of that name, if there is one"),
    ]),
    Table("prior_effects", Stage.FIT, "What a stated `loss_ratio` does to the booked reserve.", [
        SEGMENT, LINE,
        Column("effect", AMOUNT, "The rise in the reserve if that ratio is five points higher"),
    ]),
    Table("segment_effects", Stage.FIT, "The parts of `judgment_effects`, by segment.", [
        SEGMENT, MEASURE,
        Column("key", TEXT, "`judgment` or `selection`"),
        Column("entry", WHOLE, "From 1, counting the book's entries and then the segment's own"),
        Column("part", WHOLE, "From 1, one key, exclusion or factor of the entry; 0 for all of it"),
        Column("effect", AMOUNT, "The booked reserve, less the same without that"),
        Column("changes", FLAG, "Whether it changes the reserve, its error or a stated timing"),
        Column("reserve", AMOUNT, "The booked reserve of the lines that the entry covers"),
    ]),
    Table("judgment_effects", Stage.BOOK, "What each entry of judgment or selection does.", [
        Column("place", TEXT, "The entry's key in the configuration, and its number there"),
        Column("segment", TEXT, "The segment that it stands under; empty for the book's entries"),
        Column("line", TEXT, "The line that it names, if any"),
        Column("entry", TEXT, "What the entry says"),
        Column("reason", TEXT, "The reason that it gives"),
        Column("effect", AMOUNT, "The booked reserve, less the same without the entry; empty if "
            "there is no figure without it"),
    ]),
    Table("segments", Stage.BOOK, "What became of each segment.", [
        SEGMENT,
        Column("status", TEXT, "`fitted`, `carried` from an earlier run, or `failed`"),
        Column("reason", TEXT, "Why it failed, or why a rerun fitted it again"),
    ]),
    Table("totals", Stage.BOOK, "The book's reserve, with its error under three correlations.", [
        MODEL, MEASURE, RESERVE,
        Column("independent_se", AMOUNT, "The standard error if the segments are independent"),
        Column("stated_se", AMOUNT, "The standard error under the stated `correlation`"),
        Column("correlated_se", AMOUNT, "The standard error if they are fully correlated"),
        COMPLETE,
    ]),
    Table("risk_shares", Stage.BOOK, "Each segment's part in the book's error.", [
        SEGMENT, MODEL, MEASURE, SE,
        Column("contribution", AMOUNT, "Its contribution to the book's standard error"),
        Column("share", SHARE, "That contribution, as a share of the book's standard error"),
    ]),
    Table("uncertainty", Stage.BOOK, "What each calibrated range is made of.", [
        *TRIANGLE, LEVEL, RESERVE, PROCESS, ESTIMATION,
        Column("model_se", AMOUNT, "The model error: what the model's own error leaves out"),
        Column("total_se", AMOUNT, "The root of the sum of the three errors' squares"), COMPLETE,
    ]),
    Table("sensitivities", Stage.BOOK, "The booked gross reserve under other assumptions.", [
        SEGMENT, LINE, LEVEL,
        Column("scenario", TEXT, "`inflation`, `discount`, `loss_ratio` or `tail`: see "
            "[ranges](ranges.md#sensitivities)"),
        Column("base", AMOUNT, "The booked reserve; for `discount`, its present value"),
        Column("reserve", AMOUNT, "The same in that scenario; empty if it is unknown"),
        Column("change", AMOUNT, "The difference"), COMPLETE,
    ]),
    Table("provisions", Stage.BOOK, "The unpaid claims, discounted and adjusted for risk.", [
        SEGMENT, MODEL, LINE, LEVEL,
        Column("undiscounted", AMOUNT, "The reserve on paid claims"),
        Column("discounted", AMOUNT, "Its present value"),
        Column("risk_adjustment", AMOUNT, "The book's risk adjustment, or this row's part of it"),
        Column("confidence", SHARE, "The confidence level that the risk adjustment equals"),
        Column("range", TEXT, "The range that gave that level: `calibrated` or `model`"),
        COMPLETE,
        Column("expenses", AMOUNT, "The provision for claims handling, if `expenses` is given"),
        Column("discounted_expenses", AMOUNT, "Its present value"),
    ]),
    Table("net", Stage.NET, "The booked unpaid claims: gross, ceded and net.", [
        SEGMENT, LINE, ORIGIN, LEVEL,
        Column("gross", AMOUNT, "The booked ultimate less paid to date"),
        Column("ceded", AMOUNT, "The part of that which reinsurers will pay"),
        Column("net", AMOUNT, "The rest; empty if it is unknown"),
        Column("net_se", AMOUNT, "The standard error of the net amount"), COMPLETE,
        Column("net_latest", AMOUNT, "The net amount to date, of the booked measure"),
        Column("net_ultimate", AMOUNT, "The net ultimate of the claims that have occurred"),
        Column("net_unelapsed", AMOUNT, "The net claims that are yet to occur"),
    ]),
    Table("movement", Stage.HISTORY, "The analysis of change since the previous as-of date.", [
        SEGMENT, MODEL, MEASURE,
        Column("part", TEXT, "From `opening` to `closing`: see [methods](methods.md#movement)"),
        Column("amount", AMOUNT, "The part's amount"),
        Column("prior_years", AMOUNT, "Of that amount, the origins before this financial year"),
        Column("current_year", AMOUNT, "Of that amount, the origins within this financial year"),
    ]),
    Table("actual_expected", Stage.HISTORY, "The development since the previous as-of date.", [
        *TRIANGLE, ORIGIN,
        Column("actual", AMOUNT, "The growth of the latest amount"),
        Column("expected", AMOUNT, "The growth that the previous run expected"),
    ]),
    Table("discounted_movement", Stage.HISTORY, "The change in the discounted reserve.", [
        SEGMENT, MODEL,
        Column("part", TEXT, "See [provisions](provisions.md#discounting)"),
        Column("amount", AMOUNT, "The part's amount"),
    ]),
    Table("risk_movement", Stage.HISTORY, "The change in the risk adjustment.", [
        SEGMENT, MODEL,
        Column("part", TEXT, "See [provisions](provisions.md#the-risk-adjustment)"),
        Column("amount", AMOUNT, "The part's amount"),
    ]),
    Table("development_results", Stage.HISTORY, "The last twelve months' development result.", [
        SEGMENT, MODEL, MEASURE,
        Column("result", AMOUNT, "The fall in the ultimates of claims that had occurred by then"),
        Column("se", AMOUNT, "The standard error that was predicted for it"),
        Column("score", RATIO, "The result over that standard error"), COMPLETE,
    ]),
    Table("claims_development", Stage.HISTORY, "The book's origins at each year end, and now.", [
        ORIGIN, VALUATION, ULTIMATE, LATEST,
        Column("run", TEXT, "The run that booked it; empty for this run"), COMPLETE,
    ]),
    Table("checks", Stage.READING, "What the validation found.", [
        Column("check", TEXT, "The check's name, as under `checks` in the configuration"),
        Column("severity", TEXT, "`error`, which fails the segment, or `warning`"),
        SEGMENT, LINE, MEASURE, ORIGIN, VALUATION,
        Column("value", AMOUNT, "The figure that failed the check"),
        Column("message", TEXT, "The finding in words"),
    ]),
    Table("rejected", Stage.READING, "The source's rows that could not be read.", [
        SEGMENT, LINE,
        Column("file", TEXT, "The file or sheet"),
        Column("row", WHOLE, "The row's number there"),
        Column("kind", TEXT, "The check that it fails"),
        Column("reason", TEXT, "The fault in words"),
        Column("content", TEXT, "The row as it stands"),
    ]),
    Table("reconciliation", Stage.READING, "Where all cells, or all movements, went.", [
        SEGMENT, LINE, MEASURE,
        Column("source", AMOUNT, "The source's total, which the next four add up to"),
        Column("triangles", AMOUNT, "The amounts in the triangles"),
        Column("after_as_of", AMOUNT, "The amounts after the as-of date"),
        Column("off_diagonal", AMOUNT, "The amounts between the diagonals"),
        Column("rejected", AMOUNT, "The amounts in rejected rows"),
    ]),
    Table("claim_movements", Stage.READING, "The claims of a ledger that moved most.", [
        SEGMENT, LINE, ORIGIN, VALUATION,
        Column("span", TEXT, "`period`: the development period that ends at the valuation; "
            "`month`: the months since the previous run's date, or else the last month"),
        CLAIM,
        Column("paid", AMOUNT, "The claim's payments in that span"),
        Column("reported", AMOUNT, "The change in its reported amount"),
        Column("to_date", AMOUNT, "Its reported, or else paid, amount at the valuation"),
    ]),
    Table("reading", Stage.READING, "Each decision on how to read the source.", [
        Column("place", TEXT, "The file, sheet or table"),
        Column("subject", TEXT, "What was decided"),
        Column("value", TEXT, "The decision"),
        Column("evidence", TEXT, "What it rests on"),
    ]),
    Table("triangles", Stage.CLAIMS, "The cumulative claims, as they were read.", [
        SEGMENT, LINE, ORIGIN, VALUATION, AGE, *AMOUNTS,
        *(MEASURED[name] for name in measures.COUNTS), *NET_AMOUNTS,
    ]),
    Table("monthly", Stage.CLAIMS, "What the source says between the diagonals.", [
        SEGMENT, LINE, ORIGIN,
        Column("kind", TEXT, "`development` by age; `claims` or `premium` by month of origin; or "
            "`late_start`, for an origin whose early amounts are unknown"),
        Column("month", WHOLE, "The age in months, or the month within the origin period"),
        *AMOUNTS, *NET_AMOUNTS,
    ]),
    Table("claims", Stage.CLAIMS, "What `large_claims` and layers need of a ledger, by month.", [
        SEGMENT, LINE,
        Column("kind", TEXT, "`claim` for one large claim; `event` for all other claims of an "
            "event; `line` for all of the line's claims, those two included"),
        Column("number", WHOLE, "Tells the large claims apart"),
        CLAIM,
        Column("event", TEXT, "The event, if there is one"),
        Column("occurred", DATE, "A day in the month of origin: for an event's claims their mean "
            "day, where the source has days; otherwise the 15th"),
        Column("valuation", DATE, "The last day of the month in which the amounts moved"),
        Column("paid", AMOUNT, "The payments in that month; empty if the line has none"),
        Column("reported", AMOUNT, "The same for reported, or else incurred, claims"),
        Column("reported_count", AMOUNT, "The change in that count, for the claims of events"),
        Column("closed_count", AMOUNT, "The change in that count, for the claims of events"),
    ]),
]}
# fmt: on
AS_GROSS = dict.fromkeys(("cash_flows", "ranges", "uncertainty", "provisions"), Stage.NET)
AS_GROSS |= dict.fromkeys(("movement", "discounted_movement", "risk_movement"), Stage.HISTORY)
DECLARED |= {
    f"net_{name}": Table(
        f"net_{name}", stage, f"As `{name}`, for the booked net figure.", DECLARED[name].columns
    )
    for name, stage in AS_GROSS.items()
}


def schemas_of(*stages: Stage) -> dict[str, pa.Schema]:
    """The Arrow schemas of the tables that some stages write, by name."""
    return {name: table.schema for name, table in DECLARED.items() if table.stage in stages}


def columns_of(*units: Unit) -> set[str]:
    """The names of all columns that hold some units."""
    return {c.name for table in DECLARED.values() for c in table.columns if c.unit in units}


FITTED = schemas_of(Stage.FIT)  # the aggregation adds the book's rows to some of these
TABLES = schemas_of(Stage.FIT, Stage.BOOK, Stage.NET, Stage.HISTORY, Stage.READING)  # of a run
CHECKS, REJECTED, RECONCILIATION, READING, TRIANGLES, MONTHLY = (
    DECLARED[name].schema
    for name in ("checks", "rejected", "reconciliation", "reading", "triangles", "monthly")
)
CLAIMS, CLAIM_MOVEMENTS = (DECLARED[name].schema for name in ("claims", "claim_movements"))
# What a book's segments learned from each other, each in JSON. No user reads it.
BENCHMARKS = pa.schema(dict.fromkeys(("segment", "line", "benchmark"), pa.string()))
