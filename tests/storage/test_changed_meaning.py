"""A stored fit whose run file is the same, but now gives other rows or another model."""

from dataclasses import replace

import pytest

import spider_infer
from spider_infer.cluster import launch
from spider_infer.model.prepare import prepare
from spider_infer.storage import resumption
from tests.storage.test_released_fits import contents
from tests.support import LIT_TRUTH, make_run, simulated, write_run

RUN = make_run(
    simulated("photometry", "jitter", points=40, snr=30, bands=["g", "i"]), truth=LIT_TRUTH, ess=100
)
CHANGES = {
    "other times": lambda band: [replace(band, mjd=band.mjd + 1 / 86400)],
    "its value": lambda band: [replace(band, value=band.value * 1.001)],
    "its error": lambda band: [replace(band, error=band.error / 2)],
    "its site": lambda band: [replace(band, site=(band.mjd > 53000).astype(int))],
    "its noise priors": lambda band: [replace(band, noise_priors={"jitter": 0.01})],
    "its companion fraction": lambda band: [replace(band, companion_fraction=0.8)],
    "would now have 39": lambda band: [band.rows(slice(1, None))],
    "now give 3": lambda band: [band.rows(slice(20)), band.rows(slice(20, None))],
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return spider_infer.fit(RUN, tmp_path_factory.mktemp("fit"), plots=False)


def as_a_later_release(monkeypatch, change):
    def changed(run):
        problem = prepare(run)
        return replace(problem, series=[problem.series[0], *change(problem.series[1])])

    monkeypatch.setattr(resumption, "prepare", changed)


@pytest.mark.parametrize("cause", CHANGES)
def test_it_is_neither_reused_nor_extended(stored, monkeypatch, cause):
    as_a_later_release(monkeypatch, CHANGES[cause])
    before = contents(stored.folder)
    for ess in (100, 3000):
        with pytest.raises(spider_infer.InputError, match=f"{cause}.*--overwrite"):
            spider_infer.fit(RUN | {"sampler": {"ess": ess}}, stored.folder, plots=False)
    assert contents(stored.folder) == before


def test_a_file_that_is_now_refused_does_not_give_its_old_answer(stored, monkeypatch):
    def refuse(_):
        raise spider_infer.InputError("These are differences.")

    as_a_later_release(monkeypatch, refuse)
    with pytest.raises(spider_infer.InputError, match=r"These are differences.*--overwrite"):
        spider_infer.fit(RUN, stored.folder, plots=False)


def test_rounding_and_names_change_nothing(stored, monkeypatch):
    as_a_later_release(
        monkeypatch,
        lambda band: [replace(band, label="new", mjd=band.mjd + 1e-10, value=band.value + 1e-12)],
    )
    assert spider_infer.fit(RUN, stored.folder, plots=False).summary == stored.summary


def test_the_trials_of_two_releases_are_not_mixed(tmp_path, monkeypatch):
    run, options = write_run(tmp_path / "run.toml", RUN), {"ess": 100, "jobs": 1, "plots": False}
    spider_infer.calibrate(run, tmp_path / "out", trials=1, **options)
    before = contents(tmp_path)
    monkeypatch.setattr(launch, "__version__", "99.0")
    with pytest.raises(spider_infer.InputError, match=r"another release.*--overwrite"):
        spider_infer.calibrate(run, tmp_path / "out", trials=2, **options)
    assert contents(tmp_path) == before
