"""Reduce a series to the one or two numbers through which it sees the amplitudes.

With the nuisance terms projected out, χ²(A) = |target − response · A|² + |remainder|². That costs
the same for any number of points, and nothing cancels at high signal-to-noise.
"""

from dataclasses import dataclass

import numpy as np

from spider_infer.arrays import Array
from spider_infer.model.noise import Noise
from spider_infer.model.series import Series
from spider_infer.physics.timing import Orbit

#: A column with less than this share of itself left adds no direction.
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Compressed:
    #: Orthonormal whitened columns that span the nuisance terms, and what the curves add to them.
    nuisance: Array
    basis: Array
    response: Array
    target: Array
    #: The whitened residuals of the best fit with free amplitudes.
    remainder: Array

    def misfit(self, amplitudes: Array) -> Array:
        return self.target - amplitudes @ self.response.T

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.remainder) - len(self.nuisance.T) - len(self.target)


def compress(series: Series, orbit: Orbit, noise: Noise) -> Compressed:
    # The curves do not depend on the spin; only their amplitudes do.
    curves = series.signal(orbit, "keplerian").curves(orbit.delta_period(series.mjd))
    columns = np.column_stack([series.nuisance(orbit), curves, series.value])
    whitened, _ = noise.whiten(series.mjd, series.error, columns)
    terms, curves, value = np.split(whitened, [-curves.shape[1] - 1, -1], axis=1)
    nuisance = _span(terms, np.linalg.norm(terms, axis=0))
    reduced = _without(nuisance, curves)
    basis = _span(reduced, np.linalg.norm(curves, axis=0))
    value = _without(nuisance, value[:, 0])
    return Compressed(nuisance, basis, basis.T @ reduced, basis.T @ value, _without(basis, value))


def _span(columns: Array, sizes: Array) -> Array:
    if not columns.size:
        return columns
    directions, shares, _ = np.linalg.svd(columns / np.where(sizes, sizes, 1), full_matrices=False)
    return np.ascontiguousarray(directions[:, shares > _RANK_TOLERANCE])


def _without(basis: Array, columns: Array) -> Array:
    # Twice, so that what is left is orthogonal even when nearly everything was removed.
    for _ in range(2):
        columns = columns - basis @ (basis.T @ columns)
    return columns
