"""Coordinates in which the ridges are flat."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.sampling.density import Density
from spider_infer.sampling.weights import effective_count

#: The fall in χ² that each further predictor must bring.
_PRICE_OF_A_SLOPE = 10.0
#: The terms of a prediction may have this many times its variance at no cost.
_MILD_CANCELLATION = 10.0


@dataclass(frozen=True)
class Chart:
    """Each coordinate less its best prediction from the earlier ones. The Jacobian is 1.

    A measured power law is an exact linear relation among `Density.predictors`, so the regression
    finds it however thin it is, and what remains of that coordinate is just the measurement error.
    """

    centres: list[Array]
    slopes: list[Array]

    @classmethod
    def fit(cls, density: Density, x: Array, weights: Array, most_left: float = 1.0) -> "Chart":
        """A prediction is used only if it leaves at most this share of the coordinate's spread."""
        centres, slopes, roots = [], [], np.sqrt(weights)
        for index in range(x.shape[1]):
            predictors = np.array([*density.predictors(x, index)]).reshape(-1, len(x))
            centre = predictors @ weights
            design = (predictors - centre[:, None]) * roots
            sizes = np.linalg.norm(design, axis=1) + 1e-13
            column = (x[:, index] - weights @ x[:, index]) * roots
            found = _regress(design.T / sizes, column, effective_count(weights)) / sizes
            helps = np.linalg.norm(column - found @ design) <= most_left * np.linalg.norm(column)
            centres.append(centre)
            slopes.append(found * helps)
        return cls(centres, slopes)

    # A stray proposal can overflow here. It then has no weight.
    @np.errstate(all="ignore")
    def flatten(self, density: Density, x: Array) -> Array:
        z = x.copy()
        for index in range(x.shape[1]):
            z[:, index] -= self._prediction(density, x, index)
        return z

    @np.errstate(all="ignore")
    def restore(self, density: Density, z: Array) -> Array:
        x = z.copy()
        for index in range(z.shape[1]):
            x[:, index] += self._prediction(density, x, index)
        return x

    def _prediction(self, density: Density, x: Array, index: int) -> Array | float:
        if not self.slopes[index].any():
            return 0.0
        used = np.flatnonzero(self.slopes[index])[-1] + 1
        predictors = np.array([*islice(density.predictors(x, index), used)])
        centred = predictors - self.centres[index][:used, None]
        return np.asarray(self.slopes[index][:used] @ centred)


def _regress(design: Array, column: Array, count: Real) -> Array:
    """On only as many leading predictors as matter: slopes fitted to noise mislead in the tails."""
    triangle = np.asarray(np.linalg.qr(np.column_stack([design, column]), mode="r"))
    left = np.cumsum(triangle[::-1, -1] ** 2)[::-1] + 1e-300
    slopes = np.zeros((len(left), design.shape[1]))
    for used in range(1, len(left)):
        leading = triangle[:used]
        slopes[used, :used] = np.linalg.lstsq(leading[:, :used], leading[:, -1], rcond=1e-6)[0]
    # Large slopes that cancel follow the accidents of a narrow population, and must earn more.
    cancellation = np.maximum((slopes**2).sum(axis=1) / (_MILD_CANCELLATION * left[0]), 1)
    price = _PRICE_OF_A_SLOPE * np.arange(len(left)) / count
    return np.asarray(slopes[np.argmin(np.log(left) + np.log(cancellation) / 2 + price)])
