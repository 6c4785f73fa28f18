"""An undecided signal, blended light, and nights with no detection."""

import numpy as np
import pytest
from astropy.table import Table
from scipy.stats import norm

import spider_infer
from spider_infer.model.kinds.photometry.censoring import stand_ins
from spider_infer.model.prepare import prepare
from spider_infer.presentation.comparison_tables import describe_comparison
from spider_infer.readers.run.run_file import load_run
from tests.model.test_physical_star import TRUTH as STAR_TRUTH
from tests.model.test_physical_star import star_run
from tests.model.test_roche_likelihood import TRUTH, anchored_at, orbit_run
from tests.support import (
    CASES,
    case_run,
    expected_of,
    simulated,
    uniform,
    worst_quantile_error,
    write_run,
)


def worst_miss(summary, truth):
    found = summary["parameters"]
    return max(abs(found[n]["median"] - value) / found[n]["sd"] for n, value in truth.items())


def with_keys(run, **keys):
    return run | {"data": [entry | keys for entry in run["data"]]}


def said(summary):
    return " ".join(summary["conclusions"] + summary["warnings"])


@pytest.mark.slow
@pytest.mark.in_ci
def test_weak_evidence_gives_the_star_of_the_orbit_alone():
    case = CASES / "weak-evidence"
    summary = spider_infer.fit(case_run(case, ess=4000)).summary
    alone = spider_infer.fit(case_run(case, ess=4000, applegate=False)).summary
    assert summary["ln_bayes_factor"] == pytest.approx(-3, abs=0.5)
    assert worst_miss(summary, expected_of(case)["truth"]) < 2.6
    assert worst_quantile_error(summary["parameters"], alone["parameters"]) < 0.3
    assert (summary["star_from"], alone["star_from"]) == ("no signal", "no signal")


def undecided_run(**sampler):
    run = case_run(CASES / "weak-evidence", model_error=0.02)
    run["priors"] |= {"m_p": 1.7, "P_ma": uniform(2.0, 4.0)}
    return run | {"sampler": {"ess": 200} | sampler}


@pytest.fixture(scope="module")
def undecided(tmp_path_factory):
    return spider_infer.fit(undecided_run(), tmp_path_factory.mktemp("fit"), plots=False)


def test_an_undecided_signal_keeps_its_own_parameters_and_nothing_else(undecided):
    summary = undecided.summary
    assert -5 < summary["ln_bayes_factor"] < 5
    assert (summary["star_from"], summary["applegate_ruled_out"]) == ("no signal", False)
    assert summary["parameters"].keys() - undecided.parameter_names == {"shear", "P_ma"}
    assert all(found["ess"] > 200 for found in summary["parameters"].values())
    assert summary["parameters"]["T_eff"]["median"] == np.median(undecided.samples["T_eff"])
    assert summary["upper_limits"][-1]["quantity"] == "|shear|"
    assert "with ΔL = 0" in summary["conclusions"][0]
    assert r"\Delta L=0" in undecided.latex()
    stored = spider_infer.load(undecided.folder)
    fields = [result.predict("magnetic_field", [52000.0]) for result in (stored, undecided)]
    assert fields[0].tobytes() == fields[1].tobytes()


@pytest.mark.slow
def test_both_chains_of_an_undecided_fit_survive_a_limit(undecided, tmp_path):
    early = spider_infer.fit(undecided_run(max_steps=1), tmp_path, plots=False).summary
    assert (early["converged"], early["parameters"]["shear"]["ess"]) == (False, None)
    resumed = spider_infer.fit(undecided_run(), tmp_path, plots=False)
    assert resumed.summary["parameters"] == undecided.summary["parameters"]
    longer = spider_infer.fit(undecided_run(ess=3000), tmp_path).summary
    assert longer["parameters"]["shear"]["ess"] > 3000


def test_compare_shows_the_star_of_a_fit_that_detected_nothing(undecided):
    lines = describe_comparison(spider_infer.compare([undecided] * 2)).splitlines()
    (radius,), (shear,) = ([s for s in lines if s.startswith(n)] for n in ("R_c", "shear"))
    assert radius.count("+") == shear.count("< ") == 2


@pytest.mark.slow
def test_a_prior_on_the_blend_covers_the_truth_and_ignoring_it_shrinks_the_star():
    run, truth = case_run(CASES / "blended", ess=500), expected_of(CASES / "blended")["truth"]
    free = spider_infer.fit(run).summary
    assert worst_miss(free, truth | {"companion_fraction": 0.6}) < 2.6
    assert "companion_fraction" not in said(free)
    fixed = spider_infer.fit(with_keys(run, companion_fraction=1.0)).summary
    assert fixed["parameters"]["fill"]["q95"] < truth["fill"] < free["parameters"]["fill"]["q95"]
    assert "no other light (companion_fraction = 1)" in said(fixed)


@pytest.mark.parametrize(("make", "truth"), [(orbit_run, TRUTH), (star_run, STAR_TRUTH)])
def test_a_free_fraction_has_the_likelihood_of_the_same_fixed_one(make, truth):
    entry = simulated("photometry", "white", points=60, error=0.01, bands=["g", "r/'"])
    entry["wavelength"] = {"r/'": 6200.0}
    fractions, prior = {"g": 0.5, "r/'": 0.8}, uniform(0.1, 1.0)
    named = {"companion_fraction_g": 0.5, "companion_fraction_r__": 0.8}
    free, fixed = (
        prepare(load_run(make(entry | {"companion_fraction": given}, truth=truth | named)))
        for given in (dict.fromkeys(fractions, prior), fractions)
    )
    assert set(named) < set(free.fitted.space.reported)
    stars = free.truth | {"model_error": np.array([0.02, 0.1]), "T_eff": np.array([5200, 5000.0])}
    changes = [
        np.diff(anchored_at(problem, free.truth).likelihood(stars)) for problem in (free, fixed)
    ]
    assert changes[0] == pytest.approx(changes[1], abs=1e-3)


