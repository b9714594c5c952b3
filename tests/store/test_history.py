"""Any history of runs, reruns, signatures and kills leaves a valid log and the right record."""

import os
import shutil
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from schemas.errors import InputError
from schemas.parameters import Parameters
from store import approving, audit, draft, versions
from store.store import Store
from tests.books import DATA

TEMPLATE = Store.open(DATA / "store-format-1").run("latest")
days = st.sampled_from([date(2024, 11, 30), date(2024, 12, 31)])
kills = st.none() | st.integers(0, 24)  # the flush to disk before which the writer dies


class Killed(BaseException):
    """Nothing in the product catches it."""


@dataclass
class Known:
    """What the test remembers of a run."""

    id: str
    day: date
    failed: bool
    what_if: bool


class History(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.store = Store.open(Path(tempfile.mkdtemp()), create=True)
        self.known, self.signed = [], {}

    def teardown(self):
        shutil.rmtree(self.store.root)

    def dying(self, kill, act):
        flushes = iter(range(1000))

        def fsync(descriptor):
            if next(flushes) == kill:
                raise Killed

        with patch.object(os, "fsync", fsync):
            try:
                act()
            except Killed:
                return True
        return False

    def write(self, day, failed, what_if, parent, kill):
        store, before = self.store, len(self.store.runs())

        def act():
            intent = {"parent": parent, "params": "another" if what_if else None}
            with draft.start(store, day, "writer", **intent) as new:
                version = versions.register(
                    store, Parameters(correlation=what_if / 2), "writer", None
                )
                known = TEMPLATE.manifest.model_dump(exclude={"files", "restated", *intent})
                known |= {"as_of": day, "failed": ["west"] * failed, "restated": None}
                known |= {"parameters": version["sha256"], "parameter_version": version["version"]}
                new.begin(**known | {"triangles": store.put_triangles(TEMPLATE.table("triangles"))})
                new.seal()
                new.commit()

        killed = self.dying(kill, act)
        added = store.runs()[before:]
        assert len(added) == 1 or (killed and not added)
        self.known += [Known(run.id, day, failed, what_if) for run in added]

    @rule(day=days, failed=st.booleans(), what_if=st.booleans(), kill=kills)
    def run(self, day, failed, what_if, kill):
        self.write(day, failed, what_if, None, kill)

    @precondition(lambda self: self.known)
    @rule(data=st.data(), failed=st.booleans(), kill=kills)
    def rerun(self, data, failed, kill):
        parent = data.draw(st.sampled_from(self.known))
        self.write(parent.day, failed, parent.what_if, parent.id, kill)

    def meant(self, day):
        own = [run for run in self.known if run.day == day]
        return [run for run in own if not run.what_if] or own

    @precondition(lambda self: self.known)
    @rule(
        data=st.data(),
        by_month=st.booleans(),
        who=st.sampled_from(["first", "second"]),
        reason=st.sampled_from([None, "because"]),
        kill=st.none() | st.just(0),
    )
    def approve(self, data, by_month, who, reason, kill):
        run = data.draw(st.sampled_from(self.known))
        newest = self.meant(run.day)[-1]
        name, run = (f"{run.day:%Y-%m}", newest) if by_month else (run.id, run)
        standing, signers = self.signed.get(run.day, (run, []))

        def act():
            approving.approve(approving.to_sign(self.store, name), who, reason)

        if run.failed or (not reason and (standing != run or run.id < newest.id)):
            with pytest.raises(InputError):
                act()
        elif not self.dying(kill, act):
            self.signed[run.day] = (run, list(dict.fromkeys([*signers * (standing == run), who])))

    @invariant()
    def the_record_is_right(self):
        assert not list(audit.verify(self.store))
        assert [run.id for run in self.store.runs()] == [run.id for run in self.known]
        for day in {run.day for run in self.known}:
            whole = [run for run in self.meant(day) if not run.failed] or self.meant(day)
            expected, signers = self.signed.get(day, (whole[-1], []))
            close = self.store.history(day)
            assert self.store.run(f"{day:%Y-%m}").id == expected.id
            assert [entry["author"] for entry in close.signatures] == signers
            assert close.doubts() or not (expected.failed or (expected.what_if and not signers))


TestHistory = pytest.mark.slow(History.TestCase)
TestHistory.settings = settings(max_examples=25, stateful_step_count=15)
