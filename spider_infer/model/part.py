"""One block's share of the likelihood."""

from collections.abc import Sequence

import numpy as np

from spider_infer.arrays import Array
from spider_infer.linear.noise import Noise
from spider_infer.model.block import Block
from spider_infer.model.compression import compress
from spider_infer.model.noise_integral import NoiseIntegral
from spider_infer.model.prediction import Coefficients


class Part:
    def __init__(self, block: Block) -> None:
        self.block = block
        self.integral = NoiseIntegral(block) if block.has_noise else None
        self.compressed = self.integral.compressed if self.integral else compress(block, Noise())

    def amplitudes(self, coefficients: Sequence[Coefficients]) -> Array:
        return np.hstack([coefficients[number].slow for number in self.block.numbers])

    @property
    def misfit_without_signal(self) -> Array:
        return self.compressed.target[None]

    def __call__(self, misfits: Array, *, rough: bool = False) -> Array:
        """ln L of misfits along the slow directions."""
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
        if self.integral is None:
            return Noise()
        return self.integral.priors.noises(self.integral.mode(misfits)[None])[0]
