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
        c, size = likelihood.compressed, len(likelihood.compressed.projection)
        matrix, shift, self._spread, self._centre, self._ln_norm = likelihood.whitening(noise_draws)
        self.values = matrix @ c.projection + shift
        designs = (Kinds(*(matrix @ kind for kind in design)) for design in c.designs())
        #: By the number of the series.
        self.designs = dict(zip(likelihood.group.numbers, designs, strict=True))
        slow, perturbed = (kind.shape[1] for kind in c.design[1:])
        etas = perturbed // max(slow, 1)
        self.perturbations = (matrix @ c.design.perturbations).reshape(size, slow, etas)
        #: PᵀP, for their columns P, is quadratic in the slow coefficients. These are its terms.
        self.products = np.einsum("rak,rbl->abkl", *[self.perturbations] * 2, optimize=True)

    def unexplained(self, predictions: Sequence[Prediction]) -> Array:
        """The values less the model, before any departure or perturbation is fitted."""
        left = self.values
        for number, design in self.designs.items():
            fast, slow = predictions[number]
            left = left - fast @ design.fast.T - slow @ design.slow.T
        return left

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
        ln_slow = self.likelihood(self.misfits(residuals), rough=rough)
        return np.asarray(ln_slow - chi2 / 2 + self._ln_norm)
