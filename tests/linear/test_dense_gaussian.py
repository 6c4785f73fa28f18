"""The compressed likelihood against its equation, written out with dense matrices."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from spider_infer.linear.group import Kinds, LinearSeries, NoiseGroup
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.likelihood import JointLikelihood
from spider_infer.linear.noise import Noise
from spider_infer.linear.prediction import Departure, Prediction

ROWS, JITTER, DRIFT, TIMESCALE = 25, 0.3, 0.5, 0.2
SERIES = st.fixed_dictionaries(
    {
        "nuisance": st.integers(0, 2),
        "fast": st.integers(0, 3),
        "slow": st.integers(0, 2),
        "scaled": st.booleans(),
        "scale_error": st.sampled_from([None, 0.2]),
        "steady": st.booleans(),
        "departures": st.lists(st.sampled_from([None, "a", "b"]), max_size=3, unique=True),
    }
).filter(lambda shape: shape["fast"] + shape["slow"])


def random_series(random, shape, etas):
    normal = random.standard_normal
    fast, slow = shape["fast"], shape["slow"]
    return SimpleNamespace(
        **{"time": np.sort(random.random(ROWS)), "value": 3 * normal(ROWS)},
        **{"error": random.uniform(0.5, 1, ROWS), "scaled": shape["scaled"]},
        **{"N": normal((ROWS, shape["nuisance"])), "F": normal((ROWS, fast))},
        **{"S": normal((ROWS, slow)), "dS": normal((ROWS, slow, etas)) / 3},
        scale_error=shape.get("scale_error") if shape["scaled"] else None,
        steady=normal((2, fast)) if shape["steady"] and fast else None,
        # Each is a polynomial in θ.
        **{"fast": normal((2, fast)), "slow": normal((2, slow))},
        loadings={name: normal((2, 2, fast)) for name in shape["departures"] if fast},
    )


def predict(series, theta):
    powers = np.vander(np.atleast_1d(theta), 2)
    departures = [Departure(np.tensordot(powers, L, 1), n) for n, L in series.loadings.items()]
    return Prediction(powers @ series.fast, powers @ series.slow, departures)


def dense(every, noise, theta):
    """ln L, and the residuals of the best fit."""
    found = [predict(s, theta) for s in every]
    models = [s.F @ p.fast[0] + s.S @ p.slow[0] for s, p in zip(every, found, strict=True)]
    gaussian = {}
    for k, (s, p) in enumerate(zip(every, found, strict=True)):
        effects = {d.shared or k: s.F @ d.loadings[0].T for d in p.departures}
        effects |= {"η": p.slow[0] @ s.dS} if s.S.size else {}
        effects |= {} if s.steady is None else {("steady", k): s.F @ s.steady.T}
        effects |= {("scale", k): s.scale_error * models[k][:, None]} if s.scale_error else {}
        for name, effect in effects.items():
            whole = gaussian.setdefault(name, np.zeros((len(every), *effect.shape)))
            whole[k] = effect
    G = np.hstack([np.empty((len(noise), 0)), *map(np.vstack, gaussian.values())])
    pairs = [(s, m, s.scaled and not s.scale_error) for s, m in zip(every, models, strict=True)]
    flat = block_diag(*(np.column_stack([s.N, *[m] * free]) for s, m, free in pairs))
    y = np.concatenate([s.value - m * (not free) for s, m, free in pairs])

    inverse = np.linalg.inv(noise + G @ G.T)
    normal, overlap = flat.T @ inverse @ flat, flat.T @ inverse @ y
    left = y - flat @ np.linalg.solve(normal, overlap)
    determinants = np.linalg.slogdet(normal)[1] - np.linalg.slogdet(inverse)[1]
    return -(left @ inverse @ left + determinants) / 2, noise @ inverse @ left


def compressed(every, kind):
    """The likelihood, and the covariance of the noise."""
    linear = {
        k: LinearSeries(
            *(s.time, s.value, s.error),
            lambda s=s: (s.N, Kinds(s.F, s.S, s.dS.reshape(ROWS, -1))),
            *(s.scaled, s.steady, s.scale_error),
        )
        for k, s in enumerate(every)
    }
    time, error = (np.concatenate([getattr(s, n) for s in every]) for n in ("time", "error"))
    noise = np.diag(error**2)
    if kind == "white":
        groups = [GroupLikelihood(NoiseGroup({k: one})) for k, one in linear.items()]
    else:
        drift = Noise(np.full(len(every), JITTER), 0.0, 1.0, DRIFT, TIMESCALE)
        known = SimpleNamespace(dimensions=0, noises=lambda points: [drift] * len(points))
        groups = [GroupLikelihood(NoiseGroup(linear), known)]
        groups[0].integral.visit(np.random.RandomState(0))
        noise += JITTER**2 * np.eye(len(time))
        noise += DRIFT**2 * np.exp(-np.abs(time[:, None] - time) / TIMESCALE)
    return JointLikelihood(groups, lambda v: [predict(s, v["θ"]) for s in every]), noise


@given(
    shapes=st.lists(SERIES, min_size=1, max_size=4),
    etas=st.sampled_from([0, 3]),
    kind=st.sampled_from(["white", "one drift"]),
)
def test_it_matches_a_dense_gaussian(shapes, etas, kind):
    random = np.random.default_rng(1)
    every = [random_series(random, shape, etas) for shape in shapes]
    (likelihood, noise), thetas = compressed(every, kind), np.array([-1.0, 0.3, 2.0])
    expected, residuals = zip(*(dense(every, noise, theta) for theta in thetas), strict=True)
    assert np.diff(likelihood({"θ": thetas})) == pytest.approx(np.diff(expected), abs=1e-6)

    terms = likelihood.terms({"θ": thetas})
    for s, fit, left in zip(every, terms, np.hsplit(np.array(residuals), len(every)), strict=True):
        model = (fit.fast + fit.departure) @ s.F.T + fit.slow @ s.S.T
        if s.dS.size:
            slow = predict(s, thetas).slow
            model += np.einsum("rsk,ns,nk->nr", s.dS, slow, fit.perturbation)
        nuisance = (s.value - left - model).T
        assert nuisance == pytest.approx(s.N @ np.linalg.lstsq(s.N, nuisance)[0], abs=1e-6)


def test_drawn_terms_have_the_covariance_of_their_posterior():
    shape = {"nuisance": 0, "fast": 3, "slow": 0, "scaled": True, "steady": False}
    random = np.random.default_rng(1)
    every = [random_series(random, shape | {"departures": [None, "a"]}, 0) for _ in range(2)]
    likelihood, noise = compressed(every, "white")
    drawn = likelihood.terms({"θ": np.ones(20_000)}, np.random.RandomState(1))
    found = np.cov(np.hstack([fit.fast + fit.departure for fit in drawn]).T)

    predictions = [predict(s, 1.0) for s in every]
    own = [np.vstack([p.fast, p.departures[0].loadings[0]]).T for p in predictions]
    shared = np.vstack([p.departures[1].loadings[0].T for p in predictions])
    to_fast = np.hstack([block_diag(*own), shared])
    columns = block_diag(*(s.F for s in every)) @ to_fast
    precision = columns.T @ np.linalg.solve(noise, columns) + np.diag([0, 1, 1, 0, 1, 1, 1, 1])
    expected = to_fast @ np.linalg.solve(precision, to_fast.T)
    assert found == pytest.approx(expected, abs=0.04 * expected.max())


@np.errstate(all="ignore")
def test_a_hopeless_point_spoils_no_other():
    shape = {"nuisance": 1, "fast": 3, "slow": 1, "scaled": True, "steady": True}
    every = [random_series(np.random.default_rng(1), shape | {"departures": [None, "a"]}, 3)]
    likelihood, _ = compressed(every, "white")
    found = likelihood({"θ": np.array([1.0, 1e20, 1e200, np.nan])})
    assert found[0] == pytest.approx(likelihood({"θ": 1.0})[0])
    assert not (found[1:] > found[0]).any()
