"""The stages that a month-end run and a rerun share."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Self

from httpx import HTTPError
from prefect.client.orchestration import get_client
from prefect.runtime import deployment, flow_run
from prefect.states import Failed

from flows.progress import progress
from flows.runners import task_runner
from flows.server import shared_with_workers
from flows.stopping import leave_ctrl_c_to_serve
from flows.time_limit import step
from schemas.config import Config
from schemas.errors import LadderflowError, StoreError
from store import draft as drafts
from store import policy, versions
from store.draft import Draft
from store.queue import RunLock
from store.store import Run, Store
from tasks import provenance
from tasks.aggregate.task import aggregate
from tasks.fit.task import SegmentsFailed, fit, plan
from tasks.ingest.task import ingest_when_arrived
from tasks.publish.task import publish
from tasks.validate.task import validate


class IncompleteRun(LadderflowError):
    """The run was published, but some of its segments failed."""

    def __init__(self, message: str, run: str = "") -> None:
        super().__init__(message)
        self.run = run


@dataclass(frozen=True, slots=True)
class Setup:
    """A configuration, with the folder that its paths start from, and its store."""

    config: Config
    folder: Path
    store: Store

    @classmethod
    def load(cls, path: str) -> Self:
        """Read the configuration, and open or create its store."""
        file = Path(path).resolve()
        config = Config.load(file)
        return cls(config, file.parent, Store.open(file.parent / config.store, create=True))


def value_book(
    setup: Setup,
    as_of: date | None,
    reason: str | None,
    version: str | None,
    *,
    parent: str | None = None,
    resumed: Draft | None = None,
    forced: Sequence[str] = (),
    scheduled: bool = False,
) -> Run:
    """Run every stage for one as-of date, after any other run of the book has ended."""
    config, store = setup.config, setup.store
    parameters = config.parameters
    if version:
        stored = versions.find(store, version)
        version, parameters = stored["version"], store.parameters(stored["sha256"])
    request = {"reason": reason, "parent": parent, "params": version, "scheduled": scheduled}
    request["resumed"] = resumed.request.run if resumed else None

    def waiting(problem: str) -> None:
        name_flow_run(config, f"{as_of}, waiting: {problem}")

    leave_ctrl_c_to_serve()
    author, runner = provenance.author(), config.runner
    policy.adopt(store, policy.Policy.of(config.approval, setup.folder), author, reason)
    lock = RunLock(store, waiting=lambda: progress("Waiting for another run of this book"))
    with lock, drafts.start(store, as_of, author, login=provenance.login(), **request) as draft:
        if as_of:
            name_flow_run(config, str(as_of))
        on_wait = waiting if deployment.id else None
        with step("Reading the claims", runner, config.schedule.wait_minutes if on_wait else 0):
            ingest_when_arrived(
                draft, config, setup.folder, lock, on_wait, parameters.claims_wanted
            )
        name_flow_run(config, draft.manifest.run)
        with step("Validating", runner):
            invalid = validate(draft, parameters)
        with step("Fitting", runner):
            work = plan(draft, list(invalid), list(forced), resumed)
            crashed = _fit(draft, work.batches, config)
        with step("Aggregating", runner):
            aggregate(draft, invalid | crashed, work.reasons)
        with step("Writing the report", runner):
            run = store.run(publish(draft))
    if resumed:
        resumed.discard()
    for lost in drafts.abandoned(store) if scheduled else ():
        if lost.request.scheduled and lost.as_of == as_of:  # this run has made up for it
            lost.discard()
    return run


def flow_result(runs: Sequence[Run]) -> Any:
    """What a flow returns: the last run's id, or a Failed state if any is incomplete."""
    message = " ".join(
        f"{run.id} is incomplete. Failed segments ({len(failed)}): {', '.join(failed[:20])}."
        for run in runs
        if (failed := run.manifest.failed)
    )
    if message:
        return Failed(message=message, data=IncompleteRun(message, runs[-1].id))
    return runs[-1].id


def _fit(draft: Draft, batches: list[list[str]], config: Config) -> dict[str, str]:
    """Fit all batches. Returns the segments whose task died before it could record anything."""
    crashed: dict[str, str] = {}
    if not batches:
        return crashed
    total, done = sum(map(len, batches)), 0
    local = config.runner.kind != "threads" and not config.runner.address
    with (
        shared_with_workers() if local else nullcontext(),
        task_runner(config.runner, sampling=bool(draft.manifest.seeds)) as runner,
    ):
        futures = {}
        for number, names in enumerate(batches, start=1):
            label = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
            # Prefect reads braces in a name as a template.
            name = f"fit {label}".replace("{", "{{").replace("}", "}}")
            arguments = {"draft": draft, "batch": number, "segments": names}
            futures[runner.submit(fit.with_options(task_run_name=name), arguments)] = names
        for future, names in futures.items():
            try:
                future.result()
            except SegmentsFailed:
                pass  # the checkpoint has the reasons
            except StoreError:
                raise
            except Exception as error:  # whatever broke, the other batches are still published
                reason = f"Its task broke off ({error!r}). Try `ladderflow rerun`."
                crashed |= dict.fromkeys(names, reason)
            done += len(names)
            progress(f"Fitting: {done} of {total} done")
    return crashed


def name_flow_run(config: Config, detail: str) -> None:
    """Name this flow run in Prefect's UI. The UI is only a view, so a fault there fails no run."""
    with suppress(HTTPError), get_client(sync_client=True) as client:
        client.set_flow_run_name(flow_run.id, f"{config.title} {detail}")


def is_named(run: Any, config: Config) -> bool:
    """Whether `name_flow_run` has replaced the random name that a flow run starts with."""
    return bool(run.name.startswith(config.title))
