"""A group along its directions, in units of σ under its typical noise.

That must be the noise of the hypothesis in hand. One that lacks a real signal has a larger drift.
"""

from collections.abc import Sequence

import numpy as np

from spider_infer.arrays import Array
from spider_infer.linear.group import Kinds
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.prediction import Prediction

#: Even a handful of rows says this much about the size of the noise, through its prior.
_MIN_FREEDOM = 8


class WhitenedGroup:
    def __init__(self, likelihood: GroupLikelihood, noise_draws: Array | None = None) -> None:
        self.likelihood = likelihood
        compressed, size = likelihood.compressed, len(likelihood.compressed.projection)
        matrix, shift, self._spread, self._centre, self._ln_norm = likelihood.whitening(noise_draws)
        self.values = matrix @ compressed.projection + shift
        designs = [Kinds(*(matrix @ kind for kind in design)) for design in compressed.designs()]
        #: By the number of the series.
        self.designs = dict(zip(likelihood.group.numbers, designs, strict=True))
        self._responses = np.vstack([kind.T for fast, slow, _ in designs for kind in (fast, slow)])
        slow, perturbed = (kind.shape[1] for kind in compressed.design[1:])
        etas = perturbed // max(slow, 1)
        self.perturbations = (matrix @ compressed.design.perturbations).reshape(size, slow, etas)
        self._others = np.delete(np.arange(size), compressed.rows.slow)
        self._unwatched = np.delete(np.arange(size), compressed.watched)
        self._freedom = max(compressed.degrees_of_freedom, _MIN_FREEDOM)

    def unexplained(self, predictions: Sequence[Prediction]) -> Array:
        """The values less the model, before any departure or perturbation is fitted."""
        coefficients = [kind for number in self.designs for kind in predictions[number]]
        return np.asarray(self.values - np.concatenate(coefficients, axis=1) @ self._responses)

    def misfits(self, residuals: Array) -> Array:
        """What the group's likelihood takes."""
        watched = residuals[:, self.likelihood.compressed.watched]
        return np.asarray(watched @ self._spread + self._centre)

    def others(self, residuals: Array) -> Array:
        """The residuals along the directions that are not slow."""
        return residuals.take(self._others, axis=1)

    def deviance(self, residuals: Array, *, rough: bool) -> Array:
        """−2 ln L. The misfit gets the integral over the noise. If the noise is free, the other
        directions get Student's t, as for noise of unknown size: χ² becomes (ν + n) ln(1 + χ²/ν).
        """
        integral = self.likelihood.integral
        if integral is None:
            return np.asarray(np.vecdot(residuals, residuals))
        others = residuals.take(self._unwatched, axis=1)
        chi2 = np.vecdot(others, others)
        if not integral.is_exact:
            chi2 = (self._freedom + len(self._unwatched)) * np.log1p(chi2 / self._freedom)
        ln_slow = self.likelihood(self.misfits(residuals), rough=rough)
        return np.asarray(chi2 - 2 * (ln_slow + self._ln_norm))
