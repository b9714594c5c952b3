"""Check premium as claims are checked: whether it adds up, and whether it is gross or net."""

from collections.abc import Sequence
from dataclasses import replace

from schemas.question import Answer, Question
from tasks.ingest.step2_understand import labels, numbers
from tasks.ingest.step2_understand.evidence import Clue, ReadingLog
from tasks.ingest.step2_understand.table import SourceTable

FALLING = 0.5  # of a premium's changes; cancellations and estimates do not fall so often, so far


def with_premium_kind(table: SourceTable, log: ReadingLog) -> SourceTable:
    """Decide whether an origin's premiums at several valuations add up, or replace each other."""
    if "premium" not in table.amounts or table.ledger or not table.time_role:
        return table
    settings, name = log.settings, table.name("premium")
    stated = settings.premium_cumulative
    stated = settings.cumulative if stated is None and table.premium_file else stated
    clue = None if stated is None else Clue(stated, "a setting")
    if clue is None and (said := labels.heading_cumulative(name)) is not None:
        clue = Clue(said, f"the heading '{name}'")
    if clue is None and _falls_sharply(table):
        problem = (
            f"{table.place}: '{name}' falls sharply from one valuation to the next, as increments "
            "do, and only its last value was read. Say which with `source.premium_cumulative`."
        )
        answers = [
            Answer.of("They are increments, and add up", premium_cumulative=False),
            Answer.of("Each is the premium to date", premium_cumulative=True),
        ]
        log.on_premium.append(Question(problem, answers))
    if clue is None or clue.value:
        return table
    log.found(table.place, "premium", "increments, which are added up", clue.evidence)
    return replace(table, premium_adds_up=True)


def _falls_sharply(table: SourceTable) -> bool:
    cells = numbers.cells(table) if table.cells is None else table.cells
    before, after, _ = numbers.steps(cells, "premium")
    falls = (after < numbers.SHARP * before).sum()
    return bool(falls >= 2 and falls > FALLING * len(before))


def doubt_basis(
    claims: Sequence[SourceTable], premiums: Sequence[SourceTable], log: ReadingLog
) -> None:
    """Keep a question if the source says that the claims are gross and the premium net, or so."""
    bases = log.terms & labels.SAYS_BASIS.keys()
    with_premium = premiums or [table for table in claims if "premium" in table.amounts]
    for table in with_premium if len(bases) == 1 else ():
        name = table.name("premium")
        said = labels.said_in(name, labels.SAYS_BASIS)
        said = said or labels.said_in(name, labels.SAYS_PREMIUM_BASIS)
        said = said or [c.value for c in table.clues(labels.SAYS_BASIS)[: table.premium_file]]
        if len(said) == 1 and said[0] not in bases:
            (basis,) = bases
            problem = (
                f"{table.place}: the premium '{name}' is {said[0]}, but the claims are {basis}, so "
                f"a loss ratio would mix the two. Supply the {basis} premium, or choose below."
            )
            others = [
                own
                for own in table.others
                if labels.role_of(own) == "premium"
                or labels.said_in(own, labels.SAYS_PREMIUM_BASIS)
            ]
            answers = [Answer.of(f"Read '{own}'", columns={"premium": own}) for own in others]
            answers.append(Answer.of("The loss ratios are on that premium", columns={"basis": []}))
            log.on_premium.append(Question(problem, answers))
