"""A mixture of Student-t components, fitted to weighted points. Its tails bound the weights."""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma, log, pi

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling.weights import effective_count, ln_sum_exp, normalised, resample

#: Each covariance is shrunk toward the overall one by this many points' worth.
_SHRINKAGE = 1.0


@dataclass(frozen=True)
class Mixture:
    shares: Array
    means: Array
    #: Lower Cholesky factors of the scale matrices.
    factors: Array
    freedom: float = 10

    @classmethod
    def fit(
        cls, points: Array, weights: Array, components: int, passes: int, random: RandomState
    ) -> "Mixture":
        """Expectation–maximisation, with no more components than the points can support."""
        count, dimension = float(effective_count(weights)), points.shape[1]
        components = int(np.clip(count / (12 * dimension), 1, components))
        # Work where the cloud is round, so that no direction is lost to rounding.
        centre = weights @ points
        offsets = points - centre
        sizes = np.maximum(np.sqrt(weights @ offsets**2), 1e-15 * np.abs(centre) + 1e-100)
        correlation = (offsets / sizes).T * weights @ (offsets / sizes)
        frame = np.linalg.cholesky(correlation + 1e-13 * np.eye(dimension))
        round_points = np.linalg.inv(frame) @ (offsets / sizes).T
        products = (round_points[:, None] * round_points).reshape(dimension**2, -1)

        seeds = round_points.T[resample(weights, components, random)]
        mixture = cls(np.ones(components), seeds, np.tile(np.eye(dimension), (components, 1, 1)))
        for _ in range(passes if components > 1 else 1):
            owned = mixture.ownership(round_points) * weights
            mixture = cls._from_moments(owned, round_points, products, count)
        back = sizes[:, None] * frame
        return cls(mixture.shares, centre + mixture.means @ back.T, back @ mixture.factors)

    def draw(self, random: RandomState, count: int) -> Array:
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], random.random(count))
        steps = random.standard_normal((count, self.means.shape[1]))
        steps *= np.sqrt(self.freedom / random.chisquare(self.freedom, count))[:, None]
        return np.asarray(self.means[chosen] + np.einsum("nij,nj->ni", self.factors[chosen], steps))

    def ln_density(self, points: Array) -> Array:
        dimension = self.means.shape[1]
        power = (self.freedom + dimension) / 2
        norm = lgamma(power) - lgamma(self.freedom / 2) - dimension / 2 * log(self.freedom * pi)
        falloff = power * np.log1p(self._distances(points.T) / self.freedom)
        return ln_sum_exp(self._ln_heights + norm - falloff, axis=0)

    @classmethod
    def _from_moments(cls, owned: Array, points: Array, products: Array, count: float) -> "Mixture":
        dimension = len(points)
        shares = owned.sum(axis=1) + 1e-12
        means = owned @ points.T / shares[:, None]
        second = (owned @ products.T / shares[:, None]).reshape(-1, dimension, dimension)
        support = (count * shares)[:, None, None]
        scatter = support * (second - means[:, :, None] * means[:, None, :])
        covariances = (scatter + _SHRINKAGE * np.eye(dimension)) / (support + _SHRINKAGE)
        return cls(shares / shares.sum(), means, np.linalg.cholesky(covariances))

    def ownership(self, points: Array) -> Array:
        """Each component's share of each point. The points are columns."""
        return normalised((self._ln_heights - self._distances(points) / 2).T).T

    def _distances(self, points: Array) -> Array:
        """Squared Mahalanobis distances, components by points, of points given as columns."""
        whitened = self._inverses @ (points - self.means[:, :, None])
        return np.asarray(np.einsum("kin,kin->kn", whitened, whitened))

    @cached_property
    def _inverses(self) -> Array:
        # Rows differ in size by many orders, so scale them before inverting.
        sizes = np.abs(self.factors).max(axis=2)
        return np.asarray(np.linalg.inv(self.factors / sizes[:, :, None]) / sizes[:, None, :])

    @cached_property
    def _ln_heights(self) -> Array:
        volumes = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        return np.asarray(np.log(self.shares) - volumes)[:, None]
