"""The validation stage as a Prefect task."""

import pandas as pd

from schemas.parameters import Parameters
from store import versions
from store.draft import Draft
from tasks.engine import stage
from tasks.ingest.stage import ingested_book
from tasks.ingest.step3_load.ledger import NO_SEGMENT
from tasks.validate.names import require_known
from tasks.validate.verdict import failures


@stage
def validate(draft: Draft, parameters: Parameters) -> dict[str, str]:
    """Check the triangles, and version the parameters if they are usable. Returns failures."""
    from tasks.validate import run  # Great Expectations loads while Prefect's server starts

    book, intent = ingested_book(draft), draft.request
    require_known(parameters, book)
    checks = run.validate(book, parameters.checks, _history(draft))
    draft.put_tables({"checks": checks})
    version = versions.register(draft.store, parameters, intent.author, intent.reason)
    draft.update(parameters=version["sha256"], parameter_version=version["version"])
    # Whatever the tolerance, a segment with nothing to fit must not drop out of the book unseen.
    empty = set(book.segments) - {*book.triangles["segment"].unique(), NO_SEGMENT}
    return dict.fromkeys(empty, "None of its rows can be read.") | failures(checks, book.segments)


def _history(draft: Draft) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """The previous date's triangles as they were then, and as today's data gives them.

    If there is no previous date, the last run at this date is compared instead.
    """
    store, manifest = draft.store, draft.manifest
    same_date = [run for run in store.runs() if run.as_of == manifest.as_of]
    if manifest.opening:
        then, now = store.run(manifest.opening), manifest.restated or manifest.triangles
    elif same_date and not manifest.parent:  # a rerun is there to take in corrections
        then, now = same_date[-1], manifest.triangles
    else:
        return None
    return then.table("triangles").to_pandas(), store.triangles(now).to_pandas()
