"""The kinds of note that any model can give: each one's name, severity, summary and wording.

They are printed in this order within each severity, so the gravest come first.
"""

from core.changes.effects import Cause
from core.uncertainty.completeness import Missing
from tasks.notes.note import Severity, Topic, declare

ROUTINE, NOTICE, WARNING = Severity
_, GAP, CHECK, SELECTION, BOOK = Topic
GIVEN = "The ultimate of {origin}, {given:,.0f},"

# fmt: off
# The checks that a signing actuary makes.
OPEN_AT_LAST_AGE = declare("open_at_last_age", WARNING,
    "case reserves are still open at the last age, and are not in the reserve",
    "Claims are still open at {months} months, the last age. About {case:,.0f} of case reserves "
    "will remain there, over all origins, and the reserve {covered} of them. Set `tail: auto` to "
    "run them off.")
CORRECTION = ("{seen} {since}, as {evidence} show. %s To allow for it, add `{says}` to "
    "{where}. That {moves}.")
CHANGED = {
    Cause.SPEED: declare("settlement_speed", WARNING, "the speed of settlement has changed",
        CORRECTION % "The development factors still reflect the old speed.", topic=CHECK),
    Cause.ADEQUACY: declare("case_adequacy", WARNING, "the level of case reserves has changed",
        CORRECTION % "A model on reported claims mistakes this for a change in the cost of claims.",
        topic=CHECK),
    Cause.CALENDAR: declare("calendar_trend", WARNING, "the trend of claims costs has changed",
        CORRECTION % "The development factors project the old trend. A gradual change in case "
        "reserving, or one together with a new settlement speed, can look the same. The entry "
        "below would then move the reserve the wrong way, so ask the claims department first. Its "
        "rates only continue the fitted trend: put those of your own index in their place.",
        topic=CHECK),
}
BELOW_PAID = declare("below_paid", WARNING, "an ultimate is below its payments",
    "The ultimate of {origins} is {short:,.0f} below what has been paid, so the reserve there is "
    "negative. Unless recoveries are due, select another figure.", topic=CHECK)
NEGATIVE_IBNR = declare("negative_ibnr", WARNING, "the reserve is less than the case reserves",
    "The reserve of {unpaid:,.0f} is {short:,.0f} less than the case reserves, so the IBNR is "
    "negative. That is right only if claims will settle below their case reserves. If they will "
    "not, add a tail, or select a method on reported claims.", topic=CHECK)
BELOW_CASE = declare("below_case", WARNING, "some ultimates are far below the claims reported",
    "The ultimate of {origins} is {short:,.0f} below the claims reported. If those case reserves "
    "will be paid, give a `tail`, or select another figure there.", topic=CHECK)
MEASURES_APART = declare("paid_against_reported", WARNING,
    "paid and reported claims lead to different ultimates",
    "The ultimate from reported claims is {gap:,.0f} {side} the ultimate from paid claims, though "
    "both estimate the same claims. Ask whether settlement or case reserving has changed, and book "
    "the measure that you trust in `selection`.")
ABSURD_LOSS_RATIO = declare("absurd_loss_ratio", WARNING, "a loss ratio is hard to believe",
    "The ultimate of {origins} is {ratio:,.0%} of the premium, which is hard to believe. Check the "
    "premium and its unit, and exclude any link ratio that starts from a very small amount.",
    topic=CHECK)

# The selection.
OVERTAKEN = declare("overtaken", WARNING, "payments have overtaken an override",
    GIVEN + " has been overtaken by payments of {paid:,.0f}, so its reserve is negative. Update "
    "the override.", topic=SELECTION)
BELOW_REPORTED = declare("below_reported", WARNING,
    "an override is below the amount reported",
    GIVEN + " is below the {reported:,.0f} reported, so its IBNR is negative. Check the override.",
    topic=SELECTION)
RUNNING_BY_HAND = declare("running_by_hand", WARNING,
    "the current accident period has an override",
    GIVEN + " is taken as that of the claims that have occurred so far. The period has not "
    "ended, so update the override each month.", topic=SELECTION)
OTHER_MEASURE = declare("other_measure", WARNING, "a line's case reserves are not in the total",
    "The line has no {measure} claims, so its part of the total is its ultimate less its {own} "
    "claims. Its case reserves are not known, and are not in it.")
