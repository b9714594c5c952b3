"""Which findings fail a segment, and the user's own expectations."""

from schemas.base import Settings


class Checks(Settings):
    """The `checks` block."""
