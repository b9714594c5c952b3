"""Say what a flow is doing, to whoever listens: the command line shows it as a status."""

import logging

LOGGER = logging.getLogger("ladderflow.progress")


def progress(message: str) -> None:
    """The step that has just begun."""
    LOGGER.info(message)
