"""The fitting stage as Prefect tasks."""

from schemas.errors import LadderflowError
from store.draft import Draft
from tasks.engine import stage
from tasks.fit.plan import Plan, fit_batch, make_plan


class SegmentsFailed(LadderflowError):
    """Marks a task as failed in Prefect's UI. Its checkpoint holds the reasons."""


@stage
def plan(draft: Draft, invalid: list[str], forced: list[str], resumed: Draft | None) -> Plan:
    """Which segments to fit."""
    return make_plan(draft, invalid, forced, resumed)


@stage
def fit(draft: Draft, batch: int, segments: list[str]) -> None:
    """One batch of segments."""
    if failures := fit_batch(draft, batch, segments):
        raise SegmentsFailed("\n".join(f"{name}: {reason}" for name, reason in failures.items()))
