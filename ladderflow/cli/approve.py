"""The command that signs a run off."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ladderflow.cli.options import CONFIG, ConfigPath, Reason, store_of
from ladderflow.cli.output import echo, echo_notes

if TYPE_CHECKING:
    from store.store import Run, Store

READ = ("reserves", "ranges", "totals", "provisions", "net", "net_ranges", "net_provisions")


def approve(
    run: Annotated[
        str, Argument(help="A run's id or number, a month for its newest run, or `latest`.")
    ],
    by: Annotated[
        str | None, Option(help="Who signs; by default LADDERFLOW_USER, or else the login name.")
    ] = None,
    key: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your SSH key. A book with `approval` needs it."),
    ] = None,
    reason: Reason = None,
    config: ConfigPath = CONFIG,
) -> None:
    """Sign a run off as its month's figure of record. A second signer joins the first."""
    from store import approving
    from tasks.provenance import author

    store = store_of(config)
    found = approving.to_sign(store, run)
    _adopt_policy(store, config, reason)
    figures, lacks = _figures(found)
    stated = ", ".join(f"{name} {amount:,.0f}" for name, amount in figures.items())
    stated = f"{stated.capitalize() or 'No total'}, parameters {found.entry['version']}"
    if key:
        echo(f"Signing {found.id}, made by {found.manifest.author}. {stated}")
        entry = approving.sign(found, key, figures, by=by, reason=reason, lacks=lacks)
    else:
        entry = approving.approve(found, author(by), reason, lacks)
    history = store.history(found.as_of)
    if history.is_approved(found):
        instead = f", in place of {entry['replaces']}" if entry["replaces"] else ""
        record = f"{found.id} is the figure of record for {found.as_of}{instead}"
        echo(f"{record}, {history.sign_off(found)}.", result=True)
    else:
        echo(f"Signed. {found.id} is still {history.sign_off(found)}.", result=True)
    echo(stated, result=True)
    if lacks:
        echo_notes([f"the figure that you signed is not complete: {lacks}"])
    if params := found.manifest.params:
        kind = "was" if found in history.regular else "is a what-if,"
        echo_notes([f"this run {kind} made with --params {params}, not with the configuration."])
    echo_notes(store.stale_openings(found))
    echo(f"Audit chain head: {entry['hash']}", result=True)


def _adopt_policy(store: "Store", config: Path, reason: str | None) -> None:
    """Only `approval` is read, so that a mistake in another setting holds up no signature."""
    from schemas.approval import Approval
    from schemas.config import Config
    from schemas.errors import InputError, suggest
    from schemas.yaml_file import read_yaml
    from store import policy
    from tasks.provenance import author

    given = read_yaml(config)
    for name in (name for name in given if name not in Config.model_fields):
        # A mistyped `approval` must not pass for a book without one.
        raise InputError(f"{config}: unknown key '{name}'. {suggest(name, Config.model_fields)}")
    own = given.get("approval")
    approval = None if own is None else Approval.parse(own, f"{config}, approval")
    known = len(policy.changes(store))
    policy.adopt(store, policy.Policy.of(approval, config.resolve().parent), author(), reason)
    echo_notes(policy.changes(store)[known:])


def _figures(run: "Run") -> tuple[dict[str, float], str | None]:
    """The booked totals of the book, by the names that the signer is shown; and what they lack."""
    from tasks.publish.balance_sheet import BalanceSheet
    from tasks.publish.content import Content
    from tasks.publish.material import lacking
    from tasks.publish.reinsurance import Reinsurance

    content = Content.of_run(run.store, run.manifest, {name: run.table(name) for name in READ})
    total, net, sheet = content.book or {}, Reinsurance(content), BalanceSheet(content).book
    figures = {"reserve": total.get("reserve"), "standard error": total.get("se")}
    figures["provision"] = sheet["provision"] if sheet else None
    if net.book:
        figures["net unpaid claims"] = net.book.net
        figures["net provision"] = net.sheet.book["provision"] if net.sheet.book else None
    known = {
        k: round(float(own), 2) for k, own in figures.items() if own is not None and own == own
    }
    if not total or total["complete"]:
        return known, None
    # A run of an older release does not say what.
    has_words = isinstance(total["lacks"], str)
    return known, lacking(total) if has_words else "it lacks some origins or their errors."
