"""The covariance of a series: its errors, a jitter, and a damped random walk. All in O(N)."""

from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array


class Noise(NamedTuple):
    """C = diag(error² + jitter²) + red_amplitude² exp(−|Δt| / red_timescale), in days."""

    jitter: float = 0.0
    red_amplitude: float = 0.0
    red_timescale: float = 1.0

    def whiten(self, mjd: Array, error: Array, columns: Array) -> tuple[Array, float]:
        """L⁻¹ columns and ln det C, where C = L Lᵀ."""
        variance = error**2 + self.jitter**2
        if self.red_amplitude:
            from celerite2 import driver

            rate, u, w, variance = self._factor(mjd, variance)
            columns = np.ascontiguousarray(columns)
            columns = driver.solve_lower(mjd, rate, u, w, columns, np.empty_like(columns))
        return columns / np.sqrt(variance)[:, None], float(np.log(variance).sum())

    def draw(self, mjd: Array, error: Array, random: RandomState) -> Array:
        drawn = np.hypot(error, self.jitter) * random.standard_normal(len(mjd))
        if self.red_amplitude:
            kept = np.exp(-np.diff(mjd, prepend=-np.inf) / self.red_timescale)
            kicks = self.red_amplitude * np.sqrt(1 - kept**2) * random.standard_normal(len(mjd))
            level = 0.0
            for i, (share, kick) in enumerate(zip(kept.tolist(), kicks.tolist(), strict=True)):
                level = share * level + kick
                drawn[i] += level
        return drawn

    def _factor(self, mjd: Array, variance: Array) -> tuple[Array, Array, Array, Array]:
        # celerite2's GaussianProcess has no public L⁻¹, and C⁻¹ would cost twice as much.
        from celerite2 import driver

        power, rate = self.red_amplitude**2, np.array([1 / self.red_timescale])
        u, v = np.full((len(mjd), 1), power), np.ones((len(mjd), 1))
        diagonal = variance + power
        pivots, w = driver.factor(mjd, rate, diagonal, u, v, diagonal, v.copy())
        return rate, u, w, pivots
