import logging
import os

import pytest
from hypothesis import settings

from spider_infer.cli import main
from spider_infer.threads import ONE_THREAD

os.environ.update(ONE_THREAD)
settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run statistical tests at length")
    parser.addoption("--full", action="store_true", help="run those of hundreds of fits in full")
    parser.addoption(
        "--no-skips", action="store_true", help="fail every test that would be skipped"
    )


def pytest_runtest_setup(item):
    from tests.support import SHARED

    if item.get_closest_marker("shared") and not SHARED.is_dir():
        pytest.skip("../shared is absent")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"would be skipped: {report.longrepr}"
    return report


@pytest.fixture
def thorough(request):
    return request.config.getoption("--thorough")


@pytest.fixture
def how_many(request):
    """Chooses between the counts for `make validate` and for `make calibration`."""
    return lambda short, full: full if request.config.getoption("--full") else short


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and gives (status, stdout, stderr)."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def _show_notes(caplog):
    caplog.set_level(logging.INFO, "spider_infer")
