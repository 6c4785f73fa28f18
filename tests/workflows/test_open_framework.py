"""What Python users get besides the commands."""

import multiprocessing
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import spider_infer
from spider_infer.physics import observables
from tests.marks import slow
from tests.model.test_roche_likelihood import orbit_run
from tests.support import (
    CASES,
    LIT_TRUTH,
    expected_of,
    make_run,
    normal,
    simulated,
    write_run,
)

TERMS = [{"coefficient": -2.012, "m_c": 2, "a": 2, "R_c": -3}]
MOMENTUM = spider_infer.Observable("momentum", symbol="$J_{", unit="1e47 erg s", amplitudes=TERMS)


@pytest.fixture
def _registered(monkeypatch):
    for registry in (observables.PHYSICAL, observables.FITTED):
        monkeypatch.setitem(registry, "momentum", MOMENTUM)


def test_a_declared_observable_is_fitted_and_reopens_in_another_process(tmp_path):
    result = spider_infer.fit(make_run(simulated(MOMENTUM, snr=50)), tmp_path, plots=False)
    assert result.summary["measured_combinations"][0]["exponents"] == {"m_c": 2, "a": 2, "R_c": -3}
    curve = result.predict("momentum", [51215.0])
    assert curve.mean() == pytest.approx(-2.012 * 0.13**2 * 1.263**2 / 0.2**3 * 4.655e-3, rel=0.1)
    subprocess.run([sys.executable, "-m", "spider_infer", "report", tmp_path], check=True)
    assert (tmp_path / "report.html").exists()


@pytest.mark.usefixtures("_registered")
def test_a_registered_observable_reaches_the_workers_of_a_batch(tmp_path):
    run = write_run(tmp_path / "run.toml", make_run(simulated("momentum", snr=50)))
    assert spider_infer.batch(run, tmp_path / "out", jobs=1, plots=False).counts == {"done": 1}


@pytest.mark.parametrize("spin", ["keplerian", "synchronous"])
def test_a_declaration_keeps_the_whole_power_law(spin):
    copy = spider_infer.Observable("copy", **observables.LUMINOSITY.declaration())
    star = LIT_TRUTH | {"a": 1.3, "P_ma": 2.7}
    found = [
        observables.Signal(o, 1e4, spin).amplitudes(star) for o in (copy, observables.LUMINOSITY)
    ]
    np.testing.assert_allclose(*found, rtol=1e-12)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"curve": "roots"}, "Did you mean 'root'"),
        ({"amplitudes": []}, "one or two"),
        ({"amplitudes": [{"coefficient": 1, "r_c": 2}]}, "Did you mean 'R_c'"),
        ({"amplitudes": [{"a": 1}]}, "needs a coefficient"),
    ],
)
def test_a_bad_declaration_is_refused(change, cause):
    run = make_run(simulated("mine", snr=9), observables={"mine": {"amplitudes": TERMS} | change})
    with pytest.raises(spider_infer.InputError, match=cause):
        spider_infer.fit(run)


@pytest.mark.parametrize(
    "run",
    [
        make_run(simulated(noise="red", snr=8), priors={"fill": normal(0.8, 0.1)}),
        slow(orbit_run(simulated("photometry", "white", error=0.3, points=40), applegate=True)),
    ],
    ids=["red noise and a measurement", "roche"],
)
def test_the_mean_likelihood_over_the_cube_is_the_bayes_factor(run):
    opened, summary = spider_infer.likelihood(run), spider_infer.fit(run).summary
    cube = np.random.default_rng(1).random((600_000, len(opened.parameter_names)))
    points = opened.prior_transform(cube[: 150_000 if "T_irr" in opened.parameter_names else None])
    values = opened.log_likelihood(points)
    ln_b = np.logaddexp.reduce(values) - np.log(len(values))
    assert ln_b == pytest.approx(summary["ln_bayes_factor"], abs=0.5)
    best = points[values.argmax()]
    assert opened.log_likelihood(best) == pytest.approx(values.max())
    assert (opened.prior_transform(cube[0]) == points[0]).all()
    assert np.isneginf(values[opened.derived(points)["fill"] > 1]).all()
    with pytest.raises(spider_infer.InputError, match="one number for each of"):
        opened.log_likelihood([1.0])


