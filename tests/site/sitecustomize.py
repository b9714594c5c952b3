"""Python runs this in each process that the tests start, as conftest.py puts it on their path."""

import gc

gc.set_threshold(100_000)  # or a sixth of the time of Prefect's imports goes on scanning them
