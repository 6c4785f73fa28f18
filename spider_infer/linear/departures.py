"""The covariance that the departures give the whitened directions of all the groups together.

With A and B the effects of the departures whose σ is 1 and s, it is C = 1 + A Aᵀ + s² B Bᵀ. Take
the singular values a of A, and b of W B, where W = (1 + A Aᵀ)^−½. Their left vectors U and V make
C diagonal for every s:

    C⁻¹ = 1 − G diag(v / (1 + v)) Gᵀ,    ln det C = Σ ln(1 + v),    G = (U, W V),   v = (a², s² b²)
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array
from spider_infer.linear.group import consecutive
from spider_infer.linear.whitened import WhitenedGroup

#: A direction in which the departures reach less than this many σ is left out.
_UNSEEN = 1e-4


class Departure(NamedTuple):
    #: Series that give the same name have the same Gaussians.
    name: str
    #: L: what each Gaussian adds to the fast coefficients. Shaped (Gaussians, columns).
    loadings: Array
    #: Whether their σ is s, and not 1.
    is_sized: bool = False


class CovarianceAt(NamedTuple):
    """C at the s of each θ."""

    #: G.
    axes: Array
    #: v / (1 + v): the share of each axis that the departures absorb.
    absorbed: Array
    ln_determinant: Array

    def solve(self, vectors: Array) -> Array:
        """C⁻¹ times the vector of each θ."""
        return np.asarray(vectors - (vectors @ self.axes * self.absorbed) @ self.axes.T)


class DepartureCovariance:
    def __init__(
        self, groups: Sequence[WhitenedGroup], departures: Sequence[Sequence[Departure]]
    ) -> None:
        """`departures` are those of each series."""
        self._departures = departures
        named = {departure.name: departure for listed in departures for departure in listed}
        is_sized = [departure.is_sized for departure in named.values() for _ in departure.loadings]
        self._is_sized = np.array(is_sized, dtype=np.bool_)
        #: Where each departure's Gaussians stand among all.
        slices = consecutive(len(departure.loadings) for departure in named.values())
        self.places = dict(zip(named, slices, strict=True))
        #: Where each group's directions stand among all.
        self.rows = consecutive(len(group.values) for group in groups)
        self.effects = np.zeros((self.rows[-1].stop, len(is_sized)))
        for group, rows in zip(groups, self.rows, strict=True):
            for number, design in group.designs.items():
                for name, loadings, _ in departures[number]:
                    self.effects[rows, self.places[name]] += design.fast @ loadings.T

        steady, a = _principal(self.effects[:, ~self._is_sized])

        def whitened(columns: Array) -> Array:
            return columns - steady * (1 - 1 / np.hypot(1, a)) @ (steady.T @ columns)

        sized, b = _principal(whitened(self.effects[:, self._is_sized]))
        #: G.
        self.axes = np.hstack([steady, whitened(sized)])
        self._steady, self._sized = np.pad(a**2, (0, len(b))), np.pad(b**2, (len(a), 0))

    def at(self, size: Array) -> CovarianceAt:
        variances = self._steady + (size * size)[:, None] * self._sized
        total = 1 + variances
        return CovarianceAt(self.axes, variances / total, np.log(total).sum(axis=1))

    def sigmas(self, size: Array) -> Array:
        """Of each Gaussian, for each s."""
        return np.where(self._is_sized, size[:, None], 1.0)

    def added(self, number: int, gaussians: Array, columns: int) -> Array:
        """What these values of all the Gaussians add to the fast coefficients of one series."""
        added = np.zeros((len(gaussians), columns))
        for name, loadings, _ in self._departures[number]:
            added += gaussians[:, self.places[name]] @ loadings
        return added


def _principal(effects: Array) -> tuple[Array, Array]:
    vectors, sizes, _ = np.linalg.svd(effects, full_matrices=False)
    return vectors[:, sizes > _UNSEEN], sizes[sizes > _UNSEEN]
