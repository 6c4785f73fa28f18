import numpy as np
import pytest
from scipy.special import logsumexp

import spider_infer
from spider_infer.linear.noise import Noise
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.state import State
from tests.support import LIT_TRUTH, make_run, simulated

FIXED_NOISE = {
    "white": {},
    "jitter": {"jitter": 0.03},
    "red": {"jitter": 0.03, "red_amplitude": 0.05, "red_timescale": 40.0},
}


def covariance(series, jitter=0.0, red_amplitude=0.0, red_timescale=1.0):
    lags = np.abs(series.mjd[:, None] - series.mjd)
    return np.diag(series.error**2 + jitter**2) + red_amplitude**2 * np.exp(-lags / red_timescale)


def dense_ln_likelihood(problem, model, **noise):
    """With the nuisance terms integrated out under flat priors."""
    (series,) = problem.series
    matrix, terms = covariance(series, **noise), series.nuisance(problem.timing.orbit)
    inverse, residual = np.linalg.inv(matrix), series.value - model
    normal, overlap = terms.T @ inverse @ terms, terms.T @ inverse @ residual
    chi2 = residual @ inverse @ residual - overlap @ np.linalg.solve(normal, overlap)
    return -0.5 * (chi2 + np.linalg.slogdet(matrix)[1] + np.linalg.slogdet(normal)[1])


def true_model(problem):
    (series,) = problem.series
    star = {k.lower(): problem.truth[k] for k in ("m_p", "m_c", "R_c", "eta", "P_ma")}
    light = np.array(spider_infer.forward("47TucW", mjd=series.mjd, **star)["delta_L"])
    if series.observable != "photometry":
        return light
    y = 1.438776877e8 / (series.wavelength * 5200)
    return y / (4 * (1 - np.exp(-y))) * light / (0.24**2 * (5200 / 5772.0034) ** 4)


def sampled(entry):
    problem = prepare(load_run(make_run(entry, truth=LIT_TRUTH)))
    sampler = Sampler(problem.fitted, 1, problem.settings.sampler, State())
    while sampler.step():
        pass
    return problem, (problem.fitted.likelihood(problem.truth) - problem.null.likelihood({}))[0]


@pytest.mark.parametrize("observable", ["luminosity", "photometry"])
@pytest.mark.parametrize("noise", FIXED_NOISE)
def test_each_noise_model_matches_dense_matrices(observable, noise):
    entry = simulated(observable, noise, error=0.02, **FIXED_NOISE[noise])
    problem, ln_ratio = sampled(entry | FIXED_NOISE[noise] | {"offset": True})
    with_signal = dense_ln_likelihood(problem, true_model(problem), **FIXED_NOISE[noise])
    without = dense_ln_likelihood(problem, 0, **FIXED_NOISE[noise])
    assert ln_ratio == pytest.approx(with_signal - without, rel=1e-5)


def test_the_integral_over_red_noise_matches_a_dense_grid():
    bounds = {"jitter": (0.003, 0.1), "red_amplitude": (0.01, 1.0), "red_timescale": (10, 3000)}
    priors = {n: {"dist": "loguniform", "min": a, "max": b} for n, (a, b) in bounds.items()}
    entry = simulated("photometry", points=40, error=0.02, **FIXED_NOISE["red"])
    problem, ln_ratio = sampled(entry | priors)
    axes = [np.geomspace(*limits, 33)[1::2] for limits in bounds.values()]
    grid = [
        dict(zip(bounds, p, strict=True)) for p in np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
    ]
    with_signal, without = (
        logsumexp([dense_ln_likelihood(problem, model, **noise) for noise in grid])
        for model in (true_model(problem), 0)
    )
    assert ln_ratio == pytest.approx(with_signal - without, abs=0.2)


def test_simulated_red_noise_has_the_covariance_that_is_fitted():
    (series,) = prepare(load_run(make_run(simulated(points=30, error=0.02)))).series
    noise, random = Noise(**FIXED_NOISE["red"]), np.random.RandomState(1)
    draws = [
        noise.draw(series.mjd, series.error, series.column("site"), random) for _ in range(10_000)
    ]
    expected = covariance(series, **FIXED_NOISE["red"])
    assert np.abs(np.cov(np.transpose(draws)) - expected).max() < 0.06 * expected.max()


@pytest.mark.parametrize("points", [1, 2])
@pytest.mark.parametrize("noise", FIXED_NOISE)
def test_fewer_points_than_terms(points, noise):
    entry = simulated(noise=noise, points=points, error=0.3) | {"offset": True}
    summary = spider_infer.fit(make_run(entry)).summary
    assert summary["converged"]
    assert points > 1 or summary["ln_bayes_factor"] == pytest.approx(0, abs=0.05)
