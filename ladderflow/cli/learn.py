"""Learn a benchmark for the model `credibility`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ladderflow.cli.options import CONFIG, AsOfOption, ConfigPath
from ladderflow.cli.output import echo, status


def benchmark(
    file: Annotated[Path, Argument(help="Where to write it.")],
    config: ConfigPath = CONFIG,
    as_of: AsOfOption = None,
) -> None:
    """Learn a benchmark for `credibility` from the book, as it stood at its last period end."""
    import yaml

    from ladderflow.claims import rejections
    from schemas.calendar import month_end
    from schemas.config import Config
    from schemas.periods import parse_as_of
    from store import files
    from tasks.benchmarks.learning import learn
    from tasks.ingest.read import read_source
    from tasks.ingest.step4_cut.cut import cut
    from tasks.segment.split import split

    settings = Config.load(config)
    day = parse_as_of(as_of, settings.year_end or 12) if as_of else settings.as_of
    with (
        status("Learning"),
        read_source(settings.source, config.parent, day, settings.year_end) as ledger,
    ):
        book = cut(ledger, day, settings.grain)
        segments = split(book.triangles, book.calendar, book.monthly)
        if book.calendar.elapsed < 1 and all(segment.has_period_ends for segment in segments):
            book = cut(ledger, month_end(book.calendar.start(0) - 1), book.calendar.grain)
            segments = split(book.triangles, book.calendar, book.monthly)
    unread = rejections(book)
    for segment, messages in unread.items():
        echo(f"Left out: {segment}: {messages[0]}", "yellow")
    sound = [segment for segment in segments if segment.name not in unread]
    learned = learn(sound, settings.origin_basis, file.stem, settings.title)
    text = yaml.safe_dump(learned.model_dump(), sort_keys=False, default_flow_style=None, width=100)
    files.write(file, text.encode())
    members = ", ".join(f"{name} ({line.members})" for name, line in learned.lines.items())
    echo(f"Learned from {learned.learned_on}: {members}.")
    echo(f"To use it, set the option `benchmark` of `credibility` to {file}.")
