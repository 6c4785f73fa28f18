"""The error of ΔP(t), as a mean of the signal's curves and Gaussian perturbations of them.

A curve that is linear in ΔP is treated exactly. Another is replaced by the Gaussian with its mean
and covariance: a best straight line in the error of ΔP at each time, and further perturbations for
what such lines leave out, as far as the data could notice it. That matters for ΔB, or √|ΔP|.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState
from scipy.special import ndtri

from spider_infer.arrays import Array, Real
from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.least_squares import least_squares
from spider_infer.model.series import Series
from spider_infer.physics.observables import Signal

_LEVELS, _DRAWS, _PROBED_ROWS, _GRID_POINTS = 64, 1024, 600, 3000
_MAX_FURTHER = 40
#: A perturbation is kept if its signal-to-noise over all the data is above this.
_NOTICEABLE = 0.5


class Curves(NamedTuple):
    #: Shaped (rows, terms).
    mean: Array
    #: Shaped (rows, terms, unit Gaussians). The first Gaussians are those of `Orbit.error_modes`.
    perturbations: Array


class TimingError(Component):
    is_secular = True

    def __init__(self, inputs: Inputs, orbital: Sequence[Component]) -> None:
        super().__init__(inputs)
        self._orbital = orbital
        self.gaussians = self.orbit.error_modes(np.array(self.orbit.span)).shape[1]

    def perturbed(self, series: Series) -> Curves | None:
        if not (self.gaussians and series.has_signal):
            return None
        signal, mjd, (patterns, _) = series.signal(self.orbit), series.mjd, self._further
        # What the error adds to a curve is smooth, so a long series needs it only on a grid.
        grid = mjd if len(mjd) <= _GRID_POINTS else np.linspace(*self.orbit.span, _GRID_POINTS)
        mean, swings = linear = self._linear(signal, grid)
        if patterns.size:
            swings = np.concatenate([swings, self._left(signal, grid, linear) @ patterns], axis=2)
        if grid is mjd:
            return Curves(mean, swings)
        from scipy.interpolate import make_interp_spline  # It is slow to load, and seldom needed.

        added = mean - signal.curves(self.orbit.delta_period(grid))
        added, swings = (make_interp_spline(grid, smooth)(mjd) for smooth in (added, swings))
        return Curves(series.curves(self.orbit) + added, swings)

    def drawn_perturbation(self, series: Series, slow: Array, gaussians: Array) -> Real:
        if not (self.gaussians and series.has_signal):
            return 0.0
        drawn = self.orbit.delta_period(series.mjd) + self.orbit.error_modes(series.mjd) @ gaussians
        return (series.signal(self.orbit).curves(drawn) - series.curves(self.orbit)) @ slow

    def doubts(self) -> list[str]:
        if not (self.gaussians and self.inputs.settings.needs_modulation and self._further[1] > 1):
            return []
        return [
            "The data are too precise for the Gaussian treatment of the error of ΔP(t) near its "
            "zeros, so the intervals may be too narrow. Check them with `calibrate`."
        ]

    @cached_property
    def _draws(self) -> Array:
        """Of the modes, with a mean of exactly 0 and a covariance of exactly 1."""
        half = np.linalg.qr(RandomState(0).standard_normal((_DRAWS // 2, self.gaussians)))[0]
        return np.asarray(np.vstack([half, -half]) * np.sqrt(_DRAWS / 2))

    @cached_property
    def _further(self) -> tuple[Array, float]:
        """The further perturbations as sums over the draws, and the χ² that even they leave out."""
        noticed = (self._noticed(series) for series in self.inputs.series if series.has_signal)
        linear, left = map(np.vstack, zip(*noticed, strict=True))
        # Where the straight lines already allow a wide swing, a little more goes unnoticed.
        left = _beyond(linear, left)
        _, sizes, patterns = np.linalg.svd(left / np.sqrt(_DRAWS), full_matrices=False)
        sizes = sizes[sizes > _NOTICEABLE]
        kept = min(len(sizes), _MAX_FURTHER)
        return patterns[:kept].T / np.sqrt(_DRAWS), float(np.sum(sizes[kept:] ** 2))

    def _linear(self, signal: Signal, mjd: Array) -> Curves:
        modes, steps = self.orbit.error_modes(mjd), ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS)
        sigma = np.linalg.norm(modes, axis=1, keepdims=True) + 1e-300
        steps /= steps.std()
        spread = signal.curves(self.orbit.delta_period(mjd)[:, None] + sigma * steps)
        rise = steps @ spread / _LEVELS
        return Curves(spread.mean(axis=1), rise[:, :, None] * (modes / sigma)[:, None])

    def _left(self, signal: Signal, mjd: Array, linear: Curves) -> Array:
        """What the straight lines miss, shaped (rows, terms, draws)."""
        errors = self.orbit.error_modes(mjd) @ self._draws.T
        exact = signal.curves(self.orbit.delta_period(mjd)[:, None] + errors).mT
        return np.asarray(exact - linear.mean[:, :, None] - linear.perturbations @ self._draws.T)

    def _noticed(self, series: Series) -> tuple[Array, Array]:
        """The straight lines and what they miss, in σ, at the amplitude that is seen."""
        orbit, signal = self.orbit, series.signal(self.orbit)
        every = 1 + len(series.mjd) // _PROBED_ROWS
        probe = series.rows(np.arange(len(series.mjd)) % every == 0)
        linear, terms = self._linear(signal, probe.mjd), len(signal.terms)
        orbital = [
            component.columns(probe) for component in self._orbital if component.acts_on(probe)
        ]
        design = np.hstack([linear.mean, probe.nuisance(orbit), *orbital])
        fitted = least_squares(design, probe.value, probe.weights)
        weights = probe.weights
        if not probe.error.all():
            weights = weights / np.std(probe.value - design @ fitted)
        # Again with the perturbations as noise, which would otherwise pass for a large second term.
        swings = fitted[:terms] @ linear.perturbations * weights[:, None]
        both = _beyond(swings, np.column_stack([design, probe.value]) * weights[:, None])
        seen = least_squares(both[:, :-1], both[:, -1], np.ones(len(both)))[:terms]
        weights = every**0.5 * weights[:, None]
        left = self._left(signal, probe.mjd, linear)
        return np.asarray(seen @ linear.perturbations * weights), np.asarray(seen @ left * weights)


def _beyond(perturbations: Array, columns: Array) -> Array:
    """The columns in σ, when the noise is unit errors and these perturbations."""
    shapes, swings, _ = np.linalg.svd(perturbations, full_matrices=False)
    return np.asarray(columns - shapes * (1 - 1 / np.hypot(1, swings)) @ (shapes.T @ columns))
