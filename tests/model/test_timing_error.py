"""Fits that carry the error of ΔP(t)."""

import tomllib

import numpy as np
import pytest

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.model.test_roche_likelihood import anchored_at, orbit_run
from tests.support import (
    LIT_TRUTH,
    SHARED,
    TRUTH,
    case_run,
    expected_of,
    make_run,
    simulated,
    worst_quantile_error,
)

UNCERTAIN = SHARED / "timing/j2241-uncertain"
WAVES = {"ORBWAVEC0": 3e-4, "ORBWAVES0": -2e-4, "ORBWAVEC1": 1e-4, "ORBWAVES1": 1.5e-4}


@pytest.fixture
def system(tmp_path):
    """Four Fourier terms, each with the same error."""

    def write(error):
        head = "PB 0.132944121234\nA1 0.243443\nTASC 52500\nSTART 51000\nFINISH 55000\n"
        head += "ORBWAVE_OM 3.6e-8\nORBWAVE_EPOCH 52500\n"
        (tmp_path / "t.par").write_text(
            head + "".join(f"{k} {v} 1 {error}\n" for k, v in WAVES.items())
        )
        np.savetxt(tmp_path / "t.cov", error**2 * np.eye(4), header=" ".join(WAVES))
        return {"timing": str(tmp_path / "t.par"), "timing_covariance": str(tmp_path / "t.cov")}

    return write


@pytest.mark.shared
def test_the_reference_posterior_and_evidence():
    run, expected = case_run(UNCERTAIN), expected_of(UNCERTAIN)
    summary = spider_infer.fit(run).summary
    assert worst_quantile_error(summary["parameters"], expected["parameters"]) < 0.15
    assert summary["ln_bayes_factor"] == pytest.approx(expected["ln_bayes_factor"], abs=0.5)
    assert summary["verdict"] == "detected"
    (combination,) = summary["measured_combinations"]
    width = summary["parameters"]["R_c"]["sd"] / 0.085
    assert combination["relative_error"] == pytest.approx(4.5 * width, rel=0.2)
    del run["system"]["timing_covariance"]
    exact = spider_infer.fit(run)
    assert summary["parameters"]["R_c"]["sd"] > 5 * exact.summary["parameters"]["R_c"]["sd"]
    assert exact.verdict == "model rejected"
    assert "The timing is a possible cause" in exact.summary["conclusions"][0]


@pytest.mark.parametrize(("observable", "error"), [("luminosity", 0.4), ("separation", 2e-3)])
def test_the_likelihood_matches_a_sum_over_drawn_curves(system, observable, error):
    entry = simulated(observable, points=30, error=error)
    problem = prepare(load_run(make_run(entry, system=system(2e-6))))
    (series,), orbit = problem.series, problem.timing.orbit
    signal, normals = (
        series.signal(orbit, "keplerian"),
        np.random.default_rng(1).normal(size=(200_000, 4)),
    )
    curves = signal.curves(
        orbit.delta_period(series.mjd) + normals @ orbit.error_modes(series.mjd).T
    )
    stars = [problem.truth, problem.truth | {"a": 1.01 * problem.truth["a"]}]
    chi2 = [(((curves @ signal.amplitudes(s) - series.value) / error) ** 2).sum(1) for s in stars]
    expected = np.diff([np.logaddexp.reduce(-one / 2) for one in chi2])
    assert np.diff([problem.fitted.likelihood(star)[0] for star in stars]) == pytest.approx(
        expected, abs=0.1
    )


def test_the_error_does_not_pass_for_jitter_and_the_fit_reopens(system, tmp_path):
    run = make_run(simulated(noise="jitter", error=0.01, jitter=0.02), system=system(1e-5))
    result = spider_infer.fit(spider_infer.simulate(run, tmp_path / "made"), plots=False)
    assert result.verdict == "detected"
    assert result.summary["data"][0]["noise_parameters"]["jitter"]["median"] == pytest.approx(
        0.02, rel=0.2
    )
    assert "ΔP(t) good to about" in result.summary["conclusions"][-1]
    for name in ("t.par", "t.cov"):
        (tmp_path / name).unlink()
    stored = spider_infer.load(result.folder)
    assert np.std(stored.residuals["pull"]) == pytest.approx(1, abs=0.15)
    curves = stored.predict("luminosity", stored.residuals["mjd"])
    assert np.abs(curves.mean(axis=0) - stored.residuals["model"]).max() < 0.01


def test_the_magnetic_period_gets_an_error(system):
    run = make_run(system=system(1e-5)) | {"priors": {}}
    found = spider_infer.fit(run).summary["parameters"]["P_ma"]
    timing = spider_infer.timing(
        run["system"]["timing"], covariance=run["system"]["timing_covariance"]
    )
    assert found["sd"] == pytest.approx(timing["P_ma_error_yr"], rel=0.2)


