"""Report what a flow is doing. The command line shows it as a status."""

import logging

LOGGER = logging.getLogger("ladderflow.progress")


def progress(message: str) -> None:
    """Report the step that has just begun."""
    LOGGER.info(message)
