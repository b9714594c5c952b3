"""Write the example book: real US insurers, from Schedule P of their annual statements."""

from pathlib import Path

import pandas as pd

from schemas.errors import InputError
from store import files

DATA = Path(__file__).with_name("data") / "schedule_p_1988_1997.csv.gz"
YEAR_ENDS = ("1996-12-31", "1997-12-31")
WELL_KNOWN = (1767, 2003, 7080, 388, 620, 2135, 2712, 715, 5185, 18767)  # NAIC group codes
CONFIG = """\
# An example book. Edit this file or claims.csv, and try `ladderflow run` or `ladderflow rerun`.
# The data is NAIC Schedule P, as compiled by the Casualty Actuarial Society.
title: Schedule P, {count} US insurers
units: USD thousands
store: results
source:
  path: claims.csv
# The file runs on to 2006, so that `ladderflow backtest` has outcomes. A run ignores all that
# follows its as-of date.
as_of: 1997-12-31

models:
  mack:
  mcl:
  gmcl:
  credibility:
  cape-cod: {{decay: 0.8}}
booked: selected
selection:  # later entries win
  - use: credibility
    reason: The most accurate model in the backtest
  - line: other_liability
    latest: 2
    use: {{credibility: 0.5, "cape-cod:reported": 0.5}}
    reason: Little of a young origin's liability claims is known yet
correlation: 0  # between segments

judgment:
  - tail: auto
    reason: Claims are still open at ten years, so their case reserves are run off
#  - line: workers_compensation
#    exclude: [{{origin: 1989, step: 1}}]
"""


def write_demo(folder: Path, everyone: bool) -> Path:
    """Write claims.csv and ladderflow.yaml, and return the latter. Edits are never lost."""
    claims = pd.read_csv(DATA)
    if not everyone:
        claims = claims[claims["segment"].isin(WELL_KNOWN)]
    names = claims.pop("company_name")
    shared = claims.groupby(names)["segment"].transform("nunique") > 1
    claims["segment"] = names.mask(shared, names + " " + claims["segment"].astype(str))
    contents = {
        folder / "claims.csv": claims.to_csv(index=False, lineterminator="\n").encode(),
        folder / "ladderflow.yaml": CONFIG.format(count=claims["segment"].nunique()).encode(),
    }
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(
                f"{path} is not the demo's own, and would be overwritten. Give another --dir, or "
                "value the book as it is with `ladderflow run`."
            )
    for path, content in contents.items():
        files.write(path, content)
    return folder / "ladderflow.yaml"
