"""Coordinates in which the ridges are flat, and an approximation to the target within them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real
from spider_infer.sampling.density import Density
from spider_infer.sampling.mixture import Mixture
from spider_infer.sampling.target import Target
from spider_infer.sampling.weights import effective_count

#: The share of proposals drawn from the base prior, so that no region is ever out of reach.
_PRIOR_SHARE = 0.03
#: The fall in χ² that each further predictor must bring.
_PRICE_OF_A_SLOPE = 10.0


@dataclass(frozen=True)
class Chart:
    """Each coordinate less its best prediction from the earlier ones. The Jacobian is 1.

    A measured power law is an exact linear relation among `Density.predictors`, so the regression
    finds it however thin it is, and what remains of that coordinate is just the measurement error.
    """

    centres: list[Array]
    slopes: list[Array]

    @classmethod
    def fit(cls, density: Density, x: Array, weights: Array) -> "Chart":
        centres, slopes, roots = [], [], np.sqrt(weights)
        for index in range(x.shape[1]):
            predictors = np.array(density.predictors(x, index)).reshape(-1, len(x))
            centre = predictors @ weights
            design = (predictors - centre[:, None]) * roots
            sizes = np.linalg.norm(design, axis=1) + 1e-13
            column = (x[:, index] - weights @ x[:, index]) * roots
            centres.append(centre)
            slopes.append(_regress(design.T / sizes, column, effective_count(weights)) / sizes)
        return cls(centres, slopes)

    def flatten(self, density: Density, x: Array) -> Array:
        z = x.copy()
        for index in range(x.shape[1]):
            z[:, index] -= self._prediction(density, x, index)
        return z

    def restore(self, density: Density, z: Array) -> Array:
        x = z.copy()
        for index in range(z.shape[1]):
            x[:, index] += self._prediction(density, x, index)
        return x

    def _prediction(self, density: Density, x: Array, index: int) -> Array | float:
        if not len(self.slopes[index]):
            return 0.0
        with np.errstate(all="ignore"):
            offsets = np.array(density.predictors(x, index)) - self.centres[index][:, None]
            return np.asarray(self.slopes[index] @ offsets)


def _regress(design: Array, column: Array, count: Real) -> Array:
    """On only as many leading predictors as matter: slopes fitted to noise mislead in the tails."""
    gains = np.asarray(np.linalg.qr(np.column_stack([design, column]), mode="r"))[:, -1] ** 2
    left = np.cumsum(gains[::-1])[::-1] + 1e-300
    used = int(np.argmin(count * np.log(left) + _PRICE_OF_A_SLOPE * np.arange(len(left))))
    slopes = np.zeros(design.shape[1])
    slopes[:used] = np.linalg.lstsq(design[:, :used], column, rcond=1e-6)[0]
    return slopes


@dataclass(frozen=True)
class Proposal:
    chart: Chart
    mixture: Mixture

    @classmethod
    def fit(
        cls, density: Density, x: Array, weights: Array, size: tuple[int, int], random: RandomState
    ) -> "Proposal":
        """`size` is the number of components, and of passes to fit them."""
        x, weights = x[weights > 0], weights[weights > 0]
        chart = Chart.fit(density, x, weights)
        return cls(chart, Mixture.fit(chart.flatten(density, x), weights, *size, random))


@dataclass(frozen=True)
class FlatTarget:
    """A target and its proposal, both as densities over the chart."""

    target: Target
    proposal: Proposal

    def flatten(self, x: Array) -> Array:
        return self.proposal.chart.flatten(self.target.density, x)

    def restore(self, z: Array) -> Array:
        return self.proposal.chart.restore(self.target.density, z)

    def ln_density(self, z: Array) -> Array:
        return self.target.ln_density(self.restore(z))[0]

    def draw(self, random: RandomState, count: int) -> Array:
        z = self.proposal.mixture.draw(random, count)
        from_prior = np.flatnonzero(random.random(count) < _PRIOR_SHARE)
        z[from_prior] = self.flatten(self.target.density.draw(random, len(from_prior)))
        return z

    def ln_weights(self, z: Array) -> tuple[Array, Array]:
        """ln(target / proposal), and ln target."""
        ln_target, ln_base = self.target.ln_density(self.restore(z))
        with np.errstate(all="ignore"):
            ln_fitted = np.log1p(-_PRIOR_SHARE) + self.proposal.mixture.ln_density(z)
            ln_proposal = np.logaddexp(ln_fitted, np.log(_PRIOR_SHARE) + ln_base)
            return np.fmax(ln_target - ln_proposal, -np.inf), ln_target
