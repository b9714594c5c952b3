"""Find the flow runs whose process was killed. Prefect would show them as running for ever."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Crashed

from flows.notify import alert
from flows.pipeline import Setup
from store import queue

MESSAGE = "Its process was killed. `ladderflow status` shows what is still owed."


@contextmanager
def watched(setup: Setup) -> Iterator[None]:
    """Report the runs that were lost, and mark this one as under way while the block runs."""
    report_lost(setup)
    with queue.under_way(setup.store, flow_run.id):
        yield


def report_lost(setup: Setup, suspects: Iterable[UUID] = ()) -> list[str]:
    """Mark each lost flow run as crashed, and notify. Returns a sentence for each.

    `suspects` are runs that may have been killed before they could leave a mark in the store.
    """
    news = []
    with get_client(sync_client=True) as client:
        for lost in queue.take_lost(setup.store, map(str, suspects)):
            name = f"The run {lost}"
            with suppress(ObjectNotFound, ValueError):  # a colleague's server knows it
                run = client.read_flow_run(UUID(lost))
                if run.state and run.state.is_final():  # a worker saw it die, and has notified
                    continue
                name = run.name
                client.set_flow_run_state(run.id, Crashed(message=MESSAGE), force=True)
            news.append(f"{name}: Crashed. {MESSAGE}")
            alert(setup.config.schedule, "run: Crashed", news[-1])
    return news
