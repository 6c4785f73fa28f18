"""The free zero of ΔP: no result of photometry follows the epoch that a timer chose."""

import tomllib
from math import factorial

import numpy as np
import pytest
from numpy.random import RandomState

import spider_infer
from spider_infer.model.components.base import Stars
from spider_infer.model.prepare import prepare
from spider_infer.physics.observables import LUMINOSITY, PHOTOMETRY, Signal
from spider_infer.physics.parameters import FREE_ZERO
from spider_infer.physics.star import band_response
from spider_infer.readers.run.run_file import load_run
from spider_infer.readers.timing.par import read_timing
from spider_infer.storage.chain_file import read_chain
from tests.marks import slow
from tests.model import dense_star
from tests.model.test_roche_likelihood import TRUTH, anchored_at, orbit_run
from tests.support import (
    FIELD,
    LIT_TRUTH,
    make_run,
    normal,
    simulated,
    uniform,
    worst_quantile_error,
)

DEFAULTS = FIELD / "defaults"
W = read_timing("47TucW").orbit
GRID = np.linspace(*W.span, 4001)
#: In ms, from the mean.
DELTA_P = 1e3 * W.with_zero("mean").delta_period(GRID)
EPOCH_ZERO = 1e3 * float(W.with_zero("mean").delta_period(W.epoch))
KNOWN_STAR = {"m_p": 1.4, "cos_i": 0.3, "R_c": 0.24, "T_eff": 5200}


def light_run(*, snr=100, truth=LIT_TRUTH, **tables):
    return make_run(simulated("photometry", "white", snr=snr), truth=truth, **tables)


def with_system(run, **keys):
    return run | {"system": run["system"] | keys}


def written(run, folder):
    """The run that fits its synthetic data from files."""
    made = tomllib.loads(spider_infer.simulate(run, folder).read_text())
    data = [entry | {"file": folder / entry["file"]} for entry in made["data"]]
    return made | {"data": data, "system": run["system"]}


def about_another_epoch(name, share):
    """The same Taylor series, about the node that lies this share of the way through the span."""
    timing = read_timing(name)
    orbit = timing.orbit
    epoch = np.array(orbit.span[0] + share * np.ptp(orbit.span))
    for _ in range(3):
        phase = orbit.node_phase(epoch)
        epoch = epoch - (phase - phase.round()) * orbit.period / 86400
    step = (epoch - orbit.epoch) * 86400
    terms = [
        sum(term * step**k / factorial(k) for k, term in enumerate(orbit.fb[n:]))
        for n in range(len(orbit.fb))
    ]
    replaced = ("FB", "T0", "TASC", "OM", "PB")
    lines = [line for line in timing.text.splitlines() if not line.startswith(replaced)]
    lines += [f"T0 {epoch:.12f}", "OM 0", *(f"FB{n} {term:.17e}" for n, term in enumerate(terms))]
    return "\n".join(lines) + "\n"


def test_two_expansions_of_one_solution_give_one_posterior():
    run = tomllib.loads((DEFAULTS / "nights.toml").read_text()) | {"sampler": {"ess": 40_000}}
    run["data"][0]["file"] = DEFAULTS / "nights.csv"
    first = spider_infer.fit(run).summary
    other = spider_infer.fit(with_system(run, timing=DEFAULTS / "other_epoch.par"), seed=2).summary
    assert (first["verdict"], first["timing"]["zero"]) == ("detected", "free")
    assert worst_quantile_error(other["parameters"], first["parameters"]) < 0.2
    assert other["ln_bayes_factor"] == pytest.approx(first["ln_bayes_factor"], abs=0.3)
    assert not any("zero of ΔP" in warning for warning in first["warnings"])


@pytest.mark.parametrize("orbit", ["harmonics", "roche"])
@pytest.mark.parametrize("name", ["47TucW", "47TucJ", "47TucO"])
def test_the_likelihood_and_the_prior_are_the_same_about_any_epoch(name, orbit, tmp_path):
    truth = {"m_p": 1.6, "cos_i": 0.45, "T_eff": 5200, "shear": 1e-3, "R_c": 0.1}
    truth |= {"T_irr": 4600, "model_error": 0.02} if orbit == "roche" else {}
    entry = simulated("photometry", "white", error=0.02, points=100)
    tables = {"system": {"timing": name}, "model": {"orbit": orbit}, "priors": {"P_ma": 200}}
    run = written(make_run(entry, truth=truth, **tables), tmp_path)

    def changes(timing):
        problem = prepare(load_run(with_system(run, timing=timing)))
        width, star = problem.fitted.priors.base["delta_P_zero"].sigma, problem.truth
        likelihood = anchored_at(problem, star).likelihood
        return width, *np.diff(likelihood(star | {"delta_P_zero": width * np.arange(-2.0, 3)}))

    expected = changes(name)
    assert np.abs(expected[1:]).max() > 0.1
    for share in (0.2, 0.9):
        assert changes(about_another_epoch(name, share)) == pytest.approx(expected, 1e-4, 1e-3)


