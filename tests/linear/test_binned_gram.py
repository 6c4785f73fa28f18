"""The noise's likelihood from bins of time, against a dense Gaussian of every row."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import block_diag, solve_triangular

from spider_infer.linear import gram
from spider_infer.linear.group import Kinds, LinearSeries, NoiseGroup
from spider_infer.linear.group_likelihood import NoiseIntegral
from spider_infer.linear.noise import Noise
from spider_infer.linear.weight_expansion import WeightExpansion

ROWS, DAYS, PERIOD, ERROR = 1500, 1000, 0.133, 0.02
JITTER = np.array([0.005, 0.01])
DRIFT = Noise(JITTER, 0.001, 300.0, 0.004, 300.0)
#: The truth, and others that the data can hardly tell from it.
SLOW_DRIFTS = [
    DRIFT,
    DRIFT._replace(jitter=1.1 * JITTER),
    DRIFT._replace(common_amplitude=np.array([0.004, 0.003]), red_timescale=100.0),
    DRIFT._replace(common_amplitude=0.008, common_timescale=3000.0),
    Noise(JITTER),
]
FLICKER = Noise(JITTER, 0.01, 0.01, 0.02, 0.01)


def times(layout, random):
    if layout == "random":
        return np.sort(random.uniform(0, DAYS, ROWS))
    if layout == "repeated":
        return np.repeat(np.linspace(0, DAYS, ROWS // 15), 15)
    nights = np.linspace(0, DAYS, 15)[:, None]
    return np.sort((nights + random.uniform(0, 0.25, (15, ROWS // 15))).ravel())


def two_bands(layout, errors, slow_columns=2):
    random, bands = np.random.RandomState(1), {}
    for number in range(2):
        time = times(layout, random)
        angles = 2 * np.pi * time[:, None] / PERIOD * np.arange(1, 5)
        slow = np.sin(time[:, None] / DAYS * [5, 13])[:, :slow_columns]
        kinds = Kinds(np.hstack([np.cos(angles), np.sin(angles)]), slow, np.empty((ROWS, 0)))
        sizes = {"equal": 1, "uneven": np.exp(random.uniform(-0.5, 0.5, ROWS)), "none": 0}[errors]
        error = np.full(ROWS, ERROR) * sizes
        bands[number] = LinearSeries(
            time, np.ones(ROWS), error, lambda kinds=kinds: (np.ones((ROWS, 1)), kinds)
        )
    blank = NoiseGroup(bands)
    drawn = blank.by_series(DRIFT.draw(blank.time, blank.error, blank.member, random))
    return NoiseGroup({n: band._replace(value=1 + drawn[n]) for n, band in bands.items()})


def integral_over(group, noises):
    """Its one coordinate is a place in the list."""
    prior = SimpleNamespace(dimensions=1, noises=lambda points: [noises[int(p)] for (p,) in points])
    return NoiseIntegral(group, prior)


def dense_ln_likelihood(group, noise, coefficients):
    """At these slow coefficients, with flat priors on the others."""
    time, value, error = np.hstack([band[:3] for band in group.series])
    jitter, own, timescale, common = (np.repeat(np.full(2, field), ROWS) for field in noise[:4])
    gaps = np.abs(time[:, None] - time)
    covariance = np.outer(common, common) * np.exp(-gaps / noise.common_timescale)
    for rows in (slice(ROWS), slice(ROWS, None)):
        covariance[rows, rows] += own[rows] ** 2 * np.exp(-gaps[rows, rows] / timescale[rows])
    lower = np.linalg.cholesky(covariance + np.diag(error**2 + jitter**2))
    columns = [band.columns() for band in group.series]
    free = block_diag(*(np.hstack([nuisance, kinds.fast]) for nuisance, kinds in columns))
    left = value[:, None] - block_diag(*(kinds.slow for _, kinds in columns)) @ coefficients.T
    basis, triangle = np.linalg.qr(solve_triangular(lower, free, lower=True))
    left = solve_triangular(lower, left, lower=True)
    chi2 = ((left - basis @ (basis.T @ left)) ** 2).sum(axis=0)
    return -chi2 / 2 - np.log(lower.diagonal()).sum() - np.log(np.abs(triangle.diagonal())).sum()


def ln_likelihoods(group, noises):
    """Ours and the dense one, for each noise and for a few signals of up to several σ."""
    integral = integral_over(group, noises)
    compressed = integral.compressed
    coefficients = 0.002 * np.random.RandomState(2).standard_normal((6, len(compressed.target)))
    padded = np.column_stack([compressed.target - coefficients @ compressed.response.T, np.ones(6)])
    forms = integral.forms(np.arange(len(noises))[:, None])
    ours = -np.einsum("mi,nij,mj->nm", padded, forms, padded) / 2
    return ours, np.array([dense_ln_likelihood(group, noise, coefficients) for noise in noises])


@pytest.fixture
def widths_whitened(monkeypatch):
    """How many columns were whitened in full, at each call. Even these few rows are binned."""
    widths, exact_gram = [], gram.exact_gram

    def counting(group, noise, columns):
        widths.append(columns.shape[1])
        return exact_gram(group, noise, columns)

    monkeypatch.setattr(gram, "_LEAST_ROWS", 0)
    monkeypatch.setattr(gram, "exact_gram", counting)
    return widths


@pytest.mark.parametrize(
    ("layout", "errors", "slow_columns"),
    [
        ("random", "equal", 2),
        ("nights", "uneven", 2),
        ("repeated", "uneven", 0),
        ("nights", "none", 2),
    ],
)
def test_bins_give_the_differences_of_ln_l(widths_whitened, layout, errors, slow_columns):
    ours, dense = ln_likelihoods(two_bands(layout, errors, slow_columns), SLOW_DRIFTS)
    assert widths_whitened == [3] * len(SLOW_DRIFTS)
    assert np.ptp(dense) > 5
    assert np.ptp(ours - dense) < 0.05


def test_a_quick_drift_is_not_binned(widths_whitened):
    ours, dense = ln_likelihoods(
        two_bands("nights", "uneven"), [FLICKER, FLICKER._replace(jitter=0 * JITTER)]
    )
    assert min(widths_whitened) > 3
    assert np.ptp(ours - dense) < 1e-6


def test_the_probes_refuse_bins_that_are_too_coarse(widths_whitened, monkeypatch):
    monkeypatch.setattr(gram, "_MOST_WANDER", np.inf)
    ours, dense = ln_likelihoods(two_bands("random", "equal"), [DRIFT, FLICKER])
    assert widths_whitened == [3, 3, 23]
    assert np.ptp(ours - dense) < 0.05


@pytest.mark.parametrize("spread", [1, 1.5, 10, 1000])
@pytest.mark.parametrize("jitter", [0, 0.3, 1, 30, 1e5])
@pytest.mark.parametrize("unit", [1, 1e-26])
def test_the_expansion_gives_every_weight(spread, jitter, unit):
    error = unit * np.geomspace(1 / spread, spread, 200)
    expansion = WeightExpansion(NoiseGroup({0: LinearSeries(np.arange(200.0), error, error, None)}))
    (found,) = expansion.coefficients(unit * jitter) @ np.array(list(expansion.terms()))
    assert found * (error**2 + (unit * jitter) ** 2) == pytest.approx(1, abs=1e-3)
