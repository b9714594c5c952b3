"""Fail a test that starts a server, a browser or a sampler without the marker that says so.

`make test-quick` leaves those tests out by their markers, so one that lacks its marker would slow
it down unnoticed.
"""

from functools import wraps

import pytest

# A test that uses one of these, directly or through another fixture, is marked `server`.
SERVER_FIXTURES = {"server", "new_home", "postgres", "valued"}

current_test = None  # set by conftest.py; the benchmarks use the same helpers outside any test


def require(marker):
    """Fail the current test unless it has that marker."""
    if current_test is not None and not current_test.get_closest_marker(marker):
        pytest.fail(f"This test uses a {marker}. Mark it with @pytest.mark.{marker}.")


def requiring(marker, function):
    """The function, for tests with that marker only."""

    @wraps(function)
    def guarded(*arguments, **options):
        require(marker)
        return function(*arguments, **options)

    return guarded
