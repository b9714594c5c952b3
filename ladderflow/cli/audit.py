"""The commands of the audit trail."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from ladderflow.cli.options import (
    CONFIG,
    ConfigPath,
    Format,
    FormatOption,
    RunName,
    store_of,
)
from ladderflow.cli.output import echo, echo_notes, print_table, status
from schemas.errors import StoreError


def verify(
    head: Annotated[
        str | None, Option(help="A head from a report, which the chain must hold.")
    ] = None,
    allowed_signers: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your own list of the signers' keys, to check against."),
    ] = None,
    config: ConfigPath = CONFIG,
) -> None:
    """Check every stored file's hash, the log's chain and the signatures."""
    from store import audit, log, policy, ssh

    store = store_of(config, check=False)
    if not store.root.is_dir():
        raise StoreError(f"There is no store at {store.root}. `ladderflow run` makes one.")
    trusted = ssh.read_allowed(allowed_signers) if allowed_signers else None
    faults = list(audit.verify(store, head, trusted))
    for path, fault in faults:
        echo(f"{path.relative_to(store.root).as_posix()}: {fault}", "red", result=True)
    if faults:
        raise Exit(1)
    entries = log.read(store.log)
    newest = entries[-1]["hash"] if entries else "none"
    echo(f"Intact. Runs: {len(store.runs())}. Audit chain head: {newest}", result=True)
    if signed := store.events("signature"):
        for history in store.histories():
            run = history.of_record
            echo(f"{run.id} is {history.sign_off(run)}.", result=True)
        covered = 1 + [entry["hash"] for entry in entries].index(signed[-1]["head"])
        echo(f"Signatures cover {covered} of the log's {len(entries)} lines.", result=True)
        if not trusted:
            echo_notes(["these are the store's own keys. To check them, give --allowed-signers."])
    for change in policy.changes(store):
        echo(change, "yellow", result=True)


def reproduce(run: RunName, config: ConfigPath = CONFIG, form: FormatOption = Format.TABLE) -> None:
    """Recompute a run from the store alone, and compare."""
    from tasks import provenance
    from tasks.audit.reproduce import changes_since
    from tasks.audit.reproduce import reproduce as recompute

    found = store_of(config).run(run)
    with status(f"Recomputing {found.id}"):
        tables = recompute(found)
    print_table(tables, form, tidy=True)
    changes = changes_since(found)
    echo_notes(f"{change}." for change in changes)
    different = (tables["result"] == "different").any()
    start = "source files" if found.manifest.kept else "triangles"
    echo(f"{found.id} {'is NOT' if different else 'is'} reproduced from its {start}.", "bold")
    if different and found.manifest.release != provenance.release():
        echo(
            "Its stored inputs are intact, so the difference comes from a newer or changed "
            "release. docs/upgrading.md lists the results that were corrected."
        )
    elif different:
        cause = "the libraries above" if changes else "this machine, or of a fault in ladderflow"
        echo(f"The release is the same, so the difference is a matter of {cause}.")
    raise Exit(int(different))
