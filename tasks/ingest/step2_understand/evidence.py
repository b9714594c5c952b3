"""Make each decision about a source, and keep it with the evidence that it rests on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from schemas.question import Answer, Question
from schemas.source import Reading

if TYPE_CHECKING:
    from tasks.ingest.step2_understand.candidate import Candidate
    from tasks.ingest.step2_understand.unread import Unread


@dataclass(frozen=True, slots=True)
class Clue:
    """What one piece of evidence says. A weak one, such as a file's name, never conflicts."""

    value: Any
    evidence: str  # as in "the title 'Paid claims'"
    weak: bool = False


@dataclass(frozen=True, slots=True)
class Finding:
    """A row of the table `reading`: one thing that was found, and the evidence for it."""

    place: str
    subject: str
    value: Any
    evidence: str

    @property
    def words(self) -> str:
        """The value as the table `reading` shows it."""
        if isinstance(self.value, bool):
            return "yes" if self.value else "no"
        return str(self.value)


@dataclass(slots=True)
class ReadingLog:
    """What has been found about a source so far, with the notes to show the user unasked."""

    settings: Reading
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    choices: list[Finding] = field(default_factory=list)  # the findings that a setting could state
    terms: set[str] = field(default_factory=set)  # as `source.terms` lists them
    candidates: list["Candidate"] = field(default_factory=list)  # all tables of claims
    counts: list["Unread"] = field(default_factory=list)  # the wide tables of counts
    # Questions that do not stop the reading: on rows that are rejected, and on the premium.
    on_rows: list[Question] = field(default_factory=list)
    on_premium: list[Question] = field(default_factory=list)

    def found(self, place: str, subject: str, value: Any, evidence: str) -> None:
        """Keep a finding."""
        self.findings.append(Finding(place, subject, value, evidence))

    def withdraw(self, place: str, subject: str) -> None:
        """Take back a finding that a later decision replaces."""
        self.findings[:] = [f for f in self.findings if (f.place, f.subject) != (place, subject)]

    def chose(self, place: str, setting: str, value: Any, evidence: str) -> None:
        """Keep a finding that is the value of a setting, so that it can be pinned."""
        self.found(place, setting, value, evidence)
        self.choices.append(self.findings[-1])

    def term(self, place: str, subject: str, term: str, remark: str = "") -> None:
        """Keep the basis, currency or unit that the source states."""
        self.found(place, subject, term + remark, "the source names it")
        self.terms.add(term)

    def unread(self, place: str, what: str, why: str, note: str | None = None) -> None:
        """Keep a finding on something left unread. Give a `note` if it might have been claims."""
        self.found(place, "not read", what, why)
        self.notes += [note] if note else []

    def decide(
        self,
        place: str,
        setting: str,
        clues: Sequence[Clue],
        default: Clue | None = None,
        *,
        overrules: bool = True,
    ) -> Clue | None:
        """Choose a setting's value for one table: the user's, else the clues', else the default.

        Clues that conflict raise an error that asks the user. If `overrules`, the user's setting
        wins over the clues, with a note. If not, the setting is only for tables that say nothing.
        """
        stated, strong = getattr(self.settings, setting), [c for c in clues if not c.weak]
        against = next((clue for clue in strong if clue.value != stated), None)
        chosen = next(iter(strong or clues), default)
        if stated is not None and against is not None and setting in self.settings.pinned:
            others = [name for name in self.settings.pinned if name != setting]
            raise Question(
                f"{place}: `source.{setting}` is {_spelt(stated)}, but {against.evidence} says "
                f"{_spelt(against.value)}. Correct the setting; or, to overrule the file, take "
                f"{setting} out of `source.pinned`.",
                [_answer(setting, against), Answer.of("Overrule the file", pinned=others)],
            )
        if stated is not None and (against is None or overrules or _conflict(strong)):
            chosen = Clue(stated, f"the setting `{setting}`")
            if against is not None:
                self.notes.append(
                    f"{place}: `source.{setting}` is {_spelt(stated)}, and was followed, though "
                    f"{against.evidence} says {_spelt(against.value)}."
                )
        elif rivals := _conflict(strong):
            said = ", but ".join(f"{clue.evidence} says {_spelt(clue.value)}" for clue in rivals)
            problem = f"{place}: {said}. Say which is right with `source.{setting}`."
            raise Question(problem, [_answer(setting, clue) for clue in rivals])
        if chosen is not None:
            self.chose(place, setting, chosen.value, chosen.evidence)
        return chosen


def _answer(setting: str, clue: Clue) -> Answer:
    words = f"It is {_spelt(clue.value)}, as {clue.evidence} says"
    return Answer(words, {"source": {setting: clue.value}})


def _conflict(clues: Sequence[Clue]) -> tuple[Clue, Clue] | None:
    return next(((clues[0], clue) for clue in clues if clue.value != clues[0].value), None)


def _spelt(value: Any) -> str:
    return {True: "cumulative", False: "incremental"}[value] if type(value) is bool else str(value)


def row_list(numbers: Sequence[int]) -> str:
    """A few row numbers, for a message."""
    more = f" and {len(numbers) - 10:,} more" if len(numbers) > 10 else ""
    return f"row{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers[:10]))}{more}"
