"""What a signature states, where it lies, and whether it holds."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from schemas.errors import StoreError
from store import files, ssh
from store.log import Entry
from store.policy import Policy
from store.ssh import Signer
from store.store import Run, Store

# The keys of a `signature` entry that the signer signs.
STATED = (
    *("run", "as_of", "manifest", "parameters", "figures", "lacks"),
    *("required", "reason", "replaces", "signed", "head"),
)


class Invalid(Exception):
    """A signature does not count. The message completes "The signature ..."."""


def statement(entry: Entry) -> bytes:
    """The text that is signed."""
    return files.json_bytes({"statement": "I approve this run"} | {k: entry.get(k) for k in STATED})


def paths(store: Store, name: str) -> tuple[Path, Path]:
    """The files of a statement and of its signature."""
    path = store.root / "signatures" / Path(name).name
    return path, path.with_name(f"{path.name}.sig")


def checked_signer(run: Run, stated: Entry, signature: bytes, allowed: str) -> Signer:
    """The signer of a statement on a run, who must be listed and not be the run's author."""
    time = datetime.fromisoformat(stated["signed"])
    if (signer := ssh.signer_of(statement(stated), signature, allowed, time)) is None:
        raise Invalid("does not match the key of any allowed signer")
    if signer.is_called(run.manifest.author) or signer.is_called(run.manifest.login):
        raise Invalid(f"is by {signer.name}, who is the author of {run.id}")
    return signer


def signer_in_log(store: Store, entries: list[Entry], entry: Entry, allowed: str) -> Signer:
    """The signer of one of the log's `entries`, after every check on that signature."""
    earlier = entries[: entries.index(entry)]
    made = next((e for e in earlier if e["event"] == "run" and e["run"] == entry["run"]), None)
    if made is None or any(made[key] != entry[key] for key in ("manifest", "as_of")):
        raise Invalid("was made on another run, or the run has been changed since")
    if entry["head"] not in [own["hash"] for own in earlier[earlier.index(made) :]]:
        raise Invalid("was made on another log: the store has been rewritten")
    text, file = paths(store, entry["file"])
    try:
        files.read(text, files.digest(statement(entry)))
        signature = files.read(file, entry["signature"])
        signer = checked_signer(Run(store, made), entry, signature, allowed)
    except StoreError:
        raise Invalid(f"does not match {text.name}, its signature or the run's manifest") from None
    if entry["author"] not in signer.names:
        raise Invalid(f"was really made by {signer.name}")
    return signer


def faults(store: Store, entries: list[Entry], trusted: str | None) -> Iterator[str]:
    """What is wrong with the log's approvals and signatures.

    `trusted` is the auditor's own `allowed_signers`. With it, every approval must be signed, or
    lie before a fully signed one. Without it,
    the keys are those that the log itself lists.
    """
    policy, unsigned, is_signed = Policy(), list[Entry](), False
    people: dict[str, list[Signer]] = {}  # by run
    for entry in entries:
        if entry["event"] == "policy":
            policy = Policy.of_entry(entry)
        elif entry["event"] == "approval" and policy.signers:
            yield f"{entry['run']} was approved without the signatures that the policy asks for"
        elif entry["event"] == "approval":
            unsigned.append(entry)
        elif entry["event"] == "signature":
            try:
                signer = signer_in_log(store, entries, entry, trusted or policy.allowed_signers)
                _require_counted_once(entry, signer, people.setdefault(entry["run"], []), policy)
            except Invalid as fault:
                yield f"the signature of {entry['author']} on {entry['run']} {fault}"
            except (KeyError, TypeError, ValueError):
                yield f"the signature with the hash {entry['hash'][:12]} is not whole"
            else:
                is_signed = True
                if len({own.name for own in people[entry["run"]]}) >= policy.signers:
                    unsigned = []
    if trusted:
        yield from (f"the approval of {e['run']} by {e['author']} is not signed" for e in unsigned)
        if not is_signed:
            yield "it holds no valid signature, so nobody vouches for this store"


def _require_counted_once(
    entry: Entry, signer: Signer, earlier: list[Signer], policy: Policy
) -> None:
    """Signatures are counted by name, so a person must have only one name on a run."""
    if entry["required"] != policy.signers:
        raise Invalid("was made under another policy")
    named = Signer(entry["author"], signer.names, signer.key)
    for other in (own for own in earlier if own.is_same(named) and own.name != named.name):
        raise Invalid(f"is by the same person as that of {other.name}")
    earlier.append(named)
