"""The commands that read a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from ladderflow.cli.options import (
    CONFIG,
    ConfigPath,
    Format,
    FormatOption,
    RunName,
    TableName,
    store_of,
)
from ladderflow.cli.output import echo, echo_net, print_table

if TYPE_CHECKING:
    from store.store import Store

params = Typer(help="Parameter versions.", no_args_is_help=True)
Version = Annotated[str, Argument(help="A version, such as v2, or `latest`.")]
SHOWN = 25  # rows of each section of a difference


def runs(config: ConfigPath = CONFIG, form: FormatOption = Format.TABLE) -> None:
    """List the runs, oldest first."""
    import pandas as pd

    from tasks.aggregate.measures import booked_total

    store, rows = store_of(config), []
    signed = {h.of_record.id: h.signers for h in store.histories() if h.approvals}
    for run in store.runs():
        manifest = run.manifest
        model = store.parameters(manifest.parameters).booked_model
        total = booked_total(run.table("totals"), model)
        row: list[object] = [run.id, run.as_of, "incomplete" if manifest.failed else "complete"]
        row += [total.get("reserve"), total.get("stated_se"), manifest.parameter_version]
        row += [manifest.parent, signed.get(run.id), f"{manifest.started:%Y-%m-%dT%H:%M:%SZ}"]
        rows.append([*row, manifest.author, manifest.reason])
    columns = "run as_of status reserve se parameters parent approved_by started author reason"
    print_table(pd.DataFrame(rows, columns=columns.split()), form, tidy=True)
    echo_broken_off(store)


def echo_broken_off(store: "Store") -> None:
    """Name the runs whose process was killed."""
    from store.draft import abandoned

    for draft in abandoned(store):
        if draft.request.scheduled and not draft.has_begun:  # it only waited, and is still owed
            continue
        remedy = f"`ladderflow rerun {draft.number}` resumes it."
        kind = ", a what-if," if draft.request.params else ""
        echo(f"Run {draft.request.run}{kind} crashed or broke off. {remedy}", "yellow")


def show(
    run: RunName = "latest",
    table: TableName = "reserves",
    segment: Annotated[list[str] | None, Option(help="Only this segment. Repeatable.")] = None,
    config: ConfigPath = CONFIG,
    form: FormatOption = Format.TABLE,
) -> None:
    """Print one of a run's tables."""
    from schemas.errors import InputError, suggest

    found = store_of(config).run(run)
    manifest, frame = found.manifest, found.table(table).to_pandas()
    known = {*manifest.segment_keys, *manifest.failed}
    for name in (name for name in segment or [] if name not in known):
        raise InputError(f"{found.id} has no segment '{name}'. {suggest(name, known)}")
    if segment and "segment" in frame:
        frame = frame[frame["segment"].isin(segment)]
    if table in ("reserves", "net") and not segment:
        net, ranges = (found.table(name).to_pandas() for name in ("net", "net_ranges"))
        echo_net(net, ranges, result=form is Format.TABLE)
    print_table(frame, form, tidy=True)
    state = f", INCOMPLETE (failed segments: {len(manifest.failed)})" if manifest.failed else ""
    version, report = manifest.parameter_version, found.folder / "report.html"
    echo(f"Run {found.id}, parameters {version}{state}. Report: {report}", "dim")
    if (history := found.store.history(found.as_of)).required and not history.is_approved(found):
        echo(f"This run is no figure of record. It is {history.sign_off(found)}.", "yellow")


def report(
    run: RunName = "latest",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default, the run's id with .html.")
    ] = None,
    config: ConfigPath = CONFIG,
) -> None:
    """Write a copy of a run's report, whose first page names those who approved it."""
    from schemas.errors import InputError
    from store import files
    from tasks.publish.signed import with_signers

    found = store_of(config).run(run)
    out = out or Path(f"{found.id}.html")
    if out.suffix.lower() not in (".html", ".htm") or found.store.root in out.resolve().parents:
        raise InputError(f"--out must be an .html file outside the store, and not {out}.")
    files.write(out, with_signers(found))
    echo(f"Wrote {out}. The run is {found.store.history(found.as_of).sign_off(found)}.")


def diff(
    before: RunName, after: RunName, config: ConfigPath = CONFIG, form: FormatOption = Format.TABLE
) -> None:
    """Show what changed between two runs in data, parameters, factors and reserves."""
    from tasks.audit.difference import difference

    store = store_of(config)
    changes = difference(store.run(before), store.run(after))
    if form is not Format.TABLE or changes.empty:
        return print_table(changes, form)
    for section, rows in changes.groupby("section", sort=False):
        cut = f", of which the largest {SHOWN}" if len(rows) > SHOWN else ""
        echo(f"{str(section).capitalize()}: {len(rows):,} changed{cut}", "bold", result=True)
        by_size = rows["change"].abs().sort_values(ascending=False, kind="stable")
        largest = by_size.index[:SHOWN].sort_values()
        print_table(rows.loc[largest].drop(columns="section").infer_objects(), form, tidy=True)
        echo("", result=True)
    return None


@params.command("log")
def params_log(config: ConfigPath = CONFIG, form: FormatOption = Format.TABLE) -> None:
    """List the parameter versions, with the runs that used each."""
    import pandas as pd

    store = store_of(config)
    versions, used = store.events("parameters"), store.events("run")
    for entry in versions:
        entry["runs"] = " ".join(run["run"] for run in used if run["version"] == entry["version"])
    columns = ["version", "time", "author", "parent", "reason", "runs", "sha256"]
    frame = pd.DataFrame(versions, columns=columns)
    print_table(frame.drop(columns="sha256") if form is Format.TABLE else frame, form)


@params.command("diff")
def params_diff(
    before: Version, after: Version, config: ConfigPath = CONFIG, form: FormatOption = Format.TABLE
) -> None:
    """Show each key that differs between two versions."""
    import pandas as pd

    from store import versions

    store = store_of(config)
    old, new = (versions.find(store, name)["sha256"] for name in (before, after))
    changes = versions.changes(store, old, new)
    print_table(pd.DataFrame(changes, columns=["key", "before", "after"]), form)
