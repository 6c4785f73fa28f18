"""Apart from support.py, which the benchmarks import without pytest."""

import pytest


def slow(value, *marks):
    """One case of a parametrised test, which `make test` leaves out."""
    return pytest.param(value, marks=[pytest.mark.slow, *marks])
