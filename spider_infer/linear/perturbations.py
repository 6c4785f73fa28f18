"""The unit Gaussians η, which perturb the slow columns. Their own columns P depend on θ.

With y the values less the model, and C the covariance of `departures`, their posterior has

    precision M = 1 + Pᵀ C⁻¹ P,    mean M⁻¹ Pᵀ C⁻¹ y

There are many η, so P is never written out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array
from spider_infer.linear.departures import CovarianceAt, DepartureCovariance
from spider_infer.linear.prediction import Prediction, slow_side_by_side
from spider_infer.linear.whitened import WhitenedGroup


class EtaPosterior(NamedTuple):
    """At each θ."""

    mean: Array
    #: K, lower triangular, where M = K Kᵀ.
    factor: Array

    @property
    def ln_determinant(self) -> Array:
        return np.asarray(2 * np.log(self.factor.diagonal(0, 1, 2)).sum(axis=1))

    def drawn(self, unit_gaussians: Array) -> Array:
        return self.mean + _backward(self.factor, unit_gaussians)


class _PerturbedGroup:
    """P is linear in the group's slow coefficients. These are its terms, as plain matrices."""

    def __init__(self, group: WhitenedGroup, rows: slice, axes: Array) -> None:
        self.rows, self._numbers, terms = rows, list(group.designs), group.perturbations
        directions, slow, _ = terms.shape
        #: Shaped (directions, slow × η).
        self.columns = terms.reshape(directions, -1)
        #: Of Pᵀ P, shaped (slow × slow, η × η).
        self.products = np.einsum("rak,rbl->abkl", terms, terms, optimize=True).reshape(slow**2, -1)
        #: Of Gᵀ P, shaped (slow, axes × η).
        self.along_axes = (axes[rows].T @ terms.swapaxes(0, 1)).reshape(slow, -1)

    def slow(self, predictions: Sequence[Prediction]) -> Array:
        return slow_side_by_side(predictions, self._numbers)


class Perturbations:
    def __init__(self, groups: Sequence[WhitenedGroup], covariance: DepartureCovariance) -> None:
        #: How many η there are.
        self.count = max(group.perturbations.shape[2] for group in groups)
        self._groups = [
            _PerturbedGroup(group, rows, covariance.axes)
            for group, rows in zip(groups, covariance.rows, strict=True)
            if group.perturbations.size
        ]

    def posterior(
        self, predictions: Sequence[Prediction], unexplained: Array, covariance: CovarianceAt
    ) -> EtaPosterior:
        (stars, axes), etas = covariance.absorbed.shape, self.count
        precision, overlap = np.zeros((stars, etas, etas)), np.zeros((stars, etas))
        solved, along_axes = covariance.solve(unexplained), np.zeros((stars, axes, etas))
        for group in self._groups:
            slow = group.slow(predictions)
            precision += (_outer(slow, slow) @ group.products).reshape(precision.shape)
            by_term = (solved[:, group.rows] @ group.columns).reshape(*slow.shape, etas)
            overlap += np.einsum("nsk,ns->nk", by_term, slow)
            along_axes += (slow @ group.along_axes).reshape(along_axes.shape)
        diagonal = np.einsum("nii->ni", precision)
        # The small term only keeps a hopeless θ from being singular.
        diagonal += 1 + 1e-12 * diagonal.max(axis=1, keepdims=True)
        if axes:
            precision -= along_axes.mT @ (along_axes * covariance.absorbed[:, :, None])
        factor = _cholesky(precision)
        return EtaPosterior(_backward(factor, _forward(factor, overlap)), factor)

    def subtract(self, predictions: Sequence[Prediction], unexplained: Array, eta: Array) -> Array:
        """y − P η."""
        left = unexplained.copy()
        for group in self._groups:
            left[:, group.rows] -= _outer(group.slow(predictions), eta) @ group.columns.T
        return left


def _outer(first: Array, second: Array) -> Array:
    """Of each θ's two vectors, flattened."""
    products = first[:, :, None] * second[:, None]
    return products.reshape(len(first), first.shape[1] * second.shape[1])


def _forward(factor: Array, vectors: Array) -> Array:
    """K⁻¹ times each vector, for lower triangular K."""
    # NumPy's solver factors each K again, which beats the loop only for a few θ.
    if len(vectors) <= 4:
        return np.asarray(np.linalg.solve(factor, vectors[:, :, None])[:, :, 0])
    found = np.empty(vectors.shape)
    for j in range(factor.shape[1]):
        found[:, j] = (vectors[:, j] - np.vecdot(factor[:, j, :j], found[:, :j])) / factor[:, j, j]
    return found


def _backward(factor: Array, vectors: Array) -> Array:
    """K⁻ᵀ times each vector."""
    return _forward(factor.mT[:, ::-1, ::-1], vectors[:, ::-1])[:, ::-1]


def _cholesky(precision: Array) -> Array:
    """NaN where the matrix overflowed. That matrix becomes 1, so that it can be solved."""
    broken = ~np.isfinite(np.einsum("nii->n", precision))
    precision[broken] = np.eye(precision.shape[1])
    factor = np.asarray(np.linalg.cholesky(precision))
    factor[broken] = np.nan
    return factor
