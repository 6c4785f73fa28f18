"""Apart from support.py, which the benchmarks import without pytest."""

import pytest


def slow(value):
    """One case of a parametrised test, which `make test` leaves to `.ci/run`."""
    return pytest.param(value, marks=pytest.mark.slow)
