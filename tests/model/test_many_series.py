"""One file for each night, and more bands than can share a drift."""

import numpy as np
import pytest
from astropy.table import Table

import spider_infer
from spider_infer.model import pooling
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run import Run
from spider_infer.readers.run.run_file import load_run
from tests.marks import slow
from tests.model.test_dirty_data import CLEAN, as_table, field_run
from tests.model.test_hard_cases import said, worst_miss
from tests.model.test_roche_likelihood import TRUTH, orbit_run
from tests.support import (
    CASES,
    LIT_TRUTH,
    cut_by_date,
    make_run,
    normal,
    simulated,
    worst_quantile_error,
)

WEAK = CASES / "weak-evidence"


def in_files(table, count, **keys):
    table, run = Table(table), field_run(None, **keys)
    pieces = np.array_split(np.argsort(table["bmjd"]), count)
    return run | {"data": [run["data"][0] | {"file": table[rows]} for rows in pieces]}


def series_of(run):
    return prepare(load_run(run)).series


@pytest.mark.parametrize("files", [2, 3, 30])
def test_files_become_one_series_for_each_band(tmp_path, files):
    found = series_of(cut_by_date(WEAK, files, tmp_path))
    assert (len(found), sum(len(one.mjd) for one in found)) == (2, 600)
    assert sum(len(one.files) for one in found) == 2 * files


def test_only_files_that_are_alike_are_pooled():
    def counts(*changes):
        run = in_files(CLEAN, 6)
        run["data"][: len(changes)] = map(dict.__or__, run["data"], changes)
        return [len(one.files) for one in series_of(run)]

    assert counts({"error_scale": 0.9, "exposure": None, "time_system": "barycentric"}) == [6]
    for other in ({"instrument": "other"}, {"noise": "jitter"}, {"wavelength": 7000.0}):
        assert counts(other) == [1, 5]
    assert counts(*[{"instrument": "A"}] * 2) == [2, 4]
    retitled = Table(CLEAN)[:50]
    retitled.rename_column("flux_err", "error")
    assert counts({"file": retitled}) == counts({"offset": True}) == [6]


def test_a_file_may_keep_its_zero_point_its_errors_and_its_place_in_the_result(tmp_path):
    run = in_files(CLEAN, 6, offset=True)
    plain = spider_infer.fit(run).summary
    for number, entry in enumerate(run["data"]):
        entry["file"]["flux"] *= 3.0**number
        entry["file"]["flux_err"] *= 6.0**number
        entry["error_scale"] = 0.5**number
    run["data"][4]["file"]["flux"][7] *= 3
    spider_infer.fit(run, tmp_path, plots=False)
    result = spider_infer.load(tmp_path)
    data, labels = result.summary["data"], [f"data{n} r" for n in range(1, 7)]
    assert result.summary["ln_bayes_factor"] == pytest.approx(plain["ln_bayes_factor"], abs=1)
    assert [one["label"] for one in data] == sorted(set(result.residuals["data"])) == labels
    assert [(one["points"], len(one["clipped_mjd"])) for one in data[3:5]] == [(50, 0), (49, 1)]
    assert {one["pooled_as"] for one in data} == {"data1 and 5 more r"}
    assert "6 files are fitted as one" in " ".join(result.summary["notes"])
    assert str(result).count("jitter") == 1
    assert result.predict("photometry", [52000.0], labels[3]).any()


@pytest.mark.parametrize("model", [{}, slow({"orbit": "roche"})], ids=["harmonics", "roche"])
def test_nightly_zero_points_make_no_signal_out_of_noise(model):
    random = np.random.default_rng(1)
    mjd = (51300 + 50 * np.arange(60)[:, None] + random.uniform(0, 0.1, (60, 10))).ravel()
    table = {"bmjd": mjd, "flux": random.normal(1, 0.02, 600), "flux_err": np.full(600, 0.02)}
    run = in_files(table, 60, band="r", noise="white", offset=True, model=model)
    run["sampler"] = {"ess": 100}
    (series,) = series_of(run)
    assert np.ptp(series.value) < 0.2
    summary = spider_infer.fit(run).summary
    assert summary["verdict"] == "not detected"
    assert summary["goodness_of_fit"]["signal_to_noise"] < 3.5


def test_a_noisier_file_is_named_and_fits_apart():
    run = in_files(CLEAN, 5, noise="jitter")
    run["data"][2]["file"]["flux"] += np.random.default_rng(1).normal(0, 0.15, 60)
    (warning,) = (w for w in prepare(load_run(run)).warnings if "times as much as the files" in w)
    assert warning.startswith("data3 r")
    run["data"][2]["instrument"] = "another"
    summary = spider_infer.fit(run).summary
    jitters = [one["noise_parameters"]["jitter"]["median"] for one in summary["data"]]
    assert jitters[2] == pytest.approx(0.15, rel=0.3)
    assert max(np.delete(jitters, 2)) < 0.02
    assert "as much as the files" not in said(summary)