UNSELECTED = declare("unselected", WARNING, "no entry of the selection covers some origins",
    "No entry of the selection covers {origins}, so {model} is used. Add an entry for them.",
    topic=SELECTION)
OVERRIDE_ERROR = declare("override_error", NOTICE, "an override has no error of its own",
    GIVEN + " has no `se`, so it keeps the standard error of the figure that it replaces, "
    "{se:,.0f}.", topic=SELECTION)
OVERRIDE_TOO_CERTAIN = declare("override_too_certain", WARNING,
    "an override moves the reserve far more than its error allows",
    GIVEN + " moves the reserve by {change:,.0f}, but keeps the standard error of the figure that "
    "it replaces, {se:,.0f}. Give its own as `se`.", topic=SELECTION)
OVERRIDE_TIMING = declare("override_timing", NOTICE, "an override has no timing of its own",
    GIVEN + " has no `periods`, so its reserve is taken to be paid {how}.", topic=SELECTION)
DAMPED_FACTOR = declare("damped_factor", WARNING, "the model takes back a selected factor",
    "{model} also uses the other triangle in later development periods, and so takes back much of "
    "the selected factor: a factor 10% higher moves the ultimates by {effect:+z.1%}. For it to "
    "count in full, book mack for {origins}, or select the later factors too.", topic=CHECK)

# What a figure lacks.
NO_PRIOR = declare("no_prior", WARNING, "no expected loss ratio for some origins",
    "There is no `loss_ratio`, or no premium above zero, for {origins}, so the chain ladder stands "
    "in, with about {amount}. Supply both; a premium of 0 says that nothing was written.",
    topic=GAP)
LEFT_OUT = NO_PRIOR.worded("{why} It is left out.")
WITHOUT_COUNTS = declare("line_without_counts", WARNING, "left out for lack of counts",
    "{why} It is left out.")
LEAVING_OUT = (LEFT_OUT, WITHOUT_COUNTS)  # the notes on a line that a model does not fit
NO_ERROR = declare("no_error", WARNING, "no standard error for some origins",
    "No standard error can be estimated for {origins}, with a reserve of {amount}. Supply more "
    "history, or use `credibility`.", topic=GAP)
ZERO_LATEST = declare("zero_latest", WARNING, "no reserve where nothing is paid yet",
    "The latest amount is zero for {origins}, though other origins went on to about {amount} from "
    "there. Link ratios cannot tell that reserve or its error. If nothing was written then, as in "
    "a closed line, give those origins a premium of 0. Otherwise `credibility` and `bf` can "
    "reserve from premium, where it is given.", topic=GAP)
ZERO_PREMIUM = declare("zero_premium", WARNING, "no reserve where there is no premium",
    "There is no premium for {origins}, or none for its whole period, so about {amount} of reserve "
    "may be missing. Supply that premium, or give it by month.", topic=GAP)
MISSING_ORIGIN = declare("missing_origin", WARNING, "origins without data",
    "There are no claims data, and so no reserve, for {origins}. A usual reserve would be about "
    "{amount}. Supply the rows: zeros, with a premium of 0, if nothing was written.", topic=GAP)
ENDED_ORIGINS = MISSING_ORIGIN.worded(
    "There are no claims data, and so no reserve, for {origins}. That is right only if nothing was "
    "written, or all of it is settled.")
NO_MEASURE = declare("no_measure", WARNING, "a line lacks a measure",
    "The line has no {measure} claims, so the {measure} total lacks it.")
UNEVEN_EXPOSURE = declare("uneven_exposure", WARNING, "exposure is not even",
    "Exposure is not even: after {months} months, more than the {assumed:.0%} of a period's claims "
    "that should have occurred has already emerged. {origins} is reserved at the least that this "
    "allows, and may need up to {amount}. Supply claims or premium by month.", topic=GAP)
