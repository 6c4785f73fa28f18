"""Integrate out the departures and η, at each θ.

With y the values less the model, C the covariance of `departures`, and P, M and the best η those of
`perturbations`,

    r = C⁻¹ (y − P η),    −2 ln L = |r|² + |ξ|² + |η|² + ln det C + ln det M

r is what is left once the best departures ξ, in units of their σ, are fitted too. This is exact if
the noise is known. If it is free, it is done at the typical noise of the hypothesis in hand.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.linear.departures import DepartureCovariance
from spider_infer.linear.perturbations import Perturbations
from spider_infer.linear.prediction import Prediction, Terms
from spider_infer.linear.whitened import WhitenedGroup


class Marginal:
    def __init__(
        self,
        groups: Sequence[WhitenedGroup],
        departures: DepartureCovariance,
        perturbations: Perturbations,
        predictions: Sequence[Prediction],
        size: Array,
    ) -> None:
        """`size` is s at each θ."""
        self._groups, self._departures, self._perturbations = groups, departures, perturbations
        self._predictions, self._size = predictions, size
        self._covariance = covariance = departures.at(size)
        left = np.concatenate([group.unexplained(predictions) for group in groups], axis=1)
        self._unexplained, self._eta = left, None
        if perturbations.count:
            self._eta = perturbations.posterior(predictions, left, covariance)
            left = perturbations.subtract(predictions, left, self._eta.mean)
        residuals = covariance.solve(left)
        #: r, for each group.
        self.residuals = [residuals[:, rows] for rows in departures.rows]
        #: |ξ|² + |η|².
        self.penalty = np.vecdot(left - residuals, residuals)
        if self._eta:
            self.penalty += np.vecdot(self._eta.mean, self._eta.mean)

    def ln_likelihood(self, *, rough: bool) -> Array:
        deviance = self.penalty + self._covariance.ln_determinant
        if self._eta:
            deviance += self._eta.ln_determinant
        for group, residuals in zip(self._groups, self.residuals, strict=True):
            deviance += group.deviance(residuals, rough=rough)
        return np.asarray(-0.5 * deviance)

    def terms(self, random: RandomState | None = None) -> tuple[list[Terms], Array]:
        """Those of each series, and all the departures' Gaussians: the best, or a draw."""
        effects, sigmas = self._departures.effects, self._departures.sigmas(self._size)
        normal = np.zeros if random is None else random.standard_normal
        eta = normal((len(sigmas), self._perturbations.count))
        if self._eta:
            eta = self._eta.drawn(eta)
        left = self._perturbations.subtract(self._predictions, self._unexplained, eta)
        # A draw from the prior, corrected by what the data make of it, is one from the posterior.
        prior = sigmas * normal(sigmas.shape)
        surprise = left - prior @ effects.T - normal(left.shape)
        gaussians = prior + sigmas**2 * (self._covariance.solve(surprise) @ effects)
        return [
            Terms(fast, self._departures.added(number, gaussians, fast.shape[1]), slow, eta)
            for number, (fast, slow) in enumerate(self._predictions)
        ], gaussians
