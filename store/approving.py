"""Approve a run as its date's figure of record: by name, or with a signature."""

from datetime import UTC, datetime
from pathlib import Path

from schemas.errors import InputError, StoreError
from store import audit, files, log, policy, signatures, ssh
from store.record import RunHistory
from store.ssh import Signer
from store.store import Run, Store


def to_sign(store: Store, name: str) -> Run:
    """The run that a name stands for. A month means its current run, not the one already signed."""
    run = store.run(name)
    return store.history(run.as_of).current if run.is_of(name) else run


def approve(run: Run, author: str, reason: str | None, lacks: str | None = None) -> log.Entry:
    """Approve a run by name alone, which a store with a policy refuses.

    `lacks` records what the approver was told is missing from the run's total.
    """
    store = run.store
    _require_whole(run)
    with store.lock():
        if policy.in_force(store).signers:
            raise InputError(
                "This book has `approval`, so a name is not enough. Sign with your SSH key: "
                f"ladderflow approve {run.id} --key ~/.ssh/id_ed25519"
            )
        replaces = _replaced(store.history(run.as_of), run, reason)
        signed_for = {"run": run.id, "as_of": str(run.as_of)}
        details = {"reason": reason, "replaces": replaces, "lacks": lacks}
        return log.append(store.log, "approval", author, **signed_for, **details)


def sign(
    run: Run,
    key: Path,
    figures: dict[str, float],
    *,
    by: str | None = None,
    reason: str | None = None,
    lacks: str | None = None,
) -> log.Entry:
    """Sign a run, its `figures` and the head of the log. `by` must be the key's owner, if given."""
    store = run.store
    _require_whole(run)
    if not (rules := policy.in_force(store)).signers:
        raise InputError(
            "--key needs a list of those who may sign. Add this to the configuration: "
            "approval: {signers: 2, allowed_signers: allowed_signers}"
        )
    stated: log.Entry = {
        "run": run.id,
        "as_of": str(run.as_of),
        "manifest": run.entry["manifest"],
        "parameters": run.entry["version"],
        "figures": figures,
        "lacks": lacks,
        "required": rules.signers,
        "reason": reason,
        "replaces": _replaced(store.history(run.as_of), run, reason),
        "signed": datetime.now(UTC).isoformat(timespec="seconds"),
        "head": log.read(store.log)[-1]["hash"],
    }
    # Without the lock, or every run would wait while the signer types a passphrase.
    signature = ssh.sign(signatures.statement(stated), key)
    try:
        signer = signatures.checked_signer(run, stated, signature, rules.allowed_signers)
    except signatures.Invalid as fault:
        raise InputError(
            f"Nothing was signed: the signature with {key} {fault}. A signer must be listed by "
            "name in `approval.allowed_signers`, and must not have made the run."
        ) from None
    if by and not signer.is_called(by):
        raise InputError(f"{key} is the key of {signer.name}, and not of {by}. Leave out --by.")
    with store.lock():
        history = store.history(run.as_of)
        if (policy.in_force(store), _replaced(history, run, reason)) != (rules, stated["replaces"]):
            raise InputError("The policy or the approved run changed meanwhile. Sign again.")
        name = _name_on(run, signer, history, rules)
        file = f"{run.id}-{1 + sum(e['run'] == run.id for e in store.events('signature'))}.json"
        text, path = signatures.paths(store, file)
        files.write(text, signatures.statement(stated))
        details = {"key": signer.key, "file": file, "signature": files.write(path, signature)}
        return log.append(store.log, "signature", name, **stated, **details)


def _name_on(run: Run, signer: Signer, history: RunHistory, rules: policy.Policy) -> str:
    """The name under which a signature counts. One person's second signature is refused."""
    entries, counted, name = log.read(run.store.log), history.signed_on(run), signer.name
    # After the policy was lowered, one of those who have signed may confirm the run.
    is_due = len(counted) >= rules.signers and not history.is_approved(run)
    for entry in (e for e in entries if e["event"] == "signature" and e["run"] == run.id):
        try:
            other = signatures.signer_in_log(run.store, entries, entry, rules.allowed_signers)
        except signatures.Invalid as fault:
            raise StoreError(
                f"The signature of {entry['author']} on {run.id} {fault}. Run `ladderflow verify`. "
                "If that key was withdrawn, `ladderflow rerun`, and sign the new run."
            ) from None
        if other.is_same(signer):
            if entry in counted and not is_due:
                raise InputError(
                    f"{entry['author']} has already signed {run.id}. A further signature must "
                    "come from another person."
                )
            name = entry["author"]
    return name


def _require_whole(run: Run) -> None:
    if run.manifest.failed:
        raise InputError(
            f"{run.id} is incomplete: {len(run.manifest.failed)} of its segments failed. Correct "
            "them, `ladderflow rerun`, and approve that run."
        )
    audit.require_intact(run)


def _replaced(history: RunHistory, run: Run, reason: str | None) -> str | None:
    """The approved run that this one would replace. That takes a reason, as does an older run."""
    signed = history.signatures
    replaces = signed[0]["run"] if signed and signed[0]["run"] != run.id else None
    if (reason or "").strip() or any(entry["reason"] for entry in history.waiting_on(run)):
        return replaces
    if replaces:
        raise InputError(
            f"{replaces} is already the figure of record for {run.as_of}, approved by "
            f"{history.signers}. To replace it with {run.id}, give a --reason."
        )
    if history.is_superseded(run):
        raise InputError(
            f"{run.id} has been superseded by {history.current.id}. Approve that run, or "
            "give a --reason for signing this one."
        )
    return None
