"""A group along its directions, in units of σ under its typical noise."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from spider_infer.arrays import Array
from spider_infer.linear.group import Kinds
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.prediction import Prediction, Terms

#: Even a handful of rows says this much about the size of the noise, through its prior.
_MIN_FREEDOM = 8


class Effects(NamedTuple):
    """What each linear term does to a group, at each θ."""

    #: Shaped (θ, terms, directions): its own terms, then the target, then the shared departures.
    columns: Array
    #: Of the prior of each of its own terms: 0 for a free scale, and else 1.
    precision: Array
    #: The slow coefficients of all its series.
    slow: Array


class WhitenedGroup:
    def __init__(self, likelihood: GroupLikelihood) -> None:
        self.likelihood, self.series = likelihood, likelihood.group.series
        c, size = likelihood.compressed, len(likelihood.compressed.projection)
        integral = likelihood.integral
        matrix, shift = integral.typical_rows() if integral else (np.eye(size), np.zeros(size))
        if any(one.steady is not None for one in self.series):
            # These departures join the noise, whose covariance becomes 1 + (F Lᵀ)(F Lᵀ)ᵀ.
            widths = zip(self.series, c.widths.fast, strict=True)
            loadings = [np.zeros((0, n)) if s.steady is None else s.steady for s, n in widths]
            top = c.rows.fast
            steady = matrix[top] @ c.design.fast @ block_diag(*loadings).T
            lower = np.linalg.cholesky(np.eye(len(steady)) + steady @ steady.T)
            matrix[top], shift[top] = (np.linalg.solve(lower, x[top]) for x in (matrix, shift))
        self.values = matrix @ c.projection + shift
        designs = (Kinds(*(matrix @ kind for kind in design)) for design in c.designs())
        self._members = list(zip(likelihood.group.numbers, self.series, designs, strict=True))
        slow, perturbed = (kind.shape[1] for kind in c.design[1:])
        etas = perturbed // max(slow, 1)
        self.perturbations = (matrix @ c.design.perturbations).reshape(size, slow, etas)
        #: Their part of AᵀA is quadratic in the slow coefficients. These are its terms.
        self.products = np.einsum("rak,rbl->abkl", *[self.perturbations] * 2, optimize=True)
        self._spread, self._centre = likelihood.typical_spread()

    def effects(self, predictions: Sequence[Prediction], shared: Mapping[str, slice]) -> Effects:
        """`shared` gives the places of the shared departures, counting the target as 0."""
        precision: list[float] = []
        for number, series, _ in self._members:
            precision += [float(not series.has_free_scale)] * series.scaled
            private = (d for d in predictions[number].departures if d.shared is None)
            precision += [1.0] * sum(departure.loadings.shape[1] for departure in private)
        count, size = len(predictions[0].slow), max((p.stop for p in shared.values()), default=1)
        columns = np.zeros((count, len(precision) + size, len(self.values)))
        own, common = np.split(columns, [len(precision)], axis=1)
        common[:, 0] = self.values
        for number, series, design in self._members:
            found = predictions[number]
            model = found.fast @ design.fast.T + found.slow @ design.slow.T
            if series.scaled:
                own[:, 0] = model if series.scale_error is None else model * series.scale_error
                own = own[:, 1:]
            if not series.has_free_scale:
                common[:, 0] -= model
            for loadings, name in found.departures:
                if name is None:
                    effect, own = np.split(own, [loadings.shape[1]], axis=1)
                    np.matmul(loadings, design.fast.T, out=effect)
                else:
                    common[:, shared[name]] += loadings @ design.fast.T
        slow = np.hstack([predictions[number].slow for number in self.likelihood.group.numbers])
        return Effects(columns, np.array(precision), slow)

    def terms(
        self,
        predictions: Sequence[Prediction],
        own: Array,
        shared: Mapping[str, Array],
        perturbation: Array,
        residuals: Array,
    ) -> list[Terms]:
        """Of each series, from the values of its own terms, of the shared departures, and of η."""
        terms = []
        for number, series, design in self._members:
            found = predictions[number]
            scale, own = np.hsplit(own, [1]) if series.scaled else (np.ones((len(own), 1)), own)
            if series.scaled and series.scale_error is not None:
                scale = 1 + series.scale_error * scale
            departure = np.zeros_like(found.fast)
            for loadings, name in found.departures:
                xi, own = (shared[name], own) if name else np.hsplit(own, [loadings.shape[1]])
                departure += np.einsum("ng,ngc->nc", xi, loadings)
            if series.steady is not None:
                departure += residuals @ design.fast @ series.steady.T @ series.steady
            fast, slow = found.fast * scale, found.slow * scale
            terms.append(Terms(fast, departure, slow, perturbation, scale, shared))
        return terms

    def misfits(self, residuals: Array) -> Array:
        """What the group's likelihood takes."""
        slow = residuals[:, self.likelihood.compressed.rows.slow]
        return np.asarray(slow @ self._spread + self._centre)

    def others(self, residuals: Array) -> Array:
        """The residuals along the directions that are not slow."""
        return np.delete(residuals, self.likelihood.compressed.rows.slow, axis=1)

    def ln_likelihood(self, residuals: Array, *, rough: bool) -> Array:
        """The slow directions get the integral over the noise. If the noise is free, the others get
        Student's t, as for noise of unknown size: χ² becomes (ν + n) ln(1 + χ²/ν).
        """
        integral, others = self.likelihood.integral, self.others(residuals)
        chi2 = np.einsum("ni,ni->n", others, others)
        if integral and not integral.is_exact:
            freedom = max(self.likelihood.compressed.degrees_of_freedom, _MIN_FREEDOM)
            chi2 = (freedom + others.shape[1]) * np.log1p(chi2 / freedom)
        return np.asarray(self.likelihood(self.misfits(residuals), rough=rough) - chi2 / 2)
