"""The orbital period and phase that a timing solution predicts. Times are MJD (TDB)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.physics.constants import DAY, YEAR

Span = tuple[float, float]
_GRID_POINTS = 20_001


@dataclass(frozen=True)
class Waves:
    """Fourier terms of the orbital phase (ORBWAVE), in cycles."""

    omega: float = 0.0
    epoch: float = 0.0
    cosines: tuple[float, ...] = ()
    sines: tuple[float, ...] = ()

    def derivative(self, mjd: Array, order: int) -> Array:
        """The `order`-th time derivative of their sum."""
        total = np.zeros_like(mjd)
        for k, (cosine, sine) in enumerate(zip(self.cosines, self.sines, strict=True), start=1):
            angle = k * self.omega * (mjd - self.epoch) * DAY + order * np.pi / 2
            total += (k * self.omega) ** order * (cosine * np.cos(angle) + sine * np.sin(angle))
        return total


@dataclass(frozen=True)
class Orbit:
    """The orbital frequency g(t): a Taylor series (FBn) plus Fourier terms, valid over `span`."""

    epoch: float
    fb: tuple[float, ...]
    waves: Waves
    span: Span
    #: The orbital phase at the epoch, counted from the ascending node.
    epoch_phase: float = 0.0

    @property
    def varies(self) -> bool:
        return any((*self.fb[1:], *self.waves.cosines, *self.waves.sines))

    @cached_property
    def period(self) -> float:
        """P₀ in seconds."""
        return 1 / (self.fb[0] + self._reference_offset)

    def delta_period(self, mjd: Real) -> Array:
        """ΔP in seconds, from the small difference g − f₀ so that no digits cancel."""
        excess = self._phase_wander(mjd, 1) - self._reference_offset
        return -excess * self.period / (1 / self.period + excess)

    def period_derivative(self, mjd: Real) -> Array:
        return -self._phase_wander(mjd, 2) * (self.period + self.delta_period(mjd)) ** 2

    def phase(self, mjd: Array) -> Array:
        """Orbits since the epoch."""
        return self.fb[0] * (mjd - self.epoch) * DAY + self._phase_wander(mjd, 0)

    def node_phase(self, mjd: Array, *, steady: bool = False) -> Array:
        """Orbits since the ascending node. With `steady` they run on at P₀, as outside the span."""
        since_epoch = (mjd - self.epoch) * DAY / self.period if steady else self.phase(mjd)
        return since_epoch + self.epoch_phase

    def error_modes(self, mjd: Array) -> Array:
        """ΔP(t) is `delta_period` plus these columns times independent unit Gaussians. Seconds."""
        return np.empty((len(mjd), 0))

    def grid(self) -> Array:
        """Times close enough to resolve every swing of ΔP."""
        return np.linspace(*self.span, _GRID_POINTS)

    @cached_property
    def reference_mjd(self) -> float:
        """A time in the span when ΔP = 0: the epoch, or else the crossing nearest the middle."""
        if self._holds_epoch:
            return self.epoch
        mjd = self.grid()
        delta = self.delta_period(mjd)
        crossings = np.flatnonzero(delta[:-1] * delta[1:] <= 0)
        i = crossings[np.argmin(np.abs(crossings - len(mjd) // 2))]
        share = delta[i] / (delta[i] - delta[i + 1]) if delta[i] else 0.0
        return float(mjd[i] + share * (mjd[i + 1] - mjd[i]))

    @cached_property
    def magnetic_period(self) -> float | None:
        """The mean spacing in years of the maxima of ΔP, else of its minima, if there are two."""
        mjd = self.grid()
        rising = self._phase_wander(mjd, 2) < 0
        for turns in (rising[:-1] & ~rising[1:], ~rising[:-1] & rising[1:]):
            if turns.sum() >= 2:
                return float(np.diff(mjd[:-1][turns]).mean() * DAY / YEAR)
        return None

    @property
    def _holds_epoch(self) -> bool:
        return self.span[0] <= self.epoch <= self.span[1]

    @cached_property
    def _reference_offset(self) -> float:
        """f₀ − FB0. The series means nothing at an epoch outside the span, so take its mean."""
        if self._holds_epoch:
            return float(self._phase_wander(self.epoch, 1))
        first, last = self._phase_wander(np.array(self.span), 0)
        return float((last - first) / ((self.span[1] - self.span[0]) * DAY))

    def _phase_wander(self, mjd: Real, order: int) -> Array:
        """The `order`-th time derivative of the phase, less the steady term in FB0."""
        times = np.asarray(mjd, dtype=np.float64)
        seconds = (times - self.epoch) * DAY
        coefficients = (0.0, 0.0, *self.fb[1:])[order:]
        total = np.zeros_like(times)
        for n in reversed(range(len(coefficients))):
            total = coefficients[n] + total * seconds / (n + 1)
        return total + self.waves.derivative(times, order)
