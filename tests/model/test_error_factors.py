"""Errors that overstate the scatter are scaled to it, and others are left alone."""

import numpy as np
import pytest
from astropy.table import Table

import spider_infer
from spider_infer.model.error_factors import overstatement
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.model.test_cut_rows import cut, problem_of, run_of
from tests.model.test_dirty_data import CLEAN, as_table, columns, summary_of
from tests.support import (
    LIT_TRUTH,
    SHARED,
    case_run,
    expected_of,
    make_run,
    simulated,
    worst_quantile_error,
)


def inflated(table, factor=2.0):
    return table | {"flux_err": factor * table["flux_err"]}


def factors(tables, **keys):
    """Of each row of a curve whose errors should be 2%."""
    (series,) = problem_of(tables, **keys).series
    (right,) = problem_of([CLEAN], noise="white").series
    return series.error / right.error


@pytest.mark.parametrize("noise", ["red", "jitter"])
def test_doubled_errors_give_the_posterior_of_the_true_ones(noise):
    """The star is known, so that the errors alone set the width of the shear."""
    plan = make_run(simulated("photometry", error=1e-7, points=300), truth=LIT_TRUTH)
    (exact,), random = prepare(load_run(plan)).series, np.random.default_rng(1)
    error = random.uniform(0.005, 0.02, 300)
    table = as_table(exact) | {"flux": random.normal(exact.value, error), "flux_err": error}
    known = {name: value for name, value in LIT_TRUTH.items() if name != "shear"} | {"P_ma": 2.7}
    model = {"mass_function": False}
    true, doubled = (summary_of(own, known, model, noise=noise) for own in (table, inflated(table)))
    assert worst_quantile_error(doubled["parameters"], {"shear": true["parameters"]["shear"]}) < 0.3
    assert doubled["ln_bayes_factor"] == pytest.approx(true["ln_bayes_factor"], rel=0.05)
    assert [any("multiplied by" in n for n in s["notes"]) for s in (true, doubled)] == [False, True]
    assert not any("errors" in warning for warning in doubled["warnings"])


@pytest.mark.parametrize("rows", [8, 30, 300])
def test_right_errors_are_left_alone_and_few_rows_shrink_them_less(rows):
    mjd, pulls = np.arange(rows), np.random.default_rng(rows).standard_normal((4000, rows))
    assert np.mean([overstatement(mjd, own, 1.0) < 1 for own in pulls]) < 0.004
    # The variance of a mean, over the one that is claimed for it.
    claimed = np.array([overstatement(mjd, own / 10, 1.0) * 10 for own in pulls])
    assert np.mean(claimed**-2) == pytest.approx(1, abs=0.06)


def test_what_the_run_states_stands():
    for keys in ({"noise": "white"}, {"error_scale": 1}):
        assert factors([inflated(CLEAN)], **keys) == pytest.approx(2)
    assert "errors overstate" in problem_of([inflated(CLEAN)], error_scale=1).warnings[0]
    run = run_of(cut(inflated(CLEAN), 2))
    run["data"][0]["error_scale"] = 1
    (series,) = prepare(load_run(run)).series
    assert series.error[0] / series.error[-1] == pytest.approx(2, rel=0.15)


def test_a_drift_does_not_hide_the_overstatement():
    drifting = CLEAN | {"flux": CLEAN["flux"] + 0.05 * np.sin(CLEAN["bmjd"] / 90)}
    assert factors([inflated(drifting)]) == pytest.approx(1, abs=0.15)


def test_each_site_and_each_unlike_file_has_its_own_factor():
    is_late = np.arange(300) >= 150
    table = inflated(CLEAN, np.where(is_late, 3.0, 1.0))
    for tables in ([table | {"site": np.where(is_late, "B", "A")}], cut(table, 2), cut(table, 10)):
        found = factors(tables)
        assert found[~is_late] == pytest.approx(1, abs=0.02)
        assert found[is_late] == pytest.approx(1, abs=0.12)


def test_flares_that_the_large_errors_hid_are_set_aside():
    flux = CLEAN["flux"].copy()
    flux[10::50] += 0.17
    (series,) = problem_of([inflated(CLEAN | {"flux": flux})]).series
    assert [mjd for mjd, _ in series.outliers] == CLEAN["bmjd"][10::50].tolist()


def test_limits_keep_their_sigma():
    def limits(table):
        table = Table(table)
        table["depth"] = 3.0
        table["flux"][::10] = table["flux_err"][::10] = np.nan
        (series,) = problem_of([table], limit={"column": "depth", "sigma": 3}).series
        return series.error[series.is_limit], series.error[~series.is_limit]

    true, doubled = limits(CLEAN), limits(inflated(CLEAN))
    assert len(true[0]) == 30
    assert doubled[0] == pytest.approx(true[0], rel=0.01)
    assert doubled[1] == pytest.approx(true[1], rel=0.1)


def test_errors_in_per_cent_are_scaled_and_still_named():
    summary = summary_of(columns("errors_in_percent.csv"))
    assert summary["verdict"] == "detected"
    assert "errors are far larger than the scatter" in summary["warnings"][0]


@pytest.mark.slow
@pytest.mark.shared
@pytest.mark.parametrize(("keys", "widest"), [({"noise": "jitter"}, 1.1), ({}, 1.3)])
def test_catalina_needs_no_error_scale_to_give_the_widths_of_the_reference(keys, widest):
    """The reference has white noise. The default finds a drift of 3% too, which costs a fifth."""
    folder = SHARED / "spiders/j1417"
    run = case_run(folder)
    del run["data"][0]["noise"], run["data"][0]["error_scale"]
    run["data"][0] |= keys
    found, expected = spider_infer.fit(run).summary["parameters"], expected_of(folder)["parameters"]
    for name in ("m_c", "R_c", "fill", "inclination"):
        width, reference = (own[name]["q84"] - own[name]["q16"] for own in (found, expected))
        assert 0.9 < width / reference < widest


def test_an_error_that_the_exposures_of_a_visit_share_is_no_drift():
    random, mjd = np.random.default_rng(1), np.add.outer(CLEAN["bmjd"], 0.007 * np.arange(4))
    pulls = random.normal(0, 0.4, (300, 1)) + random.normal(0, 0.3, (300, 4))
    assert overstatement(mjd.ravel(), pulls.ravel(), 1.0) == pytest.approx(0.5, rel=0.08)


def test_each_file_has_its_factor_in_the_stored_summary(tmp_path):
    tables = cut(inflated(CLEAN, np.where(np.arange(300) >= 150, 3.0, 1.0)), 2)
    spider_infer.fit(run_of(tables), tmp_path, plots=False)
    found = [data["error_factor"] for data in spider_infer.load(tmp_path).summary["data"]]
    assert found == [1, pytest.approx(1 / 3, rel=0.12)]
