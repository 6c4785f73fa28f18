"""Integrate out the departures and η, at each θ.

With y the values less the model, C the covariance of `departures`, and P the columns of η,

    η = M⁻¹ Pᵀ C⁻¹ y,    M = 1 + Pᵀ C⁻¹ P,    r = C⁻¹ (y − P η)
    −2 ln L = |r|² + |ξ|² + |η|² + ln det C + ln det M

r is what is left once the best departures ξ, in units of their σ, are fitted too. This is exact if
the noise is known. If it is free, it is done at the typical noise of the hypothesis in hand.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.linear.departures import DepartureCovariance
from spider_infer.linear.prediction import Prediction, Terms
from spider_infer.linear.whitened import WhitenedGroup


class Marginal:
    def __init__(
        self,
        groups: Sequence[WhitenedGroup],
        covariance: DepartureCovariance,
        predictions: Sequence[Prediction],
        size: Array,
    ) -> None:
        """`size` is s at each θ."""
        self._groups, self._covariance = groups, covariance
        self._predictions, self._size = predictions, size
        self._variances = covariance.variances(size)
        self._taken_up = self._variances / (1 + self._variances)
        self._unexplained = np.hstack([group.unexplained(predictions) for group in groups])
        self._perturbed = [
            (group, rows, np.hstack([predictions[number].slow for number in group.designs]))
            for group, rows in zip(groups, covariance.rows, strict=True)
            if group.perturbations.size
        ]
        self._factor, self._eta = self._best_eta()
        left = self._less_perturbations(self._eta)
        residuals = self._solve(left)
        #: r, for each group.
        self.residuals = [residuals[:, rows] for rows in covariance.rows]
        #: |ξ|² + |η|².
        self.penalty = np.vecdot(left - residuals, residuals) + np.vecdot(self._eta, self._eta)

    def ln_likelihood(self, *, rough: bool) -> Array:
        total = -(self.penalty + np.log(1 + self._variances).sum(axis=1)) / 2
        total -= np.log(np.einsum("nii->ni", self._factor)).sum(axis=1)
        for group, residuals in zip(self._groups, self.residuals, strict=True):
            total += group.ln_likelihood(residuals, rough=rough)
        return np.asarray(total)

    def terms(self, random: RandomState | None = None) -> tuple[list[Terms], Array]:
        """Those of each series, and all the departures' Gaussians: the best, or a draw."""
        effects, sigmas = self._covariance.effects, self._covariance.sigmas(self._size)
        normal = np.zeros if random is None else random.standard_normal
        eta = self._eta + _backward(self._factor, normal(self._eta.shape))
        # A draw from the prior, corrected by what the data make of it, is one from the posterior.
        prior, left = sigmas * normal(sigmas.shape), self._less_perturbations(eta)
        surprise = left - prior @ effects.T - normal(left.shape)
        gaussians = prior + sigmas**2 * (self._solve(surprise) @ effects)
        return [
            Terms(fast, self._covariance.added(number, gaussians, fast.shape[1]), slow, eta)
            for number, (fast, slow) in enumerate(self._predictions)
        ], gaussians

    def _solve(self, vectors: Array) -> Array:
        """C⁻¹ times the vector of each θ."""
        axes = self._covariance.axes
        return np.asarray(vectors - (vectors @ axes * self._taken_up) @ axes.T)

    def _best_eta(self) -> tuple[Array, Array]:
        """The Cholesky factor of M, and η. There are many η, so P is never written out."""
        count, axes = len(self._size), self._covariance.axes
        etas = max(group.perturbations.shape[2] for group in self._groups)
        normal, overlap = np.zeros((count, etas, etas)), np.zeros((count, etas))
        if not etas:
            return normal, overlap
        solved, along_axes = self._solve(self._unexplained), np.zeros((count, axes.shape[1], etas))
        for group, rows, slow in self._perturbed:
            normal += np.tensordot(slow[:, :, None] * slow[:, None], group.products)
            by_term = np.tensordot(solved[:, rows], group.perturbations, 1)
            overlap += np.einsum("nsk,ns->nk", by_term, slow)
            along_axes += np.tensordot(slow, axes[rows].T @ group.perturbations.swapaxes(0, 1), 1)
        diagonal = np.einsum("nii->ni", normal)
        # The small term only keeps a hopeless θ from being singular.
        diagonal += 1 + 1e-12 * diagonal.max(axis=1, keepdims=True)
        if axes.size:
            normal -= along_axes.mT @ (along_axes * self._taken_up[:, :, None])
        factor = _cholesky(normal)
        return factor, _backward(factor, _forward(factor, overlap))

    def _less_perturbations(self, eta: Array) -> Array:
        left = self._unexplained.copy()
        for group, rows, slow in self._perturbed:
            swings = (slow[:, :, None] * eta[:, None]).reshape(len(eta), -1)
            left[:, rows] -= swings @ group.perturbations.reshape(len(group.values), -1).T
        return left


def _forward(factor: Array, vectors: Array) -> Array:
    """K⁻¹ times each vector, for lower triangular K. NumPy's solver would factor each K again."""
    found = np.empty(vectors.shape)
    for j in range(factor.shape[1]):
        found[:, j] = (vectors[:, j] - np.vecdot(factor[:, j, :j], found[:, :j])) / factor[:, j, j]
    return found


def _backward(factor: Array, vectors: Array) -> Array:
    """K⁻ᵀ times each vector."""
    return _forward(factor.mT[:, ::-1, ::-1], vectors[:, ::-1])[:, ::-1]


def _cholesky(normal: Array) -> Array:
    """NaN where the matrix overflowed. That matrix becomes 1, so that it can be solved."""
    broken = ~np.isfinite(np.einsum("nii->n", normal))
    normal[broken] = np.eye(normal.shape[1])
    factor = np.asarray(np.linalg.cholesky(normal))
    factor[broken] = np.nan
    return factor
