"""The backtest flow."""

from datetime import date
from pathlib import Path

from prefect import flow

from flows.progress import progress
from schemas.config import Config
from schemas.parameters import Parameters
from tasks.backtest.scoring import Scored
from tasks.backtest.task import predict, rewind, score


@flow(name="backtest", persist_result=False)
def backtest(
    config: str = "ladderflow.yaml",
    as_of: list[date] | None = None,
    models: list[str] | None = None,
    positive: bool = False,
    learn: str | None = None,
    out: str | None = None,
) -> Scored:
    """Value the book at earlier dates, with no sight of later data, and score each model."""
    path = Path(config).resolve()
    settings = Config.load(path)
    wanted = Parameters.parse({"models": models or list(settings.models)}, "backtest").models
    given = settings.canonical() | {"models": wanted | settings.models}
    parameters = Parameters.parse(given, "backtest")

    progress("Reading the claims")
    now, earlier = rewind(settings, path.parent, sorted(set(as_of or [])))
    cases = []
    for model in wanted:
        for then in earlier:
            progress(name := f"{model} at {then.calendar.as_of}")
            cases.append(predict.with_options(name=name)(then, now, model, parameters, positive))
    progress("Scoring")
    folder = Path(out) if out else path.parent / "backtest"
    return score(cases, now, settings, folder, Path(learn) if learn else None, positive)
