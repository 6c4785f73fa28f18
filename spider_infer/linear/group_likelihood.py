"""One group's share of the likelihood, as a function of its misfit along the slow directions."""

import numpy as np

from spider_infer.arrays import Array
from spider_infer.linear.compression import compress
from spider_infer.linear.group import NoiseGroup
from spider_infer.linear.noise import Noise
from spider_infer.linear.noise_integral import NoiseIntegral, NoisePrior


class GroupLikelihood:
    def __init__(self, group: NoiseGroup, prior: NoisePrior | None = None) -> None:
        """Without a prior, the noise is the series' errors."""
        self.group = group
        self.integral = NoiseIntegral(group, prior) if prior else None
        self.compressed = self.integral.compressed if self.integral else compress(group, Noise())

    def __call__(self, misfits: Array, *, rough: bool = False) -> Array:
        if self.integral:
            return self.integral.ln_likelihood(misfits, rough=rough)
        return np.asarray(-0.5 * np.einsum("ni,ni->n", misfits, misfits))

    def typical_spread(self) -> tuple[Array, Array]:
        """Under the typical noise, the misfit is unit Gaussians times a matrix, plus a centre."""
        size = len(self.compressed.target)
        if self.integral is None:
            return np.eye(size), np.zeros(size)
        nodes = self.integral.nodes
        point = nodes.typical if len(nodes.typical) else self.integral.mode(np.zeros((1, size)))
        (form,) = self.integral.forms(point[None])
        precision = form[:-1, :-1]
        centre = -np.linalg.solve(precision, form[:-1, -1])
        return np.asarray(np.linalg.inv(np.linalg.cholesky(precision))), np.asarray(centre)

    def in_typical_sigmas(self, effect: Array) -> tuple[Array, Array]:
        """An effect along the slow directions, and the data along them, under the typical noise."""
        spread, centre = self.typical_spread()
        data = np.linalg.solve(spread.T, self.compressed.target - centre)
        return np.asarray(np.linalg.solve(spread.T, effect)), np.asarray(data)

    def likeliest_noise(self, misfits: Array) -> Noise:
        return self.integral.noise_at(self.integral.mode(misfits)) if self.integral else Noise()
