"""The best draw, and each block of data compressed under the noise that the fit found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spider_infer.analysis.posterior import Posterior, Terms, terms_at
from spider_infer.arrays import Array
from spider_infer.linear.noise import Noise
from spider_infer.model.block import Block
from spider_infer.model.compression import Compressed, compress


@dataclass(frozen=True)
class BlockFit:
    block: Block
    noise: Noise
    compressed: Compressed

    def amplitudes(self, terms: Sequence[Terms]) -> Array:
        return np.hstack([terms[number].slow for number in self.block.numbers])

    def misfits(self, terms: Sequence[Terms]) -> Array:
        """Data less signal along every direction, shaped (draws, directions)."""
        amplitudes, design = self.amplitudes(terms), self.compressed.design
        wiggles = amplitudes[:, :, None] * terms[0].timing[:, None]
        predicted = (
            amplitudes @ design.slow.T + wiggles.reshape(len(wiggles), -1) @ design.wiggles.T
        )
        return np.asarray(self.compressed.projection - predicted)

    def slow_misfits(self, terms: Sequence[Terms]) -> Array:
        return self.misfits(terms)[:, self.compressed.rows.slow]


@dataclass(frozen=True)
class BestFit:
    values: dict[str, float]
    #: For each series, with one draw.
    terms: list[Terms]
    blocks: list[BlockFit]

    @property
    def slow_misfit(self) -> Array:
        return np.concatenate([fit.slow_misfits(self.terms)[0] for fit in self.blocks])


def find_best_fit(posterior: Posterior) -> BestFit:
    likelihood, draws = posterior.likelihood, posterior.draws()
    best = int(np.argmax(likelihood(draws, posterior.count())))
    values = {name: float(np.take(v, best) if np.ndim(v) else v) for name, v in draws.items()}
    blocks = [
        BlockFit(
            part.block, noise, compress(part.block, noise) if part.integral else part.compressed
        )
        for part, noise in posterior.noises
    ]
    return BestFit(values, terms_at(likelihood, values, 1), blocks)
