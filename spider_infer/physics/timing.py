"""The orbital period and phase that a timing solution predicts. Times are MJD (TDB)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from spider_infer.arrays import Array, Mask, Real
from spider_infer.physics.constants import DAY, YEAR
from spider_infer.physics.phase import Wander, Waves, taylor

Span = tuple[float, float]
#: Where ΔP = 0: at the period of the epoch, or at the mean over the span.
FixedZero = Literal["epoch", "mean"]
#: A fit may leave it free. Its orbit counts ΔP from the mean, and `delta_P_zero` moves it on.
Zero = Literal[FixedZero, "free"]
_GRID_POINTS = 20_001
#: Errors are smooth, and are worked out on every tenth point of the grid.
_COARSE = slice(None, None, 10)
#: The share of ΔP's variance that `error_modes` may leave out. A series has few modes. A curve
#: through node times has a long tail of small ripples, and a fit pays for each: it loses the
#: larger share rather than pass `_MANY_MODES`.
_DROPPED_OF_SERIES, _DROPPED_OF_CURVE, _MANY_MODES = 1e-10, (0.01, 0.05), 40
_DRAWS = 400
_TIMES_AT_ONCE = 4096


def _in_quadrature(modes: Callable[[Array], Array], mjd: Array) -> Array:
    """Their sum at each time. There may be 160 modes, so the times are taken in blocks."""
    blocks = np.array_split(mjd, 1 + len(mjd) // _TIMES_AT_ONCE)
    return np.concatenate([np.linalg.norm(modes(times), axis=-1) for times in blocks])


@dataclass(frozen=True)
class Orbit:
    """The orbital frequency g(t) over `span`: a Taylor series (FBn), Fourier terms and a curve."""

    epoch: float
    fb: tuple[float, ...]
    waves: Waves
    span: Span
    #: The orbital phase at the epoch, counted from the ascending node.
    epoch_phase: float = 0.0
    zero: Zero = "epoch"
    #: What measured node times add to the phase.
    curve: Wander | None = None
    #: The error of the phase, as curves that independent unit Gaussians multiply.
    errors: Wander | None = None

    @property
    def varies(self) -> bool:
        terms = (*self.fb[1:], *self.waves.cosines, *self.waves.sines)
        return any(terms) or not self.is_exact

    @cached_property
    def period(self) -> float:
        """P₀ in seconds."""
        return 1 / (self.fb[0] + self._reference_offset)

    def delta_period(self, mjd: Real) -> Array:
        """ΔP in seconds, from the small difference g − f₀ so that no digits cancel."""
        excess = self.derivative(mjd, 1) - self._reference_offset
        return -excess * self.period / (1 / self.period + excess)

    def period_derivative(self, mjd: Real) -> Array:
        return -self.derivative(mjd, 2) * (self.period + self.delta_period(mjd)) ** 2

    def phase(self, mjd: Array) -> Array:
        """Orbits since the epoch."""
        return self.fb[0] * (mjd - self.epoch) * DAY + self.derivative(mjd, 0)

    def node_phase(self, mjd: Array, *, steady: bool = False) -> Array:
        """Orbits since the ascending node. With `steady` they run on at P₀, as outside the span."""
        if not steady:
            return self.phase(mjd) + self.epoch_phase
        if self.curve is None:
            return (mjd - self.epoch) * DAY / self.period + self.epoch_phase
        anchor = np.asarray(self.steady_anchor)
        return np.asarray((mjd - anchor) * DAY / self.period + self.node_phase(anchor))

    @property
    def steady_anchor(self) -> float:
        """The time from which a steady phase runs on."""
        return self.epoch if self.curve is None else float(np.clip(self.epoch, *self.span))

    def node_delay(self, mjd: Array) -> Array:
        """O−C: the seconds by which the node comes later than at a constant period P₀."""
        steady = self._reference_offset * (mjd - self.epoch) * DAY
        return (steady - self.derivative(mjd, 0)) * self.period

    def node_delay_error(self, mjd: Array) -> Array:
        if (errors := self.errors) is None:
            return np.zeros_like(mjd)
        return _in_quadrature(lambda times: errors.derivative(times, 0), mjd) * self.period

    @property
    def is_exact(self) -> bool:
        return not self._principal_axes.shape[1]

    def error_modes(self, mjd: Array) -> Array:
        """ΔP(t) is `delta_period` plus these columns times independent unit Gaussians. Seconds."""
        return self._all_error_modes(mjd) @ self._principal_axes

    def delta_period_error(self, mjd: Array) -> Array:
        """The standard deviation of ΔP, in seconds."""
        return _in_quadrature(self._all_error_modes, mjd)

    def with_zero(self, zero: Zero) -> "Orbit":
        return replace(self, zero=zero)

    @property
    def zero_shift(self) -> float:
        """The seconds by which ΔP would rise if its zero moved to the mean."""
        moved = self.with_zero("mean")
        return (moved._reference_offset - self._reference_offset) * self.period * moved.period

    @property
    def zero_is_epoch(self) -> bool:
        """The series means nothing at an epoch outside the span, so the mean is taken then."""
        first, last = self.span
        return first <= self.epoch <= last and (self.zero == "epoch" or first == last)

    @property
    def actual_zero(self) -> Zero:
        return "epoch" if self.zero_is_epoch else "free" if self.zero == "free" else "mean"

    def grid(self) -> Array:
        """Times close enough to resolve every swing of ΔP."""
        return np.linspace(*self.span, _GRID_POINTS)

    @cached_property
    def reference_mjd(self) -> float:
        """A time in the span when ΔP = 0: the epoch, or else the crossing nearest the middle."""
        if self.zero_is_epoch:
            return self.epoch
        mjd = self.grid()
        delta = self.delta_period(mjd)
        crossings = np.flatnonzero(delta[:-1] * delta[1:] <= 0)
        if not crossings.size:  # ΔP is zero but for rounding.
            return float(mjd.mean())
        i = crossings[np.argmin(np.abs(crossings - len(mjd) // 2))]
        share = delta[i] / (delta[i] - delta[i + 1]) if delta[i] else 0.0
        return float(mjd[i] + share * (mjd[i + 1] - mjd[i]))

    @cached_property
    def magnetic_period(self) -> float | None:
        """The mean spacing in years of the maxima of ΔP, else of its minima, if there are two."""
        if not self.varies:
            return None
        mjd = self.grid()
        return self._spacing(mjd, self.delta_period(mjd), self.derivative(mjd, 2) < 0)

    @cached_property
    def magnetic_period_error(self) -> float | None:
        """In years: 68% of the curves that the error allows have a spacing this close."""
        if self.is_exact or self.magnetic_period is None:
            return None
        mjd, modes = self.grid()[_COARSE], self.error_modes(self.grid()[_COARSE])
        # A fixed stream, so that the same solution always gives the same error.
        normals = np.random.RandomState(0).standard_normal((_DRAWS, modes.shape[1]))
        curves = self.delta_period(mjd) + normals @ modes.T
        spacings = (self._spacing(mjd, curve, np.gradient(curve) > 0) for curve in curves)
        misses = [abs((spacing or np.inf) - self.magnetic_period) for spacing in spacings]
        error = np.quantile(misses, 0.68, method="higher")
        return float(error) if np.isfinite(error) else None

    def derivative(self, mjd: Real, order: int) -> Array:
        """The `order`-th time derivative of the phase, less the steady term in FB0."""
        times = np.asarray(mjd, dtype=np.float64)
        series = taylor((0.0, 0.0, *self.fb[1:])[order:], (times - self.epoch) * DAY)
        total = series + self.waves.derivative(times, order)
        return total if self.curve is None else total + self.curve.derivative(times, order)

    def _spacing(self, mjd: Array, delta: Array, rising: Mask) -> float | None:
        """Of the extremes, in years. Swings that are too small are dropped, the least first."""
        ends = np.array([0, *np.flatnonzero(rising[:-1] != rising[1:]), len(mjd) - 1])
        while len(ends) > 2 and (swings := np.abs(np.diff(delta[ends]))).min() < self._least_swing:
            first = int(swings.argmin())
            ends = np.delete(ends, [i for i in (first, first + 1) if 0 < i < len(ends) - 1])
        turns = ends[1:-1]
        for alike in (turns[rising[turns]], turns[~rising[turns]]):
            if len(alike) >= 2:
                return float(np.diff(mjd[alike]).mean()) * DAY / YEAR
        return None

    @cached_property
    def _least_swing(self) -> float:
        """A curve through node times ripples with their noise, and a ripple is no cycle."""
        if self.curve is None:
            return 0.0
        errors = self.with_zero("mean").delta_period_error(self.grid()[_COARSE])
        return 3 * float(np.median(errors))

    @cached_property
    def _reference_offset(self) -> float:
        """f₀ − FB0."""
        return float(self._frequency_at_zero(self))

    def _frequency_at_zero(self, wander: Wander) -> Array:
        if self.zero_is_epoch:
            return wander.derivative(np.array(self.epoch), 1)
        first, last = wander.derivative(np.array(self.span), 0)
        return np.asarray((last - first) / ((self.span[1] - self.span[0]) * DAY))

    def _all_error_modes(self, mjd: Array) -> Array:
        if self.errors is None:
            return np.empty((len(mjd), 0))
        periods = self.period + self.delta_period(mjd)[:, None]
        at_zero = self._frequency_at_zero(self.errors) * self.period**2
        return at_zero - self.errors.derivative(mjd, 1) * periods**2

    @cached_property
    def _principal_axes(self) -> Array:
        """The few combinations of the errors that hold ΔP's variance, the largest first."""
        if self.errors is None:
            return np.empty((0, 0))
        modes = self._all_error_modes(self.grid()[_COARSE])
        _, sizes, axes = np.linalg.svd(modes, full_matrices=False)
        # As a share of the variance about the mean, which an uncertain zero does not inflate.
        remaining = np.cumsum(sizes[::-1] ** 2)[::-1] / np.sum((modes - modes.mean(axis=0)) ** 2)
        if self.curve is None:
            count = np.sum(remaining > _DROPPED_OF_SERIES)
        else:
            wanted, needed = (np.sum(remaining > share) for share in _DROPPED_OF_CURVE)
            count = max(min(wanted, _MANY_MODES), needed)
        kept: Array = axes[:count].T
        # An axis's sign is arbitrary; fix it, so that a seed draws the same curve everywhere.
        return kept * np.sign(np.linspace(1, 2, len(modes)) ** 3 @ modes @ kept)
