from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of published triangles."""
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def schedule_p():
    return Path(__file__).parents[1] / "ladderflow" / "data" / "schedule_p_1988_1997.csv.gz"
