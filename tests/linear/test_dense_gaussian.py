"""The compressed likelihood against its equation, written out with dense matrices."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from spider_infer.linear.departures import Departure
from spider_infer.linear.group import Kinds, LinearSeries, NoiseGroup
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.likelihood import JointLikelihood
from spider_infer.linear.noise import Noise
from spider_infer.linear.prediction import Prediction
from spider_infer.linear.whitened import WhitenedGroup

ROWS, JITTER, DRIFT, TIMESCALE = 25, 0.3, 0.5, 0.2
NOISES = ("white", "red", "common drift")
#: Whether each departure's σ is s. Every series that has the first two shares them.
SIZED = {"spots": True, "limb": False, "own spots": True, "own spectrum": False}
SERIES = st.fixed_dictionaries(
    {
        "nuisance": st.integers(0, 2),
        "fast": st.integers(0, 3),
        "slow": st.integers(0, 2),
        # That of a calibrated band, and of a relative one.
        "zero point": st.sampled_from([0, 0.03, 1.0]),
        "departures": st.lists(st.sampled_from(list(SIZED)), unique=True),
    }
).filter(lambda shape: shape["fast"] + shape["slow"])
FULL = {"nuisance": 1, "fast": 3, "slow": 1, "zero point": 1.0, "departures": list(SIZED)}


def random_series(shapes, etas):
    random, every = np.random.default_rng(1), []
    normal = random.standard_normal
    for k, shape in enumerate(shapes):
        fast, slow = shape["fast"], shape["slow"]
        series = SimpleNamespace(
            **{"time": np.sort(random.random(ROWS)), "value": 3 * normal(ROWS)},
            **{"error": random.uniform(0.5, 1, ROWS)},
            **{"N": normal((ROWS, shape["nuisance"])), "F": normal((ROWS, fast))},
            **{"S": normal((ROWS, slow)), "dS": normal((ROWS, slow, etas)) / 3},
            # Each is a polynomial in θ.
            **{"fast": normal((2, fast)), "slow": normal((2, slow))},
        )
        series.departures = [
            Departure(name.replace("own", str(k)), normal((2, fast)), SIZED[name])
            for name in shape["departures"]
        ]
        if shape["zero point"]:
            anchor = predict(series, 0.5).fast
            series.departures += [Departure(f"{k} zero point", shape["zero point"] * anchor)]
        every.append(series)
    return every


def predict(series, theta):
    powers = np.vander(np.atleast_1d(theta), 2)
    return Prediction(powers @ series.fast, powers @ series.slow)


def gaussian_columns(every, theta, size):
    """What each unit Gaussian adds to all the rows, by name."""
    found = {}
    for k, s in enumerate(every):
        effects = {d.name: s.F @ d.loadings.T * (size if d.is_sized else 1) for d in s.departures}
        effects |= {"η": predict(s, theta).slow[0] @ s.dS} if s.S.size else {}
        for name, effect in effects.items():
            found.setdefault(name, np.zeros((len(every), *effect.shape)))[k] = effect
    return {name: np.vstack(effects) for name, effects in found.items()}


def dense(every, noise, theta, size):
    """ln L, and the residuals of the best fit."""
    G = np.hstack([np.empty((len(noise), 0)), *gaussian_columns(every, theta, size).values()])
    flat, found = block_diag(*(s.N for s in every)), [predict(s, theta) for s in every]
    pairs = zip(every, found, strict=True)
    y = np.concatenate([s.value - s.F @ p.fast[0] - s.S @ p.slow[0] for s, p in pairs])

    inverse = np.linalg.inv(noise + G @ G.T)
    normal, overlap = flat.T @ inverse @ flat, flat.T @ inverse @ y
    left = y - flat @ np.linalg.solve(normal, overlap)
    determinants = np.linalg.slogdet(normal)[1] - np.linalg.slogdet(inverse)[1]
    return -(left @ inverse @ left + determinants) / 2, noise @ inverse @ left


def compressed(every, kind):
    """The likelihood, and the covariance of the noise."""
    linear = {
        k: LinearSeries(
            s.time, s.value, s.error, lambda s=s: (s.N, Kinds(s.F, s.S, s.dS.reshape(ROWS, -1)))
        )
        for k, s in enumerate(every)
    }
    time, error = (np.concatenate([getattr(s, n) for s in every]) for n in ("time", "error"))
    noise, walk = np.diag(error**2), DRIFT**2 * np.exp(-np.abs(time[:, None] - time) / TIMESCALE)
    apart = [NoiseGroup({k: one}) for k, one in linear.items()]
    if kind == "white":
        groups = list(map(GroupLikelihood, apart))
    elif kind == "red":
        groups = [known(group, Noise(np.full(1, JITTER), DRIFT, TIMESCALE)) for group in apart]
        noise += JITTER**2 * np.eye(len(time)) + walk * np.kron(
            np.eye(len(every)), np.ones((ROWS, ROWS))
        )
    else:
        drift = Noise(np.full(len(every), JITTER), 0.0, 1.0, DRIFT, TIMESCALE)
        groups = [known(NoiseGroup(linear), drift)]
        noise += JITTER**2 * np.eye(len(time)) + walk
    model = SimpleNamespace(
        groups=groups,
        whitened=list(map(WhitenedGroup, groups)),
        departures=[s.departures for s in every],
        predict=lambda values, rough=False: [predict(s, values["θ"]) for s in every],
        departure_size=lambda values: values["s"] + 0 * np.atleast_1d(values["θ"]),
    )
    return JointLikelihood(model), noise


def known(group, noise):
    prior = SimpleNamespace(dimensions=0, noises=lambda points: [noise] * len(points))
    likelihood = GroupLikelihood(group, prior)
    likelihood.integral.visit(np.random.RandomState(0))
    return likelihood


@pytest.mark.parametrize("kind", NOISES)
@given(shapes=st.lists(SERIES, min_size=1, max_size=4), etas=st.sampled_from([0, 3]))
def test_it_matches_a_dense_gaussian(kind, shapes, etas):
    every = random_series(shapes, etas)
    likelihood, noise = compressed(every, kind)
    values = {"θ": np.array([-1.0, 0.3, 2.0, 2.0]), "s": np.array([0.02, 0.0, 0.2, 3.0])}
    points = zip(*values.values(), strict=True)
    expected, residuals = zip(*(dense(every, noise, *point) for point in points), strict=True)
    assert np.diff(likelihood(values)) == pytest.approx(np.diff(expected), abs=1e-6)

    terms, _ = likelihood.terms(values)
    for s, fit, left in zip(every, terms, np.hsplit(np.array(residuals), len(every)), strict=True):
        model = (fit.fast + fit.departure) @ s.F.T + fit.slow @ s.S.T
        if s.dS.size:
            model += np.einsum("rsk,ns,nk->nr", s.dS, fit.slow, fit.perturbation)
        nuisance = (s.value - left - model).T
        assert nuisance == pytest.approx(s.N @ np.linalg.lstsq(s.N, nuisance)[0], abs=1e-6)


@pytest.mark.parametrize("kind", NOISES)
def test_two_sets_of_departures_share_one_constant(kind):
    """Or else the evidences of two anchors could not be compared."""
    every, misses = random_series([FULL] * 2, 3), []
    for factor in (1, 5):
        for s in every:
            s.departures = [d._replace(loadings=factor * d.loadings) for d in s.departures]
        likelihood, noise = compressed(every, kind)
        misses.append(likelihood({"θ": 1.0, "s": 0.1})[0] - dense(every, noise, 1.0, 0.1)[0])
    assert misses[0] == pytest.approx(misses[1], abs=1e-6)


@pytest.mark.parametrize("kind", NOISES)
def test_drawn_terms_have_the_mean_and_covariance_of_their_posterior(kind):
    every, size, count = random_series([FULL | {"nuisance": 0}] * 2, 3), 0.3, 20_000
    likelihood, noise = compressed(every, kind)
    terms, gaussians = likelihood.terms({"θ": np.ones(count), "s": size}, np.random.RandomState(1))
    sigmas = {d.name: size if d.is_sized else 1 for s in every for d in s.departures}
    drawn = {name: gaussians[name] / sigma for name, sigma in sigmas.items()}
    drawn["η"] = terms[0].perturbation

    by_name = gaussian_columns(every, 1.0, size)
    G, found = (np.hstack([each[name] for name in by_name]) for each in (by_name, drawn))
    precision = G.T @ np.linalg.solve(noise, G) + np.eye(G.shape[1])
    mean = G.T @ np.linalg.solve(noise, dense(every, noise, 1.0, size)[1])
    unit = (found - mean) @ np.linalg.cholesky(precision)
    assert np.abs(unit.mean(axis=0)).max() < 4 / count**0.5
    assert np.cov(unit.T) == pytest.approx(np.eye(len(mean)), abs=0.04)


@np.errstate(all="ignore")
def test_a_hopeless_point_spoils_no_other():
    likelihood, _ = compressed(random_series([FULL], 3), "white")
    found = likelihood({"θ": np.array([1.0, 1e20, 1e200, np.nan]), "s": 0.1})
    assert found[0] == pytest.approx(likelihood({"θ": 1.0, "s": 0.1})[0])
    assert not (found[1:] > found[0]).any()


def test_the_drift_is_the_walks_share_of_the_residuals():
    random = np.random.default_rng(1)
    time, member = np.sort(random.uniform(0, 100, 40)), random.integers(2, size=40)
    error, residuals = random.uniform(0.5, 1, 40), random.normal(size=40)
    own, common = np.array([1.0, 2.0])[member], np.array([0.5, 0.7])[member]
    lags = np.abs(time - time[:, None])
    walks = np.outer(own, own) * (member == member[:, None]) * np.exp(-lags / 10)
    walks += np.outer(common, common) * np.exp(-lags / 30)
    expected = walks @ np.linalg.solve(walks + np.diag(error**2 + 0.3**2), residuals)
    noise = Noise(0.3, np.array([1.0, 2.0]), 10.0, np.array([0.5, 0.7]), 30.0)
    np.testing.assert_allclose(noise.drift(time, error, member, residuals), expected)
