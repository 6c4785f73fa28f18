"""The signal's curves when ΔP(t) is uncertain, as a mean and a set of Gaussian wiggles.

A curve that is linear in ΔP is treated exactly. Another is replaced by the Gaussian with its mean
and covariance: a best straight line in the error of ΔP at each time, and further wiggles for what
such lines leave out, as far as the data could notice it. That matters for ΔB, which goes as √|ΔP|.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

from spider_infer.arrays import Array
from spider_infer.model.series import Series, least_squares
from spider_infer.physics.observables import Signal
from spider_infer.physics.timing import Orbit

_LEVELS, _DRAWS, _PROBED_ROWS, _GRID_POINTS = 64, 1024, 600, 3000
MAX_FURTHER_WIGGLES = 40
#: A wiggle is kept if its signal-to-noise over all the data is above this.
_NOTICEABLE = 0.5


class Curves(NamedTuple):
    #: Shaped (rows, terms).
    mean: Array
    #: Shaped (rows, terms, unit Gaussians). All series share the Gaussians.
    wiggles: Array


class TimingError:
    def __init__(self, series: Sequence[Series], orbit: Orbit) -> None:
        self._orbit = orbit
        modes = orbit.error_modes(np.array(orbit.span)).shape[1]
        #: The number of unit Gaussians. The first are those of `Orbit.error_modes`.
        self.count = modes = modes * any(one.slow for one in series)
        #: The χ² that is expected from what even the further wiggles leave out.
        self.neglected = 0.0
        if not modes:
            return
        # Draws with a mean of exactly 0 and a covariance of exactly 1.
        half = np.linalg.qr(RandomState(0).standard_normal((_DRAWS // 2, modes)))[0]
        self._draws = np.vstack([half, -half]) * np.sqrt(_DRAWS / 2)
        linear, left = map(
            np.vstack, zip(*(self._noticed(s) for s in series if s.slow), strict=True)
        )
        # Where the straight lines already allow a wide swing, a little more goes unnoticed.
        left = _beyond(linear, left)
        _, sizes, patterns = np.linalg.svd(left / np.sqrt(_DRAWS), full_matrices=False)
        kept = min(int((sizes > _NOTICEABLE).sum()), MAX_FURTHER_WIGGLES)
        self._patterns = patterns[:kept].T / np.sqrt(_DRAWS)
        self.count += kept
        self.neglected = float(np.sum(sizes[kept:][sizes[kept:] > _NOTICEABLE] ** 2))

    def curves(self, series: Series) -> Curves:
        if not (self.count and series.slow):
            mean = series.curves(self._orbit)
            return Curves(mean, np.zeros((*mean.shape, self.count)))
        signal, mjd = series.signal(self._orbit, "keplerian"), series.mjd
        # What the error adds to a curve is smooth, so a long series needs it only on a grid.
        grid = mjd if len(mjd) <= _GRID_POINTS else np.linspace(*self._orbit.span, _GRID_POINTS)
        mean, wiggles = linear = self._linear(signal, grid)
        if self._patterns.size:
            further = self._left(signal, grid, linear) @ self._patterns
            wiggles = np.concatenate([wiggles, further], axis=2)
        if grid is mjd:
            return Curves(mean, wiggles)
        added = mean - signal.curves(self._orbit.delta_period(grid))
        added, wiggles = (make_interp_spline(grid, part)(mjd) for part in (added, wiggles))
        return Curves(series.curves(self._orbit) + added, wiggles)

    def _linear(self, signal: Signal, mjd: Array) -> Curves:
        modes, steps = self._orbit.error_modes(mjd), ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS)
        sigma = np.linalg.norm(modes, axis=1, keepdims=True) + 1e-300
        steps /= steps.std()
        spread = signal.curves(self._orbit.delta_period(mjd)[:, None] + sigma * steps)
        rise = steps @ spread / _LEVELS
        return Curves(spread.mean(axis=1), rise[:, :, None] * (modes / sigma)[:, None])

    def _left(self, signal: Signal, mjd: Array, linear: Curves) -> Array:
        """What the straight lines miss, shaped (rows, terms, draws)."""
        errors = self._orbit.error_modes(mjd) @ self._draws.T
        exact = signal.curves(self._orbit.delta_period(mjd)[:, None] + errors).mT
        return np.asarray(exact - linear.mean[:, :, None] - linear.wiggles @ self._draws.T)

    def _noticed(self, series: Series) -> tuple[Array, Array]:
        """The straight lines' wiggles and what they miss, in σ, at the amplitude that is seen."""
        orbit, signal = self._orbit, series.signal(self._orbit, "keplerian")
        every = 1 + len(series.mjd) // _PROBED_ROWS
        probe = series.rows(np.arange(len(series.mjd)) % every == 0)
        linear, terms = self._linear(signal, probe.mjd), len(signal.terms)
        design = np.hstack([linear.mean, probe.nuisance(orbit), probe.orbital(orbit)])
        fitted = least_squares(design, probe.value, probe.weights)
        weights = probe.weights
        if not probe.error.all():
            weights = weights / np.std(probe.value - design @ fitted)
        # Again with the wiggles as noise, which would otherwise pass for a large second term.
        wiggles = fitted[:terms] @ linear.wiggles * weights[:, None]
        both = _beyond(wiggles, np.column_stack([design, probe.value]) * weights[:, None])
        seen = least_squares(both[:, :-1], both[:, -1], np.ones(len(both)))[:terms]
        weights = every**0.5 * weights[:, None]
        left = self._left(signal, probe.mjd, linear)
        return np.asarray(seen @ linear.wiggles * weights), np.asarray(seen @ left * weights)


def _beyond(wiggles: Array, columns: Array) -> Array:
    """The columns in σ, when the noise is unit errors and these wiggles."""
    shapes, swings, _ = np.linalg.svd(wiggles, full_matrices=False)
    return np.asarray(columns - shapes * (1 - 1 / np.hypot(1, swings)) @ (shapes.T @ columns))
