"""Tell somebody when a flow fails, through the Prefect block that the configuration names."""

from pathlib import Path
from typing import Any

from prefect.blocks.core import Block

from schemas.config import Config
from schemas.errors import InputError


def notify(flow: Any, flow_run: Any, state: Any) -> None:
    """A hook for the failed and crashed states."""
    try:
        slug = Config.load(
            Path(flow_run.parameters.get("config", "ladderflow.yaml"))
        ).schedule.notify
    except InputError:
        return  # the failure is the configuration itself, so nobody is known to tell
    if slug:
        block: Any = Block.load(slug)
        block.notify(state.message or state.name, subject=f"ladderflow {flow.name}: {state.name}")
