"""Local parts of a proposal.

One chart cannot flatten a target that has several modes, has a ridge that bends, or lies in a
corner of the prior. That is cut into a few clusters. Each gets its own chart, and each coordinate
is then warped to look Gaussian, which turns a hard edge into an ordinary tail.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState
from scipy.special import ndtr

from spider_infer.arrays import Array
from spider_infer.sampling.chart import Chart
from spider_infer.sampling.density import Density
from spider_infer.sampling.mixture import Mixture
from spider_infer.sampling.weights import effective_count, normalised

_CLUSTERS, _COMPONENTS = 5, 3
#: Effective points that a patch needs, for each dimension.
_SUPPORT = 12
#: The knots of a warp, in σ. Past them it runs on straight.
_SCORES = np.linspace(-2.4, 2.4, 9)


@dataclass(frozen=True)
class Patch:
    share: float
    chart: Chart
    #: The values that go to `_SCORES`, for each coordinate of the chart.
    knots: Array
    mixture: Mixture

    @classmethod
    def fit(cls, density: Density, x: Array, weights: Array, random: RandomState) -> "Patch":
        share, kept = float(weights.sum()), weights > 1e-4 * weights.max()
        x, weights = x[kept], weights[kept] / weights[kept].sum()
        chart = Chart.fit(density, x, weights)
        z = chart.flatten(density, x)
        knots = np.quantile(z, ndtr(_SCORES), axis=0, weights=weights, method="inverted_cdf").T
        # Copies of one point must not make a step of zero.
        least = 1e-3 * np.ptp(knots, axis=1) + 1e-14 * np.abs(knots).max(axis=1) + 1e-100
        knots += least[:, None] * _SCORES
        mixture = Mixture.fit(_warp(knots, z)[0], weights, _COMPONENTS, 8, random)
        return cls(share, chart, knots, mixture)

    def draw(self, density: Density, random: RandomState, count: int) -> Array:
        scores = self.mixture.draw(random, count).T
        z = [_line(s, _SCORES, knots)[0] for s, knots in zip(scores, self.knots, strict=True)]
        return self.chart.restore(density, np.transpose(z))

    def ln_density(self, density: Density, x: Array) -> Array:
        """Times its share."""
        scores, ln_slope = _warp(self.knots, self.chart.flatten(density, x))
        ln_density = np.log(self.share) + self.mixture.ln_density(scores) + ln_slope
        return np.asarray(np.fmax(ln_density, -np.inf))


def fit_patches(density: Density, x: Array, weights: Array, random: RandomState) -> list[Patch]:
    """Their shares sum to 1. There are none if the points are too few."""
    clusters = Mixture.fit(x, weights, _CLUSTERS, 20, random)
    owned, patches = clusters.ownership(x.T), []
    for _ in range(2):
        parts = [part for part in owned * weights if part.sum() > 1e-6]
        enough = [p for p in parts if effective_count(p / p.sum()) > _SUPPORT * x.shape[1]]
        total = sum(part.sum() for part in enough)
        patches = [Patch.fit(density, x, part / total, random) for part in enough]
        if len(patches) < 2:
            break
        with np.errstate(all="ignore"):
            heights = np.array([patch.ln_density(density, x) for patch in patches])
        owned = normalised(np.maximum(heights.T, -1e300)).T
    return patches


def _warp(knots: Array, z: Array) -> tuple[Array, Array]:
    lines = (_line(column, own, _SCORES) for column, own in zip(z.T, knots, strict=True))
    scores, slopes = zip(*lines, strict=True)
    return np.transpose(scores), np.log(slopes).sum(axis=0)


def _line(at: Array, knots: Array, values: Array) -> tuple[Array, Array]:
    """A broken line and its slope."""
    piece = np.searchsorted(knots[1:-1], at)
    slope = (np.diff(values) / np.diff(knots))[piece]
    return values[piece] + slope * (at - knots[piece]), slope
