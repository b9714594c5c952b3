"""The tutorial's commands print what it shows."""

import re
import shlex
import shutil

import pytest
import yaml

from tests.books import ROOT


def as_pattern(shown):
    """Spaces may differ, since the columns widen with a path or a name."""
    parts = (r"\s+".join(map(re.escape, part.split())) for part in shown.split("..."))
    return re.compile(r"\s*" + ".*?".join(parts) + r"\s*", re.DOTALL)


@pytest.mark.server
def test_the_tutorial(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    for path in (ROOT / "examples" / "monthly").glob("*.csv"):
        shutil.copy(path, tmp_path)
    config, commands = tmp_path / "ladderflow.yaml", 0
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for kind, block in re.findall(r"```(console|yaml)\n(.*?)```", text, re.DOTALL):
        if kind == "yaml":
            keys = yaml.safe_load(config.read_text()) | yaml.safe_load(block)
            config.write_text(yaml.safe_dump(keys, sort_keys=False))
        for step in block.split("$ ladderflow ")[1:]:
            command, _, shown = step.partition("\n")
            done = cli(*shlex.split(command))
            # Results and messages come on two streams, which a terminal shows as one.
            printed = (done.err + done.out, done.out + done.err)
            assert done.status == 0 and shown
            assert any(map(as_pattern(shown).fullmatch, printed)), f"{command}\n{printed[0]}"
            commands += 1
    assert commands > 10
