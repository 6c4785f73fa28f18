"""The ways to describe how the orbital phase wanders. Times are MJD (TDB); phases are orbits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.physics.constants import DAY


class Wander(Protocol):
    def derivative(self, mjd: Array, order: int) -> Array:
        """The `order`-th derivative of the phase, by time in seconds."""


def taylor(coefficients: Sequence[Real], seconds: Array) -> Array:
    """Σ cₙ tⁿ / n!"""
    total = np.zeros_like(seconds)
    for n in reversed(range(len(coefficients))):
        total = coefficients[n] + total * seconds / (n + 1)
    return total


@dataclass(frozen=True)
class Waves:
    """Fourier terms (ORBWAVE)."""

    omega: float = 0.0
    epoch: float = 0.0
    cosines: tuple[Real, ...] = ()
    sines: tuple[Real, ...] = ()

    def derivative(self, mjd: Array, order: int) -> Array:
        total = np.zeros_like(mjd)
        for k, (cosine, sine) in enumerate(zip(self.cosines, self.sines, strict=True), start=1):
            angle = k * self.omega * (mjd - self.epoch) * DAY + order * np.pi / 2
            wave = cosine * np.cos(angle) + sine * np.sin(angle)
            total = total + (k * self.omega) ** order * wave
        return total


@dataclass(frozen=True, eq=False)
class SeriesModes:
    """Several series at once: each coefficient is an array, which becomes the last axis."""

    epoch: float
    #: The phase at the epoch, then FB0, FB1, …
    coefficients: tuple[Array, ...]
    waves: Waves

    def derivative(self, mjd: Array, order: int) -> Array:
        times = mjd[..., None]
        series = taylor(self.coefficients[order:], (times - self.epoch) * DAY)
        return series + self.waves.derivative(times, order)


class Spline:
    """Cubics through phases at knots, one curve for each column. Beyond the knots, lines."""

    def __init__(self, knots: Array, phases: Array) -> None:
        from scipy.interpolate import CubicSpline

        self._ends = knots[0], knots[-1]
        self._cubics = CubicSpline(knots, phases)

    def derivative(self, mjd: Array, order: int) -> Array:
        within = np.clip(mjd, *self._ends)
        found: Array = self._cubics(within, order) / DAY**order
        if order == 0:
            found = found + (self._cubics(within, 1).T * (mjd - within).T).T
        return found