@pytest.mark.slow
def test_a_fraction_for_each_band_goes_through_every_command(tmp_path):
    entry = simulated("photometry", "white", points=80, error=0.01, bands=["g", "i"])
    entry["companion_fraction"] = {"g": uniform(0.3, 1.0), "i": 0.9}
    run = star_run(entry, truth=STAR_TRUTH | {"companion_fraction_g": 0.6})
    written = spider_infer.simulate(run, tmp_path)
    result = spider_infer.fit(written)
    assert worst_miss(result.summary, {"companion_fraction_g": 0.6, "R_c": 0.24}) < 2.6
    assert spider_infer.load(result.folder).samples["companion_fraction_g"].max() <= 1
    assert r"f_\mathrm{c,g}" in result.latex()
    checked = spider_infer.calibrate(written, tmp_path / "c", trials=2, ess=100, plots=False)
    assert "companion_fraction_g" in checked.calibration["parameters"]


@pytest.mark.parametrize(
    ("setting", "model", "cause"),
    [
        (uniform(0.3, 1.0), {"orbit": "harmonics", "applegate": True}, 'needs orbit = "roche"'),
        (uniform(30.0, 100.0), {}, "above 0 and at most 1"),
        ({"g": 0}, {}, "above 0 and at most 1"),
        ({"min": 0.3, "max": 1.0}, {}, "dist: is required"),
    ],
)
def test_a_bad_fraction_is_refused(setting, model, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        load_run(with_keys(case_run(CASES / "blended", **model), companion_fraction=setting))


def test_a_band_may_be_named_as_a_key_of_a_prior_is():
    run = with_keys(case_run(CASES / "blended"), error_scale={"mean": 1.2, "g": 0.9})
    assert load_run(run).settings.data[0].error_scale == {"mean": 1.2, "g": 0.9}


def test_init_takes_the_new_keys(cli, tmp_path):
    flags = ("--companion-fraction", "dist=uniform,min=0.3,max=1", "--instrument", "A")
    data = CASES / "undetected-nights/photometry.csv"
    _, text, _ = cli("init", "47TucJ", data, *flags, "--limit", "column=limit_3sigma,sigma=5")
    (tmp_path / "run.toml").write_text(text)
    (entry,) = load_run(tmp_path / "run.toml").settings.data
    assert (entry.companion_fraction.min, entry.instrument, entry.limit.sigma) == (0.3, "A", 5)


@pytest.mark.parametrize("flux", [0.0, 2.0, 3.5, 9.0])
def test_a_stand_in_has_the_slope_and_the_curvature_of_its_limit(flux):
    (value,), (error,) = stand_ins(np.array([3.3]), np.array([1.1]), np.array([flux]))
    near = flux + 1e-3 * np.array([-1, 0, 1])
    exact, gaussian = norm.logcdf(3.3, near, 1.1), norm.logpdf(value, near, error)
    for order in (1, 2):
        assert np.diff(gaussian, order) == pytest.approx(np.diff(exact, order), rel=2e-3)


def test_limits_bring_back_the_inclination_that_dropping_them_loses(tmp_path):
    case = CASES / "undetected-nights"
    run, truth = case_run(case, ess=1000), expected_of(case)["truth"]
    result = spider_infer.fit(run, tmp_path, plots=False)
    assert worst_miss(result.summary, truth) < 2.6
    assert "forced photometry" not in said(result.summary)
    limits = Table.read(case / "photometry.csv")["mag"].mask.sum()
    assert sum(one["limits"] for one in result.summary["data"]) == limits
    assert np.isfinite(spider_infer.load(tmp_path).residuals["limit"]).sum() == limits
    for name in ("folded", "fit"):
        assert "upper limit" in result.figure(name).axes[0].get_legend_handles_labels()[1]

    dropped = spider_infer.fit(with_keys(run, limit=False)).summary
    assert "forced photometry" in said(dropped)
    found = [s["parameters"]["inclination"]["median"] for s in (dropped, result.summary)]
    assert found[0] < found[1] < truth["inclination"]


@pytest.mark.slow
def test_the_physical_star_uses_limits_and_misses_them(tmp_path):
    entry = simulated("photometry", "white", points=300, error=0.2, bands=["g", "i"])
    truth = STAR_TRUTH | {"T_eff": 3000.0, "T_irr": 6500.0}
    known = {"m_p": 1.6, "A_V": 0.3, "distance": 1.5}
    spider_infer.simulate(star_run(entry, truth=truth, priors=known), tmp_path)
    table = Table.read(tmp_path / "photometry.csv")
    flux, limit = table["flux (uJy)"], 3 * table["flux_err (uJy)"]
    table["flux (uJy)"], table["limit_3sigma"] = np.where(flux > limit, flux, np.nan), limit
    table.write(tmp_path / "seen.csv")
    keys = {"file": str(tmp_path / "seen.csv"), "observable": "photometry", "calibration": 0.03}
    run = star_run(keys | {"noise": "white"}, truth=None, priors=known)
    used = spider_infer.fit(write_run(tmp_path / "seen.toml", run)).summary
    assert worst_miss(used, {name: truth[name] for name in ("R_c", "cos_i", "T_irr")}) < 2.6
    assert "forced photometry" not in said(used)
    assert "forced photometry" in said(spider_infer.fit(with_keys(run, limit=False)).summary)
