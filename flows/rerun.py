"""The rerun flow."""

from typing import Any

from prefect import flow

from flows.notify import notify
from flows.pipeline import Setup, value
from store.draft import Draft, abandoned
from store.store import Store, run_number


@flow(name="rerun", persist_result=False, on_failure=[notify], on_crashed=[notify])
def rerun(
    config: str = "ladderflow.yaml",
    run: str = "latest",
    segments: list[str] | None = None,
    reason: str | None = None,
    params: str | None = None,
) -> Any:
    """Make a new run from an earlier one, or from one that broke off. Returns the new run's id.

    Segments that failed or changed are refitted, as are those in `segments`. The rest are carried.
    """
    setup = Setup.load(config)
    if resumed := _broken_off(setup.store, run):
        as_of, parent = resumed.as_of, resumed.intent.parent
        reason, params = reason or resumed.intent.reason, params or resumed.intent.params
    else:
        earlier = setup.store.run(run)
        as_of, parent = earlier.as_of, earlier.id
    return value(
        setup, as_of, reason, params, parent=parent, resumed=resumed, forced=segments or ()
    )


def _broken_off(store: Store, name: str) -> Draft | None:
    newest = max((run_number(run.id) for run in store.runs()), default=0)
    for draft in reversed(abandoned(store)):
        if (name == "latest" and draft.number > newest) or name.lstrip("r0") == str(draft.number):
            return draft
    return None