@pytest.mark.parametrize("calibration", [False, 0.01])
def test_the_roche_likelihood_has_the_constant_that_dense_matrices_have(calibration):
    """They move ΔP itself."""
    entry = simulated("photometry", "white", points=60, error=0.01) | {"calibration": calibration}
    truth = TRUTH | {"phase_offset": 0.0, "model_error": 0.02, "distance": 1.0, "A_V": 0.0}
    problem = prepare(load_run(orbit_run(entry, truth=truth, applegate=True)))
    assert bool(problem.series[0].calibration) == bool(calibration)
    stars = [problem.truth | {"delta_P_zero": zero} for zero in (-1.0, 0.0, 1.5)]
    likelihood = anchored_at(problem, problem.truth).likelihood
    expected = [dense_star.ln_likelihood(problem, star, problem.truth, {}) for star in stars]
    found = [likelihood(star)[0] for star in stars]
    assert np.diff(found) == pytest.approx(np.diff(expected), rel=2e-3)


@pytest.mark.parametrize("shear", [uniform(1e-5, 2e-3), uniform(-1e-3, 1e-3)])
def test_the_posterior_and_the_evidence_match_a_grid(shear):
    truth = KNOWN_STAR | {"shear": 5e-5, "delta_P_zero": 0.5}
    run = light_run(snr=15, truth=truth, priors=KNOWN_STAR | {"shear": shear}, ess=8000)
    problem, summary = prepare(load_run(run)), spider_infer.fit(run).summary
    (band,), sigma = problem.series, DELTA_P.std()
    levels = (np.arange(300) + 0.5) / 300
    shears = shear["min"] + levels * (shear["max"] - shear["min"])
    zeros = 10 * sigma * (levels - 0.5)
    signal, mean = Signal(PHOTOMETRY, W.period, "keplerian"), W.with_zero("mean")
    A, B = signal.amplitudes(problem.truth | {"shear": 1}) * band_response(band.wavelength, 5200)
    nuisance = np.linalg.qr(band.nuisance(W))[0]
    chi2 = []
    for zero in zeros:
        u = mean.delta_period(band.mjd) - zero / 1e3
        left = (band.value - np.outer([*A * shears, 0], u)) / band.error
        left[:-1] -= B * u**2 / band.error
        left -= left @ nuisance @ nuisance.T
        chi2.append(np.sum(left[:-1] ** 2, axis=1) - left[-1] @ left[-1])
    prior = np.exp(-0.5 * (zeros / sigma) ** 2)
    weights = np.exp(-0.5 * np.array(chi2)) * prior[:, None] / prior.sum() / len(shears)
    assert summary["ln_bayes_factor"] == pytest.approx(np.log(weights.sum()), abs=0.1)
    for name, values, axis in (("shear", shears, 0), ("delta_P_zero", zeros, 1)):
        found, own = summary["parameters"][name], weights.sum(axis=axis) / weights.sum()
        expected = np.interp([0.16, 0.5, 0.84], own.cumsum() - own / 2, values)
        quantiles = [found[level] for level in ("q16", "median", "q84")]
        assert quantiles == pytest.approx(expected, abs=0.08 * found["sd"])


@pytest.mark.parametrize("priors", [{}, {"eta": uniform(0.5, 1.5), "delta_P_zero": uniform(1, 3)}])
def test_the_coordinates_of_the_ridge_keep_the_values(priors):
    space = prepare(load_run(light_run(priors=priors))).fitted.space
    random = RandomState(0)
    drawn = {name: prior.quantile(random.random(500)) for name, prior in space.free.items()}
    found = space.values(space.locate(drawn, np.ones(500)))
    for name, values in drawn.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-6, atol=1e-9)


def test_what_is_predicted_follows_each_draws_zero(tmp_path):
    result = spider_infer.fit(light_run(), tmp_path, plots=False)
    assert read_chain(tmp_path / "chain.h5").problem.settings.system.zero == "free"
    result = spider_infer.load(tmp_path)
    stars, (band,) = result._posterior.stars(), result._posterior.problem.series
    delta = DELTA_P[::20] - stars["delta_P_zero"][:, None]
    np.testing.assert_allclose(result.predict("period", GRID[::20]), delta, atol=1e-9)
    assert (np.sign(result.predict("magnetic_field", GRID[::20])) == np.sign(delta)).all()
    A, B = Signal(PHOTOMETRY, W.period, "keplerian").amplitudes(stars).T[..., None]
    share = A * delta / 1e3 + B * (delta / 1e3) ** 2
    flux = share * band_response(band.wavelength, stars["T_eff"])[:, None]
    np.testing.assert_allclose(result.predict("photometry", GRID[::20]), flux, atol=1e-5)
    budget = result.summary["energy"]["max_delta_L_over_L_c"]
    assert budget == pytest.approx(np.median(np.abs(share).max(axis=1)), rel=0.02)


