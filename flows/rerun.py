"""The rerun flow."""

from typing import Any

from prefect import flow

from flows.lost import watched
from flows.notify import HOOKS
from flows.pipeline import Setup, flow_result, value_book
from store.draft import Draft, abandoned
from store.store import Store, is_number, run_number


@flow(name="rerun", persist_result=False, **HOOKS)
def rerun(
    config: str = "ladderflow.yaml",
    run: str = "latest",
    segments: list[str] | None = None,
    reason: str | None = None,
    params: str | None = None,
) -> Any:
    """Make a new run from an earlier one, or from one that broke off. Returns the new run's id.

    Segments that failed or changed are refitted, as are those in `segments`. The rest are carried.
    A run that was given `params` keeps that version.
    """
    setup = Setup.load(config)
    if resumed := _broken_off(setup.store, run):
        as_of, parent = resumed.as_of, resumed.request.parent
        reason, params = reason or resumed.request.reason, params or resumed.request.params
    else:
        earlier = setup.store.run(run)
        as_of, parent = earlier.as_of, earlier.id
        if earlier.manifest.params:  # by its version, since `latest` may have moved on
            params = params or earlier.manifest.parameter_version
    forced = segments or ()
    with watched(setup):
        made = value_book(
            setup, as_of, reason, params, parent=parent, resumed=resumed, forced=forced
        )
    return flow_result([made])


def _broken_off(store: Store, name: str) -> Draft | None:
    newest = max((run_number(run.id) for run in store.runs()), default=0)
    for draft in reversed(abandoned(store)):
        # The schedule makes up for its own, which may only have been waiting for a file.
        # A what-if is resumed only by name, or its parameters would pass under another's reason.
        is_latest = draft.number > newest and not (draft.request.scheduled or draft.request.params)
        if (name == "latest" and is_latest) or is_number(name, draft.number):
            return draft
    return None
