"""Amounts in different units are never added, or set against each other."""

import pytest

from ladderflow.claims import read_whole
from schemas.errors import InputError
from tests.six_years import CELLS, PAID, REPORTED, ROWS, ULTIMATES, wide


def test_a_scale_must_bring_all_to_one_unit(latest, write):
    sheets = {"A": wide("Paid in thousands"), "B": wide("Paid in millions", "ultimate")}
    for scale, remedy in (({"A": 1000}, "B: 1000000}"), ({"B": 10**6}, "A: 1000}")):
        with pytest.raises(InputError, match=remedy):
            latest(sheets, scale=scale)
    with pytest.raises(InputError, match="cannot be added"):
        latest(sheets, scale={"paid": 1000})
    assert latest(sheets, scale={"B": 1000}) == {"paid": PAID + 1000 * REPORTED}
    overruled = read_whole(write(sheets), {"source": {"scale": {"A": 1, "B": 1}}})
    assert "taken at its word" in overruled.notes[0]


def test_a_premium_in_thousands_is_not_set_against_claims_in_units(write, tmp_path):
    path, premium = write(CELLS.assign(paid=ROWS["total"])), tmp_path / "premium.csv"
    premium.write_text("origin,premium (000s)\n" + "".join(f"{year},2\n" for year in ULTIMATES))
    with pytest.raises(InputError, match="counts in 1,000s"):
        read_whole(path, {"source": {"premium": str(premium)}})
    scaled = {"path": str(premium), "scale": {"premium": 1000}}
    assert set(read_whole(path, {"source": {"premium": scaled}}).triangles["premium"]) == {2000}


@pytest.mark.parametrize("scale", [{}, {"Loss (000s)": 1000}])
def test_the_parts_of_a_sum_must_be_in_one_unit(latest, scale):
    frame = CELLS.assign(**{"Loss (000s)": ROWS["total"], "ALAE": 100 * ROWS["total"]})
    with pytest.raises(InputError, match="one unit in the source"):
        latest(frame, columns={"paid": ["Loss (000s)", "ALAE"]}, scale=scale)