def test_a_combination_has_the_zeros_error_or_is_not_listed():
    def combinations(shear):
        run = light_run(snr=300, truth=LIT_TRUTH | {"shear": shear, "delta_P_zero": 1.0})
        summary = spider_infer.fit(run).summary
        return summary["truth"], {one["origin"]: one for one in summary["measured_combinations"]}

    assert list(combinations(2e-5)[1]) == ["photometry, quadratic term"]
    truth, found = combinations(1e-3)
    A, B = Signal(LUMINOSITY, W.period, "keplerian").amplitudes(truth)
    linear = found["photometry"]
    assert linear["relative_error"] == pytest.approx(-2e-3 * B * DELTA_P.std() / A, rel=0.3)


@pytest.mark.parametrize("orbit", ["harmonics", "roche"])
def test_synthetic_data_take_the_epochs_zero_unless_told(orbit):
    star = TRUTH | {"distance": 1.0, "A_V": 0.0} if orbit == "roche" else LIT_TRUTH

    def made(truth=None, priors=None, **system):
        run = light_run(truth=star | (truth or {}), priors=priors or {}, model={"orbit": orbit})
        problem = prepare(load_run(with_system(run, **system)))
        return problem.series[0].value, problem.truth

    values, truth = made()
    assert truth["delta_P_zero"] == pytest.approx(EPOCH_ZERO)
    np.testing.assert_allclose(values, made(zero="epoch")[0], atol=1e-5)
    np.testing.assert_allclose(made({"delta_P_zero": 0})[0], made(zero="mean")[0], atol=1e-9)
    assert made(priors={"delta_P_zero": 0.3})[1]["delta_P_zero"] == 0.3


def test_the_default_prior_and_the_users_own():
    def prior(**priors):
        return prepare(load_run(light_run(priors=priors))).fitted.priors.base["delta_P_zero"]

    assert (prior().mean, prior().sigma) == (0, pytest.approx(DELTA_P.std(), rel=0.005))
    assert prior(delta_P_zero=-0.5) == -0.5
    assert prior(delta_P_zero=normal(1, 0.1)).mean == 1


@pytest.mark.parametrize(
    ("run", "zero"),
    [
        (light_run(), "free"),
        (orbit_run(applegate=True), "free"),
        (orbit_run(), "epoch"),
        (make_run(), "epoch"),
        (make_run(simulated("photometry", snr=9), simulated(snr=9), truth=LIT_TRUTH), "epoch"),
    ],
)
def test_it_is_the_default_where_only_photometry_tests_the_mechanism(run, zero):
    problem = prepare(load_run(run))
    assert problem.settings.system.zero == zero
    assert ("delta_P_zero" in problem.fitted.space.free) == (zero == "free")
    assert "delta_P_zero" not in problem.null.priors.base


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (with_system(make_run(simulated("magnetic_field", snr=9)), zero="free"), "magnetic_field"),
        (with_system(light_run(priors={"delta_P_zero": 1}), zero="mean"), "priors.delta_P_zero"),
        (make_run(truth=LIT_TRUTH | {"delta_P_zero": 1}), "truth.delta_P_zero"),
    ],
)
def test_it_is_refused_where_it_would_not_act(run, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        spider_infer.fit(run)


@pytest.mark.parametrize("orbit", ["harmonics", slow("roche")])
def test_the_evidences_of_two_zeros_can_be_compared(orbit, tmp_path):
    truth = TRUTH if orbit == "roche" else LIT_TRUTH
    run = written(light_run(truth=truth, model={"orbit": orbit}, ess=100), tmp_path)
    fits = [spider_infer.fit(with_system(run, zero=zero)) for zero in ("free", "epoch")]
    table = spider_infer.compare(fits, tmp_path / "both")
    assert table.meta["remarks"] == []
    assert list(np.isnan(table["delta_P_zero_median"])) == [False, True]


def test_a_far_zero_cannot_make_the_signal_outshine_the_star():
    run = tomllib.loads(spider_infer.init(FIELD / "toy.par", FIELD / "alerce_detections.csv"))
    fitted = prepare(load_run(run)).fitted
    (signal,) = (c for c in fitted.components if FREE_ZERO in c.parameters)
    band, space = fitted.design.inputs.series[0], fitted.space
    values = space.values(space.draw(RandomState(0), 500))
    stars, rows = Stars(values), np.vstack([s.curves(signal.orbit) for s in signal.inputs.series])
    change = signal.constant(stars, band) + signal.coefficients(stars, band) @ rows.mean(axis=0)
    # The terms of a tiny star are so large that their sum is lost in rounding.
    share = np.abs(change / signal._gain(stars, band))[values["fill"] > 0.3]
    assert np.nanmax(share) == pytest.approx(1, abs=1e-4)
    assert np.nanmin(share) < 0.01
