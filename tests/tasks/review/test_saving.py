"""What a review writes into the configuration leaves the rest of the file as it is."""

import pytest

from schemas.yaml_file import parse_yaml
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
