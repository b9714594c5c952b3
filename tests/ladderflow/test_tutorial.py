"""The commands of the tutorial and of the guides print what those pages show."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.books import ROOT

PAGES = [ROOT / "docs" / "tutorial.md", *sorted(ROOT.glob("docs/guides/*.md"))]


def as_pattern(shown):
    """Spaces may differ, since the columns widen with a path or a name."""
    parts = (r"\s+".join(map(re.escape, part.split())) for part in shown.split("..."))
    return re.compile(r"\s*" + ".*?".join(parts) + r"\s*", re.DOTALL)


@pytest.mark.server
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_shows_what_its_commands_print(tmp_path, monkeypatch, terminal, page):
    monkeypatch.chdir(tmp_path)
    for path in (ROOT / "examples" / "monthly").glob("*.csv"):
        shutil.copy(path, tmp_path)
    config, commands = tmp_path / "ladderflow.yaml", 0
    text = page.read_text("utf-8")
    for kind, block in re.findall(r"```(console|yaml)\n(.*?)```", text, re.DOTALL):
        if kind == "yaml":
            keys = yaml.safe_load(config.read_text()) | yaml.safe_load(block)
            config.write_text(yaml.safe_dump(keys, sort_keys=False))
        for step in re.split(r"(?m)^\$ ", block)[1:]:
            command, _, shown = step.partition("\n")
            if not command.startswith("ladderflow "):
                subprocess.run(command, shell=True, check=True)
                continue
            status, printed = terminal(*shlex.split(command)[1:])
            assert status == int("INCOMPLETE" in shown), printed
            assert as_pattern(shown).fullmatch(printed), f"{command}\n{printed}"
            commands += 1
    assert commands


@pytest.fixture
def terminal(cli, monkeypatch):
    """Results and messages come on two streams, which a terminal shows as one."""

    def run(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", sys.stdout)
            done = cli(*arguments)
        return done.status, done.out

    return run


def test_every_link_of_the_manual_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
        return {re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings}

    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("deployments/*.md")]:
        for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, link))
    assert not broken