@pytest.mark.slow
def test_nights_that_each_see_part_of_the_orbit_give_the_star_that_they_give_apart(tmp_path):
    """On any scales. Apart, each has a scale that is integrated out exactly."""
    random, truth = np.random.default_rng(3), TRUTH | {"T_eff": 3000.0, "T_irr": 6000.0}
    mjd = np.sort(random.uniform(52000, 52300, 6))[:, None] + np.linspace(0, 0.045, 40)
    plan = {"bmjd": mjd.ravel(), "flux": np.ones(240), "flux_err": np.full(240, 0.01)}
    entry = {"file": plan, "observable": "photometry", "band": "r", "noise": "white"}
    priors = {"T_eff": 3000.0, "K_c": normal(403.6, 4.0)}
    run = orbit_run(entry, truth=truth, priors=priors, model_error=0) | {"sampler": {"ess": 2000}}
    spider_infer.simulate(run, tmp_path)
    table, run["data"] = Table.read(tmp_path / "photometry.csv"), []
    for rows, scale in zip(np.split(np.arange(240), 6), 10 ** random.normal(0, 1, 6), strict=True):
        night = {name: scale * table[name][rows] for name in ("flux", "flux_err")}
        run["data"].append(entry | {"file": night | {"bmjd": table["bmjd"][rows]}, "offset": True})
    pooled = spider_infer.fit(run).summary
    run["data"] = [entry | {"instrument": str(n)} for n, entry in enumerate(run["data"])]
    apart = spider_infer.fit(run).summary
    assert [one["data"][0]["pooled_as"] for one in (pooled, apart)] == ["data1 and 5 more r", None]
    assert worst_quantile_error(pooled["parameters"], apart["parameters"]) < 0.3


@pytest.mark.slow
def test_thirty_files_give_the_star_of_one(tmp_path):
    one, thirty = (spider_infer.fit(cut_by_date(WEAK, n, tmp_path / str(n))) for n in (1, 30))
    assert thirty.converged
    for name in thirty.parameter_names:
        found = thirty.summary["parameters"][name]
        assert abs(found["median"] - np.median(one.samples[name])) < 0.5 * found["sd"]


def in_bands(count, **plan):
    wavelengths = {f"b{k:02}": w for k, w in enumerate(np.linspace(4200, 9000, count).tolist())}
    entry = simulated("photometry", points=40, error=0.02, bands=list(wavelengths), **plan)
    return entry | {"wavelength": wavelengths}


def test_the_series_that_share_a_drift_are_few_and_the_best():
    poor = simulated("photometry", points=40, error=0.2, bands=["g", "r"])
    run = make_run(poor, in_bands(6), truth=LIT_TRUTH)
    problem = prepare(load_run(run))
    assert [one.group.numbers for one in problem.design.groups] == [[0], [1], [2, 3, 4, 5, 6, 7]]
    assert [one.has_signal for one in problem.series] == [False] * 2 + [True] * 6
    assert "common_drift = 8 under [model]" in problem.warnings[-1]
    for setting, groups in ((8, 1), (False, 8)):
        problem = prepare(load_run(run | {"model": run["model"] | {"common_drift": setting}}))
        assert len(problem.design.groups) == groups
        assert all(one.has_signal for one in problem.series)


@pytest.mark.slow
def test_forty_bands_find_a_signal_and_draw_it(tmp_path):
    result = spider_infer.fit(make_run(in_bands(40), truth=LIT_TRUTH), tmp_path)
    assert (result.converged, result.verdict, len(result.summary["data"])) == (True, "detected", 40)
    assert worst_miss(result.summary, {"R_c": LIT_TRUTH["R_c"]}) < 2.6
    assert len(result.figure("fit").subfigs) == 12


@pytest.mark.slow
def test_forty_bands_count_their_one_drift_once():
    entry = in_bands(40, red_amplitude=0.03, red_timescale=400.0, red_shared=True)
    tables = list(map(as_table, series_of(make_run(entry, truth=LIT_TRUTH | {"P_ma": 1e15}))))
    table = {name: np.concatenate([one[name] for one in tables]) for name in tables[0]}
    result = spider_infer.fit(field_run(table, wavelength=entry["wavelength"]))
    assert (result.verdict, len(result.summary["upper_limits"])) == ("not detected", 6 + 1)


def test_too_many_series_are_refused_before_the_rest_is_read(monkeypatch):
    read, table, count = [], Run.open_data, pooling.MAX_SERIES + 1
    monkeypatch.setattr(Run, "open_data", lambda run, n: read.append(n) or table(run, n))
    wide = {"bmjd": np.full(count, 52000.0), "flux": np.ones(count), "band": np.arange(count)}
    missing, bands = field_run("no such file.csv"), field_run(wide)
    for run, reads in (
        (missing | {"data": missing["data"] * count}, []),
        (bands | {"data": bands["data"] + missing["data"]}, [0]),
    ):
        with pytest.raises(spider_infer.InputError, match="over 1,000 series"):
            spider_infer.fit(run)
        assert read == reads
    with pytest.raises(spider_infer.InputError, match="from 2 up"):
        load_run(bands | {"model": {"common_drift": 1}})


@pytest.mark.slow
def test_a_short_band_keeps_its_colour_beside_many_long_series_of_another():
    long, short = (
        simulated("photometry", "white", error=0.05, points=points, bands=[band])
        for points, band in ((30, "r"), (20, "g"))
    )
    priors = {"m_p": 1.6, "cos_i": 0.45, "T_eff": 5200.0, "T_irr": 4600.0}
    run = orbit_run(*[long] * 12, short, priors=priors, model_error=0) | {"sampler": {"ess": 100}}
    result = spider_infer.fit(run)
    (panel,) = result.figure("colours").axes
    assert panel.get_title(loc="left").startswith("g − r")
    remark = result.figure("folded").legends[0].get_title().get_text()
    assert remark == result.figure("fit").get_supxlabel() == "the 12 longest of 13 series"
