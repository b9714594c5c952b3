"""What a review writes into the configuration leaves the rest of the file as it is."""

import os
import tempfile
from pathlib import Path

import pytest

from schemas.yaml_file import parse_yaml
from store import files
from tasks.review import saving


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_saving_keeps_the_layout_and_spares_an_alias(ending):
    before = """\
segments:
    007:
        judgment: &usual
        - {line: a,   tail: 1.1}   # ours
        - line: b
          tail: 1.2

    # The other
    South:
        judgment: *usual
# schedule:
schedule: {business_day: 3}
"""
    old = parse_yaml(before, "the file")
    new = old | {
        "segments": old["segments"]
        | {"South": {"judgment": [*old["segments"]["007"]["judgment"], {"tail": 1.3}]}}
    }
    after = saving.rewritten(before.replace("\n", ending).encode(), old, new, "Why\nnot").decode()
    assert parse_yaml(after, "the file") == new and after.count(ending) == after.count("\n")
    assert after.replace(ending, "\n").startswith(
        before[: before.index("        judgment: *")].replace(" &usual", "")
    )
    assert after.replace(ending, "\n").endswith(
        "- tail: 1.3\n" + before[before.index("# schedule") :]
    )


def test_saving_changes_no_other_line_whatever_its_style():
    before = """\
models: [
  mack,  # for the auditor
  gmcl,
]
judgment:
    -   exclude: [
            {origin: 2016},  # fire
            {origin: 2017},  # flood
        ]
segments:
  North:
      judgment:
        -   line: a
            tail: 1.02  # market study
"""
    old = parse_yaml(before, "the file")
    entries = [{"line": "a", "tail": 1.03}, {"line": "b", "factors": {"1": 2}}]
    new = old | {"models": ["mack", "gmcl", "bf"], "segments": {"North": {"judgment": entries}}}
    after = saving.rewritten(before.encode(), old, new, "Review").decode()
    assert parse_yaml(after, "the file") == new and "# for the auditor" in after
    assert (
        before[before.index("judgment") : before.index("            tail")]
        + "            # Review\n"
        in after
    )


@pytest.mark.parametrize("names", [("1.1", "1.10"), ("01", "1"), ("true", "True"), ("1e3", "1000")])
@pytest.mark.parametrize("listed", [1, 2])
def test_names_that_look_like_one_number_and_a_title_like_no_date(names, listed):
    entries = "".join(f"  {name}:\n    judgment:\n      - tail: 1.10\n" for name in names[:listed])
    before = f"title: 2024-13-01\nsegments:\n{entries}"
    old = parse_yaml(before, "the file")
    judgment = {"judgment": [{"line": names[0], "tail": 1.25}]}
    new = old | {"segments": old["segments"] | {names[1]: judgment}}
    after = saving.rewritten(before.encode(), old, new, "").decode()
    assert parse_yaml(after, "the file") == new
    assert after.startswith(f"title: 2024-13-01\nsegments:\n  {names[0]}:")


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="it acts as other users")
@pytest.mark.parametrize("user", [0, 4322])
def test_a_colleagues_file_keeps_its_owner_group_and_permissions(user):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        (path := Path(folder, "ladderflow.yaml")).write_text("a longer old text")
        os.chown(path, 4321, 0)
        path.chmod(0o664)
        os.seteuid(user)
        try:
            files.overwrite(path, b"new")
        finally:
            os.seteuid(0)
        found = path.stat()
        assert (found.st_uid, found.st_gid, found.st_mode & 0o777) == (4321, 0, 0o664)
        assert [own.read_bytes() for own in Path(folder).iterdir()] == [b"new"]
