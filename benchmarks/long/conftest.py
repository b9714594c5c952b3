"""The long checks are tests that `make test` has no time for. They share its fixtures."""

from tests.conftest import *  # noqa: F403
