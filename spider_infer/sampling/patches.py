"""Local parts of a proposal.

One chart cannot flatten a target that has a ridge that bends, or lies in a corner of the prior. A
patch follows its own chart by a `Flow`, which can. A target with several modes gets several.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling.chart import Chart
from spider_infer.sampling.density import Density
from spider_infer.sampling.flow import Flow
from spider_infer.sampling.mixture import Mixture
from spider_infer.sampling.weights import effective_count, ln_sum_exp

_CLUSTERS, _COMPONENTS = 4, 3
#: A flow leaves little in the tails, so they are light. But it fits its own points too well.
_FREEDOM, _WIDENING = 40, 1.1
#: This share of the draws has one score stretched by this factor, to follow a ridge's far end.
_STRETCHED_SHARE, _STRETCH = 0.3, 3.5
#: A patch is fitted to the points of which its cluster owns more than this.
_OWNED = 0.001
#: Effective points for each dimension: the fewest that a patch needs, and its usual share.
_SUPPORT, _AMPLE = 20, 80
#: A chart would tilt a coordinate's hard edges, so it acts only where it leaves this share of it.
_THIN = 0.45


@dataclass(frozen=True)
class Patch:
    share: float
    chart: Chart
    flow: Flow
    mixture: Mixture

    @classmethod
    def fit(cls, density: Density, x: Array, weights: Array, random: RandomState) -> "Patch":
        share, kept = float(weights.sum()), weights > 1e-4 * weights.max()
        x, weights = x[kept], weights[kept] / weights[kept].sum()
        chart = Chart.fit(density, x, weights, _THIN)
        flow = Flow.fit(z := chart.flatten(density, x), weights)
        mixture = Mixture.fit(flow.forward(z)[0], weights, _COMPONENTS, 6, random)
        wider = replace(mixture, freedom=_FREEDOM, factors=_WIDENING * mixture.factors)
        return cls(share, chart, flow, wider)

    def draw(self, density: Density, random: RandomState, count: int) -> Array:
        scores = self.mixture.draw(random, count)
        rows = np.flatnonzero(random.random(count) < _STRETCHED_SHARE)
        scores[rows] = random.standard_normal(scores[rows].shape)
        scores[rows, random.randint(scores.shape[1], size=len(rows))] *= _STRETCH
        return self.chart.restore(density, self.flow.backward(scores))

    def ln_density(self, density: Density, x: Array) -> Array:
        """Times its share."""
        scores, ln_slope = self.flow.forward(self.chart.flatten(density, x))
        ln_fitted = np.log1p(-_STRETCHED_SHARE) + self.mixture.ln_density(scores)
        ln_scores = np.logaddexp(ln_fitted, np.log(_STRETCHED_SHARE) + _ln_stretched(scores))
        return np.asarray(np.fmax(np.log(self.share) + ln_scores + ln_slope, -np.inf))


def _ln_stretched(scores: Array) -> Array:
    """ln of the mean over j of N(z) exp(z_j² (1 − 1/k²) / 2) / k, with k the stretch."""
    halves, size = scores.T**2 / 2, scores.shape[1]
    ln_unit = -halves.sum(axis=0) - size / 2 * np.log(2 * np.pi)
    ln_gain = ln_sum_exp(halves * (1 - _STRETCH**-2), axis=0) - np.log(size * _STRETCH)
    return np.asarray(ln_unit + ln_gain)


def fit_patches(density: Density, x: Array, weights: Array, random: RandomState) -> list[Patch]:
    """Their shares sum to 1."""
    clusters = int(np.clip(effective_count(weights) / (_AMPLE * x.shape[1]), 1, _CLUSTERS))
    owned = Mixture.fit(x, weights, clusters, 16, random).ownership(x.T)
    # The root makes neighbours overlap, so that no seam is left between them.
    parts = [part for part in np.sqrt(owned) * (owned > _OWNED) * weights if part.sum() > 1e-6]
    enough = [p for p in parts if effective_count(p / p.sum()) > _SUPPORT * x.shape[1]] or [weights]
    total = sum(part.sum() for part in enough)
    return [Patch.fit(density, x, part / total, random) for part in enough]
