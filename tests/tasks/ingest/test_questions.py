"""Every question of every test file can be answered, by the settings that its message prints."""

import os
import pty
import select
import subprocess
import sys

import pytest

from schemas.yaml_file import read_yaml
from tests.books import DATA
from tests.questions import outcome, readings
from tests.six_years import wide

FILES = DATA / "files"
# No setting can mend these: they are no claims, or a row of theirs must be corrected.
BEYOND_SETTINGS = {
    "amount_over_limit.csv": "row 2: paid '1000000000000000001' is not below the limit",
    "merged_2000.xlsx": "row 3: it has no amount. Enter one, or 0.",
    "uncalculated_formula.xlsx": "not calculated: open the workbook and save it",
    "titles_100.csv": "Remove the rows above it, or give the table's place as `source.range`",
    **dict.fromkeys(
        ["premium_file.csv", "premium_in_thousands.csv", "premium_plain.csv"], "found no column"
    ),
}
PATIENCE = 120  # seconds


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.name for path in FILES.iterdir()))
def test_each_answer_leads_to_a_reading_within_three_questions(name):
    if name in BEYOND_SETTINGS:
        found = outcome(FILES / name, {})
        assert BEYOND_SETTINGS[name] in str(found) and "--set" not in str(found)
    else:
        assert all(len(book.triangles) for book in readings(FILES / name))


def on_a_terminal(folder, file, typed):
    """Run `init` on a pseudo-terminal, and type a line at each prompt. Its status and screen."""
    ours, theirs = pty.openpty()
    command = [sys.executable, "-c", "from ladderflow.cli import main; main()", "init", str(file)]
    screen, typed, prompts = "", iter(typed), 0
    with subprocess.Popen(command, cwd=folder, stdin=theirs, stdout=theirs, stderr=theirs) as init:
        os.close(theirs)
        try:
            while select.select([ours], [], [], PATIENCE)[0]:
                screen += os.read(ours, 65536).decode(errors="replace")
                if screen.count("Type 1 to") > prompts:
                    prompts += 1
                    os.write(ours, f"{next(typed)}\n".encode())
        except OSError:  # the terminal has closed
            init.wait(PATIENCE)
        finally:
            init.kill()
            os.close(ours)
    return init.returncode, screen


@pytest.mark.slow
def test_init_asks_on_a_terminal_and_writes_the_answers(tmp_path, write):
    path = write({"Blip": wide(""), "Zorg": wide("", "ultimate")})
    status, screen = on_a_terminal(tmp_path, path, ["nine", "1"])
    assert status == 0 and screen.count("Type 1 to") == 2 and "looks like the reported" in screen
    source = read_yaml(tmp_path / "ladderflow.yaml")["source"]
    assert [held.split(": ")[1] for held in map(source["holds"].get, ("Blip", "Zorg"))] == [
        "paid",
        "reported",
    ]
    given = {key: value for key, value in source.items() if key != "path"}
    assert len(readings(path, {"source": given})) == 1


@pytest.mark.slow
def test_no_answer_writes_nothing(tmp_path):
    status, screen = on_a_terminal(tmp_path, FILES / "row_id.csv", [""])
    assert status == 2 and "nothing was written" in screen
    assert not list(tmp_path.iterdir())


def test_elsewhere_init_exits_with_the_choices(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli("init", FILES / "row_id.csv")
    assert done.status == 2 and "1. " in done.err and "--set" in done.err
    assert not list(tmp_path.iterdir())