GAPS = {  # the words for the column `lacks`, and the note; a total alone lacks a line or a segment
    Missing.RATIO: ("link ratios", NO_ERROR.worded(
        "No link ratio shows how {origins} will develop, so the reserve is not known and has no "
        "standard error. Supply earlier valuations, or select factors.")),
    Missing.CLAIMS: ("claims to develop", ZERO_LATEST),
    Missing.PREMIUM: ("premium", ZERO_PREMIUM),
    Missing.ORIGIN: ("an origin", MISSING_ORIGIN),
    Missing.EXPOSURE: ("the share occurred", UNEVEN_EXPOSURE),
    Missing.MOVEMENT: ("any development", NO_ERROR.worded(
        "No origin has ever moved at the ages ahead of {origins}, yet about {amount} of case "
        "reserves or premium is open. A reserve of 0 is no estimate, and has no standard error.")),
    Missing.VARIANCE: ("an error estimate", NO_ERROR),
    Missing.PRIOR: ("a prior", NO_PRIOR),
    Missing.EARLY: ("early amounts", declare("late_start", WARNING, "early amounts are unknown",
        "The reserve of {origins}, {amount}, rests on origins whose early movements are not in the "
        "source, and so may be far too high. Add their opening amounts, or exclude those origins.",
        topic=GAP)),
    Missing.LINE: ("a line", NO_MEASURE),
    Missing.SEGMENT: ("a segment", NO_MEASURE),
}

# When claims occur.
UNEVEN_MONTHS = declare("uneven_months", WARNING, "an origin's months are unlike the others'",
    "The claims of {origin} occurred {months:.1f} months {when} within it than is usual, so its "
    "reserve may be too {side}, by the order of {amount:,.0f}. A finer `grain` allows for that.")
LATE_START = UNEVEN_MONTHS.worded(
    "The claims of {origin} begin only in its month {month}, so its link ratios are those of a "
    "younger origin, and raise the factors. Exclude that origin, or use a finer `grain`.")
UNLIKE_PRIOR = declare("unlike_prior", WARNING, "the new origin is not as expected",
    "{origin} has {amount:,.0f} where about {expected:,.0f} was expected. Its exposure may not be "
    "even, or its volume may have changed, and its reserve reflects little of that. Supply premium "
    "by month.")
PART_PREMIUM = declare("part_premium", WARNING, "premium for part of a period",
    "The premium of {origin} is stated for {months} of its {period} months. That of the whole "
    "period was taken as {whole:,.0f}.")
EARNED_PREMIUM = PART_PREMIUM.worded(
    "The premium of {origin}, {stated:,.0f} against {before:,.0f} a year before, looks like that "
    "earned so far, so the reserve may be far too low. State it for whole periods, or by month.")
PREMIUM_JUMP = declare("premium_jump", WARNING, "the premium jumps, and the claims do not",
    "The premium of {origin} is {premium:.3g} times that of {before}, but its claims at the same "
    "age are {claims:.3g} times. The expected claims follow the premium, so check that each "
    "premium is for a whole period, and in the same unit.")
STALE_DIAGONAL = declare("stale_diagonal", WARNING, "projected from stale amounts",
    "There is no amount at the as-of date for {origins}. The reserve runs from the last amount "
    "seen, and so includes whatever has been paid since. Supply the latest diagonal.")
INTERPOLATED = declare("interpolated", WARNING, "ages interpolated between period ends",
    "The history has period ends alone, so the ages at {as_of} were interpolated, and the new "
    "origin is reserved mostly from the ultimates before it. Without premium by month, claims are "
    "taken to occur evenly over a period. The error of all this is not in the standard error.")
SEASONAL = declare("seasonal", NOTICE, "factors adjusted to the season",
    "Claims fall early or late within an origin by the season, so each origin's factor to ultimate "
    "was adjusted to that of its own season: most for {origin}, by {change:+.1%}.")
UNELAPSED = declare("unelapsed", NOTICE, "only what has occurred is reserved",
    "Only {months} of {period} months of {origin} have passed, and {share:.1%} {counted}, "
    "{evidence}. That share is reserved. The rest is unexpired exposure (`unelapsed`).")
REPORT_BASIS = declare("origin_basis", NOTICE, "origins are not accident periods",
    "Origins are report periods, so claims that are not yet reported are not reserved.")
UNDERWRITING_BASIS = REPORT_BASIS.worded(
    "Origins are underwriting periods, so the reserve includes the claims yet to occur on business "
    "already written: about {amount:,.0f}, if policies run for a year.")
