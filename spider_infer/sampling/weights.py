"""Importance weights, held as logarithms."""

from collections.abc import Callable

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Indices

#: Representatives are chosen among this many of the heaviest points.
_CANDIDATES = 1500


def ln_sum_exp(ln_terms: Array, axis: int = -1) -> Array:
    """As scipy's logsumexp, whose checks cost more than the sums needed here."""
    peak = np.maximum(ln_terms.max(axis=axis, keepdims=True), -1e300)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.exp(ln_terms - peak).sum(axis=axis)) + peak.squeeze(axis))


def normalised(ln_weights: Array) -> Array:
    """Weights that sum to 1 along the last axis."""
    weights = np.exp(ln_weights - ln_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def even(points: Array) -> Array:
    return np.full(len(points), 1 / len(points))


def effective_count(weights: Array) -> Array:
    return np.asarray(1 / np.square(weights).sum(axis=-1))


def resample(weights: Array, count: int, random: RandomState) -> Indices:
    """Systematic resampling, in random order."""
    edges = np.cumsum(weights)
    marks = (random.random() + np.arange(count)) * (edges[-1] / count)
    return random.permutation(np.searchsorted(edges, marks))


def largest_power(is_gentle: Callable[[float], bool], limit: float) -> float:
    """The largest exponent up to `limit` that keeps enough samples, to a few per cent."""
    if is_gentle(limit):
        return limit
    low, high = np.log(limit) - 128, np.log(limit)
    for _ in range(11):
        middle = (low + high) / 2
        low, high = (middle, high) if is_gentle(np.exp(middle)) else (low, middle)
    return float(np.exp(low))


def representatives(points: Array, weights: Array, count: int) -> Array:
    """Some of the points, whose plain means follow the weighted ones better than random draws'.

    Each next one lies near the whole, and far from those before it: it lowers the energy distance
    between the two the most.
    """
    from scipy.spatial.distance import cdist  # It is slow to load, and only a fit needs it.

    heaviest = np.argsort(-weights)[:_CANDIDATES]
    points, weights = points[heaviest], weights[heaviest] / weights[heaviest].sum()
    scaled = points / np.sqrt(weights @ (points - weights @ points) ** 2 + 1e-12)
    distances = cdist(scaled, scaled)
    to_whole, to_chosen, chosen = distances @ weights, np.zeros(len(points)), []
    for number in range(1, count + 1):
        chosen.append(np.argmin(number * to_whole - to_chosen))
        to_chosen += distances[chosen[-1]]
    return np.asarray(points[chosen])
