"""The covariance of one series or several: errors, jitters and damped random walks. All in O(N)."""

from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Indices, Real


class Noise(NamedTuple):
    """A walk of amplitude A adds A² exp(−|Δt| / timescale), in days.

    Each series has a jitter and a walk of its own, and may follow one common walk too. The fields
    hold one number for each series, or one for all.
    """

    jitter: Real = 0.0
    red_amplitude: Real = 0.0
    red_timescale: Real = 1.0
    common_amplitude: Real = 0.0
    common_timescale: float = 1.0

    def whiten(
        self, time: Array, error: Array, member: Indices, columns: Array
    ) -> tuple[Array, float]:
        """L⁻¹ columns and ln det C, where C = L Lᵀ. `member` numbers each row's series."""
        variance, walks = self._factored(time, error, member)
        if not walks:
            return columns / np.sqrt(variance)[:, None], float(np.log(variance).sum())
        from celerite2 import driver

        columns = np.ascontiguousarray(columns)
        whitened = driver.solve_lower(time, *walks, columns, np.empty_like(columns))
        whitened *= (1 / np.sqrt(variance))[:, None]
        return whitened, float(np.log(variance).sum())

    def drift(self, time: Array, error: Array, member: Indices, residuals: Array) -> Array:
        """The walks' likeliest part of the residuals: r − W C⁻¹ r, with W the white variances."""
        variance, walks = self._factored(time, error, member)
        if not walks:
            return np.zeros_like(residuals)
        from celerite2 import driver

        column = np.ascontiguousarray(residuals[:, None])
        half = driver.solve_lower(time, *walks, column, np.empty_like(column)) / variance[:, None]
        solved = driver.solve_upper(time, *walks, half, np.empty_like(half))[:, 0]
        jitter = self._tables(member.max() + 1)[0][member]
        return np.asarray(residuals - (error**2 + jitter**2) * solved)

    def _factored(self, time: Array, error: Array, member: Indices) -> tuple[Array, list[Array]]:
        """The diagonal of C's LDLᵀ, and what celerite2 needs of L if there is any walk."""
        jitter, amplitudes, timescales = self._tables(member.max() + 1)
        variance = (jitter**2).take(member)
        variance += error**2
        if not len(timescales):
            return variance, []
        # celerite2's GaussianProcess has no public L⁻¹, and C⁻¹ would cost twice as much.
        from celerite2 import driver

        amplitudes, timescales = _fewest_walks(amplitudes, timescales)
        u, rates = amplitudes.take(member, axis=0), 1 / timescales
        variance += np.vecdot(amplitudes, amplitudes).take(member)
        variance, w = driver.factor(time, rates, variance, u, u, variance, np.empty_like(u))
        return variance, [rates, u, w]

    def draw(self, time: Array, error: Array, member: Indices, random: RandomState) -> Array:
        jitter, amplitudes, timescales = self._tables(member.max() + 1)
        drawn = np.hypot(error, jitter[member]) * random.standard_normal(len(time))
        for amplitude, timescale in zip(amplitudes.T, timescales, strict=True):
            drawn += amplitude[member] * random_walk(time, timescale, random)
        return np.asarray(drawn)

    def wander(self, durations: Array, count: int) -> Array:
        """Roughly the variance of each series' drift about its mean, within each duration."""
        _, amplitudes, timescales = self._tables(count)
        return np.asarray(
            durations[:, None] / (durations[:, None] + 3 * timescales) @ amplitudes.T**2
        )

    def _tables(self, count: int) -> tuple[Array, Array, Array]:
        """The jitters, each walk's amplitude in each of `count` series, and their timescales."""
        fields = np.empty((4, count))
        fields[0], fields[1], fields[2], fields[3] = self[:4]
        amplitudes = np.zeros((count, count + 1))
        np.fill_diagonal(amplitudes, fields[1])
        amplitudes[:, -1] = fields[3]
        walks = amplitudes.any(axis=0)
        timescales = np.append(fields[2], self.common_timescale)
        return fields[0], np.ascontiguousarray(amplitudes[:, walks]), timescales[walks]


def _fewest_walks(amplitudes: Array, timescales: Array) -> tuple[Array, Array]:
    """Walks of one timescale act only through A Aᵀ, so one for each series is enough."""
    series, walks = amplitudes.shape
    if walks <= series or (timescales != timescales[0]).any():
        return amplitudes, timescales
    return np.asarray(np.linalg.qr(amplitudes.T, mode="r")).T, timescales[:series]


def random_walk(time: Array, timescale: float, random: RandomState) -> Array:
    """A damped one, of unit amplitude."""
    kept = np.exp(-np.diff(time, prepend=-np.inf) / timescale)
    kicks = np.sqrt(1 - kept**2) * random.standard_normal(len(time))
    levels = [0.0]
    for share, kick in zip(kept.tolist(), kicks.tolist(), strict=True):
        levels.append(share * levels[-1] + kick)
    return np.array(levels[1:])