DORMANT = declare("dormant", ROUTINE, "", "The line has no claims and no premium, so it is zero.")

# The judgment.
EXTRAPOLATED = declare("extrapolated", WARNING, "extrapolated to the last age",
    "The data ends at {seen} months, so the development up to the last age of {age} was "
    "extrapolated, and is part of the tail. To decide it yourself, select that development factor.")
NO_EFFECT = declare("no_effect", WARNING, "judgment that changes nothing",
    "{where}: `{says}` does not change the booked reserve or its error. {cause}",
    topic=BOOK)
TAIL_REPLACES = declare("tail_replaces", WARNING, "a tail lowers the reserve",
    "{where}: `{says}` lowers the reserve by {amount:,.0f}, since it takes the place of "
    "{replaced}. Remove it, or give a tail that covers all later development.", topic=BOOK)
OFF_CYCLE = declare("off_cycle_judgment", WARNING, "judgment taken on off-cycle ages",
    "The data has no period ends, so the judgment's step 1 was taken as {start} to {end} months. "
    "If it was made at another date, such as a year end, give that as `selected_at`.")
NO_TAIL = declare("no_tail", WARNING, "still developing at the last age, with no tail",
    "The last link ratios average {factor:.3f}, and no development is assumed after them. Set "
    "`tail: auto`, or give a factor; one of 1 confirms that there is none.")
AUTO_TAIL = declare("auto_tail", ROUTINE, "",
    "The tail after {months} months is {amount:,.0f}, a factor of {factor:.4f}. The line's case "
    "reserves at its last age, {case:,.0f}, are paid {multiple:.2f} times over, and {decay:.0%} of "
    "what is left is paid in each period.")
CURVE_TAIL = declare("curve_tail", NOTICE, "the tail follows a curve",
    "The tail after {months} months is {amount:,.0f}, a factor of {factor:.4f}. It follows a curve "
    "through the last factors, since no case reserves show what is still open. A curve is far less "
    "sure: supply paid and reported claims.")
BY_HAND = declare("by_hand", WARNING, "an ultimate is overridden",
    GIVEN + " is an override, in place of {replaced:,.0f}. It was set {how}", topic=SELECTION)
CARRIED_JUDGMENT = declare("carried_judgment", NOTICE,
    "selected factors carried to this date's ages",
    "The selected factors ({factors} months) were carried to this valuation's ages along {shape}.")

# A model as a whole, and the book.
MODEL_FAILED = declare("model_failed", NOTICE, "a model that nothing selects failed",
    "{model} failed, and nothing here selects it. {fault}")
NO_ONE_YEAR = declare("no_one_year", ROUTINE, "",
    "{model} has no formula for the error over one year, so `one_year` lacks it.")
CALIBRATION = declare("calibration", ROUTINE, "",
    "The calibrated range uses '{used.name}'{borrowed}, learned on {used.learned_on}.")
NO_CALIBRATION = declare("no_calibration", ROUTINE, "",
    "No calibration was learned for {subject} on {measure} claims by {grain}, so there is only the "
    "model's own range. `ladderflow backtest --learn` learns one.")
STATED_ONLY = NO_CALIBRATION.worded(
    "No calibration applies, so the calibrated range has the model's own error and the stated "
    "`model_error` alone. A line without that judgment has no model error.")
INPUT = declare("input", WARNING, "", "{text}", topic=BOOK)
UNBOOKED = declare("unbooked", WARNING, "",
    "The selection is not booked, since `booked` names {model}. To book it, set `booked: "
    "selected`.", topic=BOOK)
NO_PROVISION = declare("no_provision", WARNING, "",
    "Some lines have no paid claims, so there are no payments to discount, and the book has no "
    "provision. Supply them, or value those lines as a book of their own.", topic=BOOK)
NO_RISK_ADJUSTMENT = NO_PROVISION.worded(
    "The total is not complete, or lacks the error that it takes, so it has no risk adjustment. "
    "The column `lacks` of the table `reserves` shows the lines concerned.")
LAST_RATE = declare("last_rate", NOTICE, "payments past the end of the discount curve",
    "Payments of {amount:,.0f} fall due after the curve's last term of {term:g} years, and are "
    "discounted at the rate of that term.")