@pytest.mark.parametrize(("snr", "ends"), [(300, False), (1e6, True)])
def test_where_the_gaussian_treatment_of_the_field_ends(system, snr, ends):
    run = make_run(simulated("magnetic_field", points=600, snr=snr), system=system(2e-5))
    warnings = spider_infer.fit(run).summary["warnings"]
    assert any("too precise for the Gaussian treatment" in text for text in warnings) == ends


def fit_at_both_zeros(path, name):
    """The summary with the zero at the epoch, and how far the mean as zero moves a parameter."""
    at_epoch = spider_infer.fit(path, plots=False).summary
    path.write_text(path.read_text().replace('zero = "epoch"', 'zero = "mean"'))
    at_mean = spider_infer.fit(path, plots=False, overwrite=True).summary
    first, second = (summary["parameters"][name] for summary in (at_epoch, at_mean))
    return at_epoch, abs(first["median"] - second["median"]) / first["sd"]


@pytest.mark.parametrize(("snr", "moves"), [(8, False), (1000, True)])
def test_a_result_that_depends_on_the_zero_says_so(tmp_path, snr, moves):
    fixed = {"m_p": 1.4, "inclination": 77.8}
    run = make_run(
        simulated("magnetic_field", snr=snr) | {"offset": True}, priors=fixed, truth=TRUTH, ess=3000
    )
    at_epoch, shift = fit_at_both_zeros(spider_infer.simulate(run, tmp_path), "R_c")
    assert at_epoch["timing"]["zero_shifts"]["R_c"] == pytest.approx(shift, rel=0.3, abs=0.2)
    assert any("Nobody knows the zero" in text for text in at_epoch["warnings"]) == moves
    assert "ΔP(t) exact; its zero at the epoch" in at_epoch["conclusions"][-1]


def test_a_batch_finds_the_covariance_beside_its_run_file(system, tmp_path):
    made = spider_infer.simulate(make_run(system=system(1e-5)), tmp_path / "made")
    assert spider_infer.batch(made, tmp_path / "out", jobs=1, plots=False).counts == {"done": 1}


def test_a_long_series_gets_the_same_curves_from_a_grid(system):
    problem = prepare(load_run(make_run(simulated(points=6000, snr=100), system=system(1e-5))))
    (series,), curves = problem.series, problem.design.components[-1].perturbed
    for long, short in zip(
        curves(series), curves(series.rows(np.arange(6000) % 9 == 0)), strict=True
    ):
        np.testing.assert_allclose(long[::9], short, atol=1e-8 * np.abs(short).max())


def test_the_error_is_carried_beside_the_roche_model(system, tmp_path):
    """With a tiny error, the likelihood must be that of an exact ΔP(t); with a real one, wider."""
    exact = {"timing": system(1e-12)["timing"]}
    run = orbit_run(simulated("photometry", "white", error=0.002), system=exact, applegate=True)
    run["truth"] = run["truth"] | {"model_error": 0.02}
    made = tomllib.loads(spider_infer.simulate(run, tmp_path / "made").read_text())
    for entry in made["data"]:
        entry["file"] = tmp_path / "made" / entry["file"]

    def curvature(keys):
        problem = prepare(load_run(made | {"system": keys}))
        stars = [problem.truth | {"shear": k * problem.truth["shear"]} for k in (0.95, 1, 1.05)]
        likelihood = anchored_at(problem, problem.truth).likelihood
        return -np.diff([likelihood(star)[0] for star in stars], 2)[0]

    assert curvature(system(1e-12)) == pytest.approx(curvature(exact), abs=1e-3)
    assert 0 < curvature(system(3e-5)) < 0.9 * curvature(exact)


def test_a_free_zero_goes_with_the_error(system):
    """Fixed at the mean it changes nothing, and when free it holds the truth."""
    truth = LIT_TRUTH | {"delta_P_zero": 0.0}
    run = make_run(simulated("photometry", "white", snr=100), system=system(1e-5), truth=truth)
    summary = spider_infer.fit(run).summary
    assert (summary["timing"]["zero"], summary["verdict"]) == ("free", "detected")
    assert summary["parameters"]["shear"]["q05"] < 5e-4 < summary["parameters"]["shear"]["q95"]
    at_mean = run | {"system": run["system"] | {"zero": "mean"}, "truth": LIT_TRUTH}
    fixed = run | {"priors": run["priors"] | {"delta_P_zero": 0.0}}
    first, second = (spider_infer.fit(own).summary["ln_bayes_factor"] for own in (at_mean, fixed))
    assert first == pytest.approx(second, abs=0.1)
