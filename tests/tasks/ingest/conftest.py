import pandas as pd
import pytest

from ladderflow.claims import read_whole
from tests.workbooks import xlsx


@pytest.fixture
def write(tmp_path):
    def write(content):
        if isinstance(content, pd.DataFrame):
            content.to_csv(path := tmp_path / "claims.csv", index=False)
        else:
            (path := tmp_path / "claims.xlsx").write_bytes(xlsx(content))
        return path

    return write


@pytest.fixture
def latest(write):
    def latest(content, **source):
        cells = read_whole(write(content), {"source": source}).triangles
        last = cells.groupby(["line", "origin"])[["paid", "reported", "incurred"]].last()
        return last.sum(min_count=1).dropna().to_dict()

    return latest
