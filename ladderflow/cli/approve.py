"""The command that signs a run off."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ladderflow.cli.options import CONFIG, ConfigPath, Reason, store_of
from ladderflow.cli.output import echo, echo_notes

if TYPE_CHECKING:
    from store.store import Run, Store

SIGNED = {  # the columns of the book's row in each table that a signature states
    "reserves": {"reserve": "reserve", "se": "standard error"},
    "provisions": {"provision": "provision"},
    "net": {"net": "net unpaid claims"},
    "net_provisions": {"provision": "net provision"},
}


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
    figures, lacks = _figures(found), _lacks(found)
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


def _figures(run: "Run") -> dict[str, float]:
    """The booked totals of the book, by the names that the signer is shown."""
    figures: dict[str, float] = {}
    for table, names in SIGNED.items():
        row = _booked(run, table)
        figures |= {
            name: round(amount, 2)
            for column, name in names.items()
            if isinstance(amount := row.get(column), float) and amount == amount
        }
    return figures


def _lacks(run: "Run") -> str | None:
    from tasks.publish.material import lacking

    total = _booked(run, "reserves")
    if not total or total["complete"]:
        return None
    # A run of an older release does not say what.
    return lacking(total) if total["lacks"] else "it lacks some origins or their errors."


def _booked(run: "Run", name: str) -> dict[str, object]:
    import pyarrow.compute as pc

    from tasks.aggregate.measures import booked_total

    model = run.store.parameters(run.manifest.parameters).booked_model
    rows = run.table(name).filter(pc.field("level") == "book")
    if name == "reserves":
        return booked_total(rows, model)
    return next((row for row in rows.to_pylist() if row.get("model", model) == model), {})