MOVEMENT = declare("movement", WARNING, "", "{text}", topic=BOOK)
OTHER_CALENDAR = MOVEMENT.worded(
    "The grain or the year end has changed since the previous run, so there is no analysis "
    "of change.")
OTHER_OPENING = MOVEMENT.worded(
    "The previous run booked another measure, or none, so there is no analysis of change.")
REFIT_FAILED = MOVEMENT.worded(
    "In the analysis of change, the effect of {otherwise}, since a refit failed. {fault}")
NO_OLD_DIAGONAL = MOVEMENT.worded(
    "Today's data has no diagonal at {as_of}, so any restated history is counted as payments and "
    "experience.")
IDLE_TREATY = declare("idle_treaty", WARNING, "a treaty covers nothing",
    "Entry {number} of `reinsurance` ({says}) covers no claims at this date, so it cedes nothing. "
    "Check its lines, origins and events.", topic=BOOK)
NO_SUCH_EVENT = declare("no_such_event", WARNING, "an event has no claims",
    "`large_claims` names the event '{event}', but no claim has that event at this date. Check its "
    "spelling against the column of events.", topic=BOOK)
LONG_EVENT = declare("long_event", WARNING, "an event seems to be several",
    "The claims of the event '{event}' occurred from {first:%B %Y} to {last:%B %Y}. A layer takes "
    "its retention from them once. If they are several events, give each its own code.", topic=BOOK)
ALIKE_EVENTS = declare("alike_events", WARNING, "one event seems to have several codes",
    "The events {events} differ only in case or punctuation, and were kept apart. If they are one "
    "event, correct the codes in the source.", topic=BOOK)
CEDED_BY_RULE = declare("ceded_by_rule", WARNING, "the ceded part of large claims is assumed",
    "The source's ceded amounts were shared between this line and its own by a rule, and its IBNR "
    "is ceded as its claims to date are. Under a layer, more would be ceded. For an exact figure, "
    "read the gross amounts alone, and give the treaties under `reinsurance`.", topic=CHECK)
CEDED_BELOW_CASE = declare("ceded_below_case", WARNING, "less is ceded than of the case reserves",
    "The ceded reserve of {ceded:,.0f} is below the reinsurers' part of the case reserves, which "
    "is {case:,.0f}. So the gross projection seems to miss some large open claims. Reserve them "
    "apart with `large_claims`.", topic=CHECK)
NOT_GEARED = declare("inflation_in_proportion", WARNING, "inflation does not go through the layers",
    "Future inflation raises this line's net and ceded claims in proportion. Under a layer that is "
    "not indexed, the reinsurer pays all of the inflation within the layer, and none above its "
    "limit. To allow for that, reserve the large claims apart with `large_claims`.", topic=CHECK)
PART_NOT_GEARED = NOT_GEARED.worded(
    "Future inflation raises these net and ceded claims in proportion, and was not taken through "
    "the layers. That needs a fit without future inflation, and the booked model failed in it.")
NO_NET = declare("no_net", WARNING, "there is no net figure",
    "The net figure is unknown, and so is that of the book. {why}", topic=CHECK)
NOT_REINSURED = declare("not_reinsured", WARNING, "a line has no net amounts",
    "The source has net or ceded amounts for other lines, but none for this one. It is taken to "
    "have no reinsurance. If it has some, add its amounts.", topic=CHECK)
CROSSING = ("For {origins}, the projection of the net claims does not lie between zero and that of "
    "the gross claims. The net reserve was moved by {amount:,.0f} to keep it there.")
CROSSED = declare("net_crosses_gross", NOTICE, "the net reserve was kept within the gross",
    CROSSING, topic=CHECK)
JUST_CROSSED = declare("net_touches_gross", ROUTINE, "", CROSSING, topic=CHECK)
EXPENSES_ON_ALL = declare("expenses_without_case", NOTICE, "expenses are charged in full",
    "Some lines have no case reserves, so the expense ratio applies to all of their reserve.",
    topic=BOOK)
OF_NET = (NO_NET, NOT_REINSURED, CROSSED, JUST_CROSSED, CEDED_BY_RULE, CEDED_BELOW_CASE,
    NOT_GEARED)
# fmt: on
