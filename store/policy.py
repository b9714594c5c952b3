"""The approval policy in force. The log has it, so that it cannot change without a trace."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

from schemas.approval import Approval
from store import log, ssh
from store.store import Store


@dataclass(frozen=True)
class Policy:
    """How many people must sign, and with which keys. With 0, an approval is just a name."""

    signers: int = 0
    allowed_signers: str = ""

    @classmethod
    def of(cls, approval: Approval | None, folder: Path) -> Self:
        """The policy of a configuration that lies in `folder`."""
        if approval is None:
            return cls()
        path = folder / Path(approval.allowed_signers).expanduser()
        return cls(approval.signers, ssh.read_allowed(path))

    @classmethod
    def of_entry(cls, entry: log.Entry) -> Self:
        """The policy that an entry of the log brought in."""
        return cls(entry["signers"], entry["allowed_signers"])


def in_force(store: Store) -> Policy:
    """The policy that was last recorded."""
    entries = store.events("policy")
    return Policy.of_entry(entries[-1]) if entries else Policy()


def adopt(store: Store, policy: Policy, author: str, reason: str | None) -> None:
    """Record a policy, unless it is already in force."""
    if in_force(store) == policy:
        return
    with store.lock():
        if (before := in_force(store)) == policy:
            return
        log.append(
            store.log,
            "policy",
            author,
            signers=policy.signers,
            allowed_signers=policy.allowed_signers,
            lowered=policy.signers < before.signers,
            reason=reason,
        )


def changes(store: Store) -> list[str]:
    """Each change that made it easier to approve a run, in words, oldest first."""
    entries, found = store.events("policy"), []
    for earlier, entry in pairwise(entries):
        old, new = (ssh.listed_keys(own["allowed_signers"]) for own in (earlier, entry))
        what = []
        if entry["signers"] < earlier["signers"]:
            what.append(f"lowered from {earlier['signers']} signers to {entry['signers']}")
        if added := sorted({name for name, _ in new - old}):
            what.append(f"given new keys for {', '.join(added)}")
        if what:
            why = f": {entry['reason']}" if entry["reason"] else ""
            found.append(
                f"The approval policy was {' and '.join(what)} on {entry['time'][:10]}, in a "
                f"command by {entry['author']}{why}."
            )
    return found
