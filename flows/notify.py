"""Tell somebody what went wrong, through the Prefect block that the configuration names."""

from pathlib import Path
from typing import Any

from prefect import get_run_logger
from prefect.blocks.core import Block
from prefect.context import FlowRunContext
from prefect.logging import get_logger

from schemas.config import Config
from schemas.errors import InputError
from schemas.schedule import Schedule


def require_block(schedule: Schedule) -> Any:
    """The notification block that the schedule names, if any. It must exist on the server."""
    if schedule.notify is None:
        return None
    remedy = "Correct it, or remove it until you have made that block in Prefect's UI."
    try:
        block = Block.load(schedule.notify)
    except ValueError:
        raise InputError(
            f"schedule.notify: Prefect's server has no block '{schedule.notify}'. {remedy}"
        ) from None
    if not hasattr(block, "notify"):
        raise InputError(f"schedule.notify: '{schedule.notify}' sends no notifications. {remedy}")
    return block


def notify(flow: Any, flow_run: Any, state: Any) -> None:
    """Send a notification when a flow run has failed, crashed or been cancelled."""
    try:
        config = Config.load(Path(flow_run.parameters.get("config", "ladderflow.yaml")))
    except InputError:
        return  # the failure is the configuration itself, so nobody is known to tell
    if block := require_block(config.schedule):
        ending = "Cancelled" if state.is_cancelling() else state.name
        block.notify(state.message or ending, subject=f"ladderflow {flow.name}: {ending}")


HOOKS: dict[str, Any] = {f"on_{end}": [notify] for end in ("failure", "crashed", "cancellation")}


def alert(schedule: Schedule, subject: str, message: str) -> None:
    """Log and send a warning that fails no run. A failure to send it fails no run either."""
    warn(message)
    try:
        if block := require_block(schedule):
            block.notify(message, subject=f"ladderflow {subject}")
    except Exception as error:  # each kind of block raises its own
        warn(f"The notification was not sent: {type(error).__name__}.")


def warn(message: str) -> None:
    """Write a warning to the flow run's log, or outside a run to Prefect's own."""
    (get_run_logger() if FlowRunContext.get() else get_logger("ladderflow")).warning(message)
