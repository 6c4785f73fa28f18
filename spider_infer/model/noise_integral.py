"""A block's likelihood of its slow amplitudes, integrated over its noise parameters."""

import numpy as np

from spider_infer.arrays import Array
from spider_infer.linear.noise import Noise
from spider_infer.model.block import Block
from spider_infer.model.compression import compress
from spider_infer.model.noise_priors import NoisePriors
from spider_infer.sampling.quadrature import Quadrature

#: Data points visited between chances to write a checkpoint.
_POINTS_PER_STEP = 2_000_000


class NoiseIntegral(Quadrature):
    """The orbital terms are free here, so the noise is learnt from what they cannot explain."""

    def __init__(self, block: Block) -> None:
        self.block, self.priors = block, NoisePriors(block)
        # Any weighting gives a valid basis; one near the truth keeps the quadratics well scaled.
        jitter = self.priors.noises(np.zeros((1, self.priors.dimensions)))[0].jitter
        self.compressed = c = compress(block, Noise(jitter))
        self._sigma = np.hypot(block.error, np.asarray(jitter)[block.member])[:, None]
        orbital, slow, wiggles = (c.directions[:, rows] for rows in c.rows)
        # Nor may the error of ΔP(t) pass for noise. Its size goes with the amplitude in the data.
        sizes = np.linalg.norm(c.response, axis=0) + 1e-300
        shown = np.linalg.lstsq(c.response / sizes, c.target, rcond=1e-6)[0] / sizes
        expected = wiggles @ c.wiggles_at(shown)[c.rows.wiggles]
        rest = c.remainder + wiggles @ c.projection[c.rows.wiggles]
        self._columns = np.column_stack([expected, c.nuisance, orbital, slow, rest]) * self._sigma
        self._gaussians = expected.shape[1]
        steps = 1 + _POINTS_PER_STEP // len(block.mjd)
        super().__init__(self.priors.dimensions, len(c.target), steps)

    def forms(self, points: Array) -> Array:
        """With the other terms integrated out, up to a constant common to all nodes."""
        width = self._columns.shape[1]
        grams, ln_determinants = np.empty((len(points), width, width)), np.empty(len(points))
        for n, noise in enumerate(self.priors.noises(points)):
            whitened, ln_determinants[n] = self.block.whiten(noise, self._columns)
            grams[n] = whitened.T @ whitened
        grams[:, : self._gaussians, : self._gaussians] += np.eye(self._gaussians)
        forms, ln_volumes = _eliminate(grams, width - len(self.compressed.target) - 1)
        forms[:, -1, -1] += ln_determinants + ln_volumes
        return forms

    def typical_rows(self) -> tuple[Array, Array]:
        """A triangular R and a shift b. Under the typical noise, χ² is |R · misfit + b|² and a
        constant, for the misfit along all the directions of `compressed`."""
        c, (noise,) = self.compressed, self.priors.noises(self.nodes.typical[None])
        columns = np.column_stack([c.nuisance, c.directions, c.remainder]) * self._sigma
        whitened, _ = self.block.whiten(noise, columns)
        form = _eliminate((whitened.T @ whitened)[None], c.nuisance.shape[1])[0][0]
        lower = np.linalg.cholesky(form[:-1, :-1])
        return np.asarray(lower.T), np.asarray(np.linalg.solve(lower, form[:-1, -1]))


def _eliminate(grams: Array, count: int) -> tuple[Array, Array]:
    """Integrate out the first `count` coefficients. Also gives ln det of their normal matrix."""
    normal, overlap = grams[:, :count, :count], grams[:, :count, count:]
    forms = grams[:, count:, count:] - overlap.mT @ np.linalg.solve(normal, overlap)
    return np.asarray(forms), np.linalg.slogdet(normal)[1]
