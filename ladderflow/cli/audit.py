"""The commands of the audit trail."""

from typing import Annotated

from typer import Argument, Exit, Option

from ladderflow.cli.options import (
    CONFIG,
    ConfigPath,
    Format,
    FormatOption,
    Reason,
    RunName,
    store_of,
)
from ladderflow.cli.output import echo, echo_notes, print_table, status
from schemas.errors import StoreError


def approve(
    run: Annotated[
        str, Argument(help="A run's id or number, a month for its newest run, or `latest`.")
    ],
    by: Annotated[
        str | None, Option(help="Who signs; by default LADDERFLOW_USER, or else the login name.")
    ] = None,
    reason: Reason = None,
    config: ConfigPath = CONFIG,
) -> None:
    """Sign a run off as its month's figure of record. A second signer joins the first."""
    import pyarrow.compute as pc

    from store import audit
    from tasks.aggregate.measures import booked_total
    from tasks.provenance import author
    from tasks.publish.material import lacking

    store = store_of(config)
    found = audit.to_sign(store, run)
    manifest = found.manifest
    book = found.table("reserves").filter(pc.field("level") == "book")
    total = booked_total(book, store.parameters(manifest.parameters).booked_model)
    lacks = None
    if total and not total["complete"]:
        # A run of an older release does not say what.
        lacks = lacking(total) if total["lacks"] else "it lacks some origins or their errors."
    entry = audit.approve(found, author(by), reason, lacks)
    history = store.history(found.as_of)
    instead = f", in place of {entry['replaces']}" if entry["replaces"] else ""
    approved = f"approved by {audit.signers(history.signatures)}"
    echo(f"{found.id} is the figure of record for {found.as_of}{instead}, {approved}.", result=True)
    if total:
        version = manifest.parameter_version
        echo(f"Reserve {total['reserve']:,.0f}, parameters {version}", result=True)
    if lacks:
        echo_notes([f"the figure that you signed is not complete: {lacks}"])
    if found not in history.regular:
        echo_notes([f"this run is a what-if, made with --params {manifest.params}."])
    echo_notes(store.stale_openings(found))
    echo(f"Audit chain head: {entry['hash']}", result=True)


def verify(
    head: Annotated[
        str | None, Option(help="A head from a report, which the chain must hold.")
    ] = None,
    config: ConfigPath = CONFIG,
) -> None:
    """Check every stored file's hash, and the log's chain."""
    from store import audit, log

    store = store_of(config, check=False)
    if not store.root.is_dir():
        raise StoreError(f"There is no store at {store.root}. `ladderflow run` makes one.")
    faults = list(audit.verify(store, head))
    for path, fault in faults:
        echo(f"{path.relative_to(store.root).as_posix()}: {fault}", "red", result=True)
    if faults:
        raise Exit(1)
    entries = log.read(store.log)
    newest = entries[-1]["hash"] if entries else "none"
    echo(f"Intact. Runs: {len(store.runs())}. Audit chain head: {newest}", result=True)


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
