"""The commands of the audit trail."""

from typing import Annotated

from typer import Exit, Option

from ladderflow.cli.options import CONFIG, ConfigPath, Form, Format, Reason, RunName, store_of
from ladderflow.cli.output import print_table, say, status
from schemas.errors import StoreError


def approve(
    run: RunName,
    by: Annotated[
        str | None, Option(help="Who signs; by default LADDERFLOW_USER, or else the login name.")
    ] = None,
    reason: Reason = None,
    config: ConfigPath = CONFIG,
) -> None:
    """Sign a complete run off as its month's figure of record."""
    from store import audit
    from tasks.provenance import author

    entry = audit.approve(store_of(config).run(run), author(by), reason)
    instead = f", in place of {entry['replaces']}" if entry["replaces"] else ""
    say(
        f"{entry['run']} is the figure of record for {entry['as_of']}{instead}, approved by "
        f"{entry['author']}.",
        result=True,
    )
    say(f"Audit chain head: {entry['hash']}", result=True)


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
        say(f"{path.relative_to(store.root).as_posix()}: {fault}", "red", result=True)
    if faults:
        raise Exit(1)
    entries = log.read(store.log)
    say(
        f"Intact. Runs: {len(store.runs())}. "
        f"Audit chain head: {entries[-1]['hash'] if entries else 'none'}",
        result=True,
    )


def reproduce(run: RunName, config: ConfigPath = CONFIG, form: Form = Format.TABLE) -> None:
    """Recompute a run from the store alone, and compare."""
    from tasks import provenance
    from tasks.audit.reproduce import reproduce as recompute

    found = store_of(config).run(run)
    with status(f"Recomputing {found.id}"):
        tables = recompute(found)
    print_table(tables, form, tidy=True)
    then, now = (
        libraries | {"code": code[:12]}
        for libraries, code in (
            (found.manifest.libraries, found.manifest.code),
            (provenance.libraries(), provenance.code_version()),
        )
    )
    for name in (name for name in then if then[name] != now.get(name)):
        say(
            f"Note: the run used {name} {then[name]}, and this is "
            f"{now.get(name, 'not installed')}.",
            "yellow",
        )
    different = (tables["result"] == "different").any()
    say(f"{found.id} {'is NOT' if different else 'is'} reproduced.", "bold")
    raise Exit(int(different))