def test_the_reference_evidence_is_what_a_nested_sampler_should_find():
    opened = spider_infer.likelihood(CASES / "j-ridge/run.toml")
    cube = np.random.default_rng(2).random((1_000_000, len(opened.parameter_names)))
    ln_b = np.logaddexp.reduce(opened.log_likelihood(opened.prior_transform(cube))) - np.log(1e6)
    assert ln_b == pytest.approx(expected_of(CASES / "j-ridge")["ln_bayes_factor"], abs=0.2)


def test_one_star_has_the_likelihood_that_it_has_among_many():
    priors = {"fill": normal(0.8, 0.1), "eta": normal(0.66, 0.3)}
    opened = spider_infer.likelihood(make_run(simulated(snr=8), priors=priors, truth=LIT_TRUTH))
    cube = np.random.default_rng(1).random((200, len(opened.parameter_names)))
    stars = opened.prior_transform(cube)
    stars[0, opened.parameter_names.index("m_p")], stars[1, 0] = 2.6, np.nan
    together = opened.log_likelihood(stars)
    assert together[:2].tolist() == [-np.inf, -np.inf]
    derived = opened.derived(stars[2:])
    assert ((derived["fill"] <= 1) & (derived["m_c"] <= 1) == np.isfinite(together[2:])).all()
    assert [opened.log_likelihood(star) for star in stars] == pytest.approx(together, rel=1e-9)


def test_a_long_prediction_takes_little_more_memory_than_its_result():
    result = spider_infer.fit(make_run(ess=2000))
    mjd = np.linspace(51_300, 53_900, 3000)
    tracemalloc.start()
    curves = result.predict("luminosity", mjd)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.5 * curves.nbytes
    np.testing.assert_allclose(curves[:, ::700], result.predict("luminosity", mjd[::700]))


def test_the_amplitudes_of_a_long_chain_keep_no_surfaces():
    opened, count = spider_infer.likelihood(CASES / "redback-metal/run.toml"), 20_000
    cube = np.random.RandomState(0).random((count, len(opened.parameter_names)))
    stars = opened.prior_transform(cube)
    tracemalloc.start()
    amplitudes = opened.derived(stars)["K_light"]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    # One star's surface takes about 9 kB.
    assert peak < 4000 * count
    np.testing.assert_allclose(amplitudes[-5:], opened.derived(stars[-5:])["K_light"], rtol=1e-5)


def test_predictions_are_the_forward_model_of_each_draw():
    result, mjd = spider_infer.fit(make_run(ess=100)), [52000.0, 53000.0]
    first = {name: result.samples[name][0] for name in ("m_p", "m_c", "R_c")}
    curves = spider_infer.forward("47TucW", mjd=mjd, P_ma=2.7, **first)
    for name, column in (
        ("luminosity", "delta_L"),
        ("quadrupole", "delta_Q"),
        ("period", "delta_P"),
    ):
        np.testing.assert_allclose(result.predict(name, mjd)[0], curves[column], rtol=1e-9)
    assert result.predict("luminosity", mjd).shape == (2000, 2)
    with pytest.raises(spider_infer.InputError, match="outside the span"):
        result.predict("luminosity", [60000.0])
    assert (result.to_arviz().posterior["R_c"].values == result.chain[:, :, 1].T).all()


def test_the_roche_prediction_the_residuals_and_the_figures_agree(tmp_path):
    result = spider_infer.fit(orbit_run(applegate=True, model_error=0), tmp_path)
    rows = result.residuals[result.residuals["band"] == "g"]
    assert np.std(rows["pull"]) == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(rows["pull"], rows["residual"] / rows["error"], atol=1e-9)
    curves = result.predict("photometry", rows["mjd"], band="g")
    assert np.abs(curves.mean(axis=0) - rows["model"]).max() < 1e-3
    with pytest.raises(spider_infer.InputError, match="Name one of: g, i"):
        result.predict("photometry", rows["mjd"])
    assert all((tmp_path / f"{name}.png").exists() for name in ("folded", "star", "timing"))
    day, night = (result.figure("star").axes[k].collections[0].get_array().mean() for k in (3, 1))
    assert day > night + 300


def test_the_likelihood_works_in_a_pool_of_processes():
    opened = spider_infer.likelihood(make_run(simulated(snr=5), simulated(MOMENTUM, snr=5)))
    points = opened.prior_transform(np.random.default_rng(1).random((8, 3)))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        np.testing.assert_allclose(
            pool.map(opened.log_likelihood, points), opened.log_likelihood(points)
        )
