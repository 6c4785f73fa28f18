"""A series' likelihood, integrated over its noise parameters."""

import numpy as np
from scipy.special import ndtr

from spider_infer.arrays import Array
from spider_infer.model.compression import compress
from spider_infer.model.noise import Noise
from spider_infer.model.priors import POSITIVE, Prior, make_prior
from spider_infer.model.series import Series
from spider_infer.physics.timing import Orbit
from spider_infer.sampling.quadrature import Quadrature

#: Data points visited between chances to write a checkpoint.
_POINTS_PER_STEP = 2_000_000


class NoiseIntegral(Quadrature):
    def __init__(self, series: Series, orbit: Orbit) -> None:
        self.series = series
        self.priors = {
            name: make_prior(setting, POSITIVE, f"{series.label}: {name}")
            for name, setting in series.noise_priors.items()
        }
        self._free = {n: prior for n, prior in self.priors.items() if isinstance(prior, Prior)}
        # Any weighting gives a valid basis; one near the truth keeps the quadratics well scaled.
        jitter = self.priors["jitter"]
        typical = float(jitter.quantile(0.5)) if isinstance(jitter, Prior) else jitter
        self.compressed = c = compress(series, orbit, Noise(typical))
        whitened = np.column_stack([c.nuisance, c.basis, c.remainder])
        self._columns = whitened * np.hypot(series.error, typical)[:, None]
        super().__init__(len(self._free), len(c.target), 1 + _POINTS_PER_STEP // len(series.mjd))

    def parameters(self, points: Array) -> dict[str, Array]:
        columns = dict(zip(self._free, ndtr(np.clip(points, -8, 8)).T, strict=True))
        return {
            name: p.quantile(columns[name]) if isinstance(p, Prior) else np.full(len(points), p)
            for name, p in self.priors.items()
        }

    def forms(self, points: Array) -> Array:
        """ln L with the nuisance terms integrated out, up to a constant common to all nodes."""
        noises = [Noise(*row) for row in zip(*self.parameters(points).values(), strict=True)]
        series, width = self.series, self._columns.shape[1]
        grams, ln_determinants = np.empty((len(noises), width, width)), np.empty(len(noises))
        for n, noise in enumerate(noises):
            whitened, ln_determinants[n] = noise.whiten(series.mjd, series.error, self._columns)
            grams[n] = whitened.T @ whitened
        k = self.compressed.nuisance.shape[1]
        nuisance, overlap = grams[:, :k, :k], grams[:, :k, k:]
        forms = grams[:, k:, k:] - overlap.mT @ np.linalg.solve(nuisance, overlap)
        forms[:, -1, -1] += ln_determinants + np.linalg.slogdet(nuisance)[1]
        return np.asarray(forms)
