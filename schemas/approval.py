"""Who must sign a run before it is the figure of record."""

from pydantic import Field

from schemas.base import Settings


class Approval(Settings):
    """The setting `approval`."""

    signers: int = Field(default=1, ge=1, le=20)  # different people, none of them the run's author
    allowed_signers: str = Field(min_length=1)  # the path of OpenSSH's list of names and keys
