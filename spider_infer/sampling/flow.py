"""A map that makes a cloud of points look like a unit Gaussian, one coordinate at a time.

A broken line sends the coordinate's quantiles to a Gaussian's, which turns a hard edge into an
ordinary tail. Its mean is then fitted as a quadratic in the earlier coordinates, which straightens
a bend, and ln of its width as a line in them, which opens a funnel. A second broken line mends what
is left.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from spider_infer.arrays import Array, Mask
from spider_infer.sampling.weights import effective_count

#: The knots of a broken line, in σ. Past them it runs on straight.
_SCORES = np.linspace(-2.8, 2.8, 15)
#: A knot must have this many points beyond it.
_LEAST_BEYOND = 25
#: In σ. Farther out, the fitted mean and width stay as they are.
_REACH = 3.5
#: Each kind of term is drawn toward zero by this many points' worth.
_LINEAR_PRIOR, _QUADRATIC_PRIOR, _WIDTH_PRIOR = 1.0, 80.0, 50.0
_PASSES = 3


@dataclass(frozen=True)
class Layer:
    """Of one coordinate. A broken line is its knots over their scores."""

    first: Array
    #: Of 1, the earlier scores and their products.
    mean: Array
    #: Of 1 and the earlier scores.
    ln_width: Array
    second: Array

    @classmethod
    def fit(cls, column: Array, terms: Array, earlier: int, weights: Array) -> "Layer":
        first = _knots(column, weights)
        warped, counts = _line(column, *first)[0], weights * effective_count(weights)
        is_quadratic = _is_quadratic(earlier)
        lines = terms[~is_quadratic]
        prior = np.where(is_quadratic, _QUADRATIC_PRIOR, _LINEAR_PRIOR)
        mean = _regress(terms, warped, counts, prior)
        ln_width = np.zeros(len(lines))
        ln_width[0] = np.log(weights @ (warped - mean @ terms) ** 2 + 1e-12) / 2
        for _ in range(_PASSES):
            # Fisher's scoring for ln σ, with far points held in.
            pulls = np.minimum(((warped - mean @ terms) * np.exp(-ln_width @ lines)) ** 2, 16)
            ln_width += _regress(lines, (pulls - 1) / 2, counts, np.full(len(lines), _WIDTH_PRIOR))
        residuals = (warped - mean @ terms) * np.exp(-ln_width @ lines)
        return cls(first, mean, ln_width, _knots(residuals, weights))

    def forward(self, column: Array, terms: Array) -> tuple[Array, Array]:
        """The scores, and ln of their slope."""
        (warped, slope), (mean, ln_width) = _line(column, *self.first), self._moments(terms)
        scores, second_slope = _line((warped - mean) * np.exp(-ln_width), *self.second)
        return scores, np.log(slope * second_slope) - ln_width

    def backward(self, scores: Array, terms: Array) -> Array:
        mean, ln_width = self._moments(terms)
        warped = mean + np.exp(ln_width) * _line(scores, *self.second[::-1])[0]
        return _line(warped, *self.first[::-1])[0]

    def _moments(self, terms: Array) -> tuple[Array, Array]:
        return self.mean @ terms, self.ln_width @ terms[~_is_quadratic(len(self.ln_width) - 1)]


@dataclass(frozen=True)
class Flow:
    layers: list[Layer]

    @classmethod
    def fit(cls, points: Array, weights: Array) -> "Flow":
        layers = []

        def fitted(index: int, terms: Array) -> Array:
            layers.append(Layer.fit(points[:, index], terms, index, weights))
            return layers[-1].forward(points[:, index], terms)[0]

        _in_turn(fitted, *points.shape)
        return cls(layers)

    def forward(self, points: Array) -> tuple[Array, Array]:
        """The points' scores, and ln of the map's Jacobian."""
        scores, ln_slopes = np.empty((2, *points.T.shape))

        def scored(index: int, terms: Array) -> Array:
            scores[index], ln_slopes[index] = self.layers[index].forward(points[:, index], terms)
            return np.asarray(scores[index])

        _in_turn(scored, *points.shape)
        return scores.T, ln_slopes.sum(axis=0)

    def backward(self, scores: Array) -> Array:
        points = np.empty(scores.T.shape)

        def restored(index: int, terms: Array) -> Array:
            points[index] = self.layers[index].backward(scores[:, index], terms)
            return scores[:, index]

        _in_turn(restored, *scores.shape)
        return points.T


def _in_turn(score: Callable[[int, Array], Array], count: int, dimensions: int) -> None:
    """Ask for each coordinate's scores, given the terms that the earlier ones make."""
    terms, used = np.ones((len(_is_quadratic(dimensions)), count)), 1
    clipped = np.empty((dimensions, count))
    for index in range(dimensions):
        clipped[index] = np.clip(score(index, terms[:used]), -_REACH, _REACH)
        terms[used] = clipped[index]
        terms[used + 1 : used + index + 2] = clipped[index] * clipped[: index + 1]
        used += index + 2


@cache
def _is_quadratic(earlier: int) -> Mask:
    """Of the terms: 1, and then each score followed by its products with those so far."""
    return np.array([False, *(k > 0 for index in range(earlier) for k in range(index + 2))])


def _regress(terms: Array, column: Array, counts: Array, prior: Array) -> Array:
    """The first term, the constant, is free."""
    weighted = terms * counts
    normal = weighted @ terms.T + np.diag(np.append(0.0, prior[1:]))
    return np.asarray(np.linalg.solve(normal, weighted @ column))


def _knots(column: Array, weights: Array) -> Array:
    beyond = ndtr(-np.abs(_SCORES)) * effective_count(weights)
    scores, order = _SCORES[(beyond >= _LEAST_BEYOND) | (np.abs(_SCORES) < 1)], np.argsort(column)
    knots = np.interp(ndtr(scores), np.cumsum(weights[order]), column[order])
    # Copies of one point must not make a step of zero.
    least = 1e-3 * np.ptp(knots) + 1e-14 * np.abs(knots).max() + 1e-100
    return np.array([knots + least * scores, scores])


def _line(at: Array, knots: Array, values: Array) -> tuple[Array, Array]:
    """A broken line and its slope."""
    # For so few knots, counting is several times faster than a search.
    piece = (at > knots[1:-1, None]).sum(axis=0, dtype=np.uint8).astype(np.intp)
    slope = ((values[1:] - values[:-1]) / (knots[1:] - knots[:-1]))[piece]
    return values[piece] + slope * (at - knots[piece]), slope
