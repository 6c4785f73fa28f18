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
from spider_infer.sampling.weights import effective_count

_CLUSTERS, _COMPONENTS = 4, 3
#: A flow leaves little in the tails, so they are light. But it fits its own points too well.
_FREEDOM, _WIDENING = 40, 1.1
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
        return self.chart.restore(density, self.flow.backward(self.mixture.draw(random, count)))

    def ln_density(self, density: Density, x: Array) -> Array:
        """Times its share."""
        scores, ln_slope = self.flow.forward(self.chart.flatten(density, x))
        ln_density = np.log(self.share) + self.mixture.ln_density(scores) + ln_slope
        return np.asarray(np.fmax(ln_density, -np.inf))


def fit_patches(density: Density, x: Array, weights: Array, random: RandomState) -> list[Patch]:
    """Their shares sum to 1."""
    clusters = int(np.clip(effective_count(weights) / (_AMPLE * x.shape[1]), 1, _CLUSTERS))
    owned = Mixture.fit(x, weights, clusters, 16, random).ownership(x.T)
    # The root makes neighbours overlap, so that no seam is left between them.
    parts = [part for part in np.sqrt(owned) * (owned > _OWNED) * weights if part.sum() > 1e-6]
    enough = [p for p in parts if effective_count(p / p.sum()) > _SUPPORT * x.shape[1]] or [weights]
    total = sum(part.sum() for part in enough)
    return [Patch.fit(density, x, part / total, random) for part in enough]
