"""A smooth curve through measured node times, with its covariance.

The delay of the node is a line plus a Matérn 5/2 process, seen with an unknown jitter. The process
is held as its values at evenly spaced knots, which a cubic spline joins, so the cost is linear in
the number of times. Its amplitude and timescale, and the jitter, have log-uniform priors and are
summed over on grids.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.physics.phase import Spline
from spider_infer.physics.timing import Orbit, Span

#: With fewer times than this, their scatter cannot be told from the curve.
FEW_NODES = 8
_MAX_KNOTS = 160
#: Cells of timescale and jitter: a coarse grid closes in on the posterior, and a fine one sums it.
_COARSE, _FINE, _MAX_ZOOMS = (8, 8), (20, 12), 8
#: A cell this far below the best, in ln probability, holds nothing.
_NEGLIGIBLE = 10.0
_AMPLITUDE_STEP = 0.1
#: In seconds. No node is timed better.
_FINEST = 1e-7


@dataclass(frozen=True, eq=False)
class NodeDelays:
    """How many seconds late the node came at each time, in order of time."""

    mjd: Array
    delay: Array
    #: Zero where unknown.
    error: Array
    #: Secondary eclipses, which get an offset of their own.
    secondary: Mask


@dataclass(frozen=True, eq=False)
class NodeFit:
    orbit: Orbit
    #: The times, with their delays from the curve.
    residuals: NodeDelays
    #: In seconds.
    jitter: float
    #: The rms error of ΔP, in seconds, from holding the curve at so few knots.
    coarseness: float


def fit_nodes(orbit: Orbit, nodes: NodeDelays) -> NodeFit:
    """Add to `orbit` the curve that the delays from it follow, and that curve's error."""
    process = _Process(nodes, (min(orbit.span[0], nodes.mjd[0]), max(orbit.span[1], nodes.mjd[-1])))
    mean, root, jitter = process.posterior()
    per_second = -orbit.fb[0]
    curve = Spline(process.knots, mean * per_second)
    errors = Spline(process.knots, root * per_second) if root.size else None
    left = nodes.delay - curve.derivative(nodes.mjd, 0) / per_second
    if nodes.secondary.any():
        left[nodes.secondary] -= np.median(left[nodes.secondary])
    # A cubic's slope errs as the cube of the knots' spacing, so half as many err 8 times more.
    sparse = process.knots[::2]
    mjd = np.linspace(sparse[0], sparse[-1], 1001)
    miss = Spline(sparse, mean[::2] * per_second).derivative(mjd, 1) - curve.derivative(mjd, 1)
    coarseness = float(miss.std()) / 8 / orbit.fb[0] ** 2
    followed = replace(orbit, curve=curve, errors=errors)
    return NodeFit(followed, replace(nodes, delay=left), jitter, coarseness)


class _Cell(NamedTuple):
    """The posterior of the knots at one timescale and jitter, summed over the amplitude."""

    ln_p: float
    mean: Array
    covariance: Array


class _Process:
    def __init__(self, nodes: NodeDelays, span: Span) -> None:
        count, self.length = len(np.unique(nodes.mjd)), span[1] - span[0]
        self.knots = np.linspace(*span, min(64 + count // 2, _MAX_KNOTS))
        kinds = [nodes.secondary] if nodes.secondary.any() else []
        flat = np.column_stack([np.ones_like(nodes.mjd), nodes.mjd - span[0], *kinds])
        self.flat_count = flat.shape[1]
        self.is_line = count <= self.flat_count
        #: The line, and the secondaries' offset, at the knots.
        self.flat_at_knots = np.zeros((len(self.knots), self.flat_count))
        self.flat_at_knots[:, 0], self.flat_at_knots[:, 1] = 1, self.knots - span[0]
        # A steep line would cost digits, so a first guess of it is set aside.
        self.guess = np.linalg.lstsq(flat, nodes.delay)[0]
        left = nodes.delay - flat @ self.guess
        spline = Spline(self.knots, np.eye(len(self.knots))).derivative(nodes.mjd, 0)
        self.design = np.column_stack([flat, spline, left])
        self.error = nodes.error

        self.scale = max(float(left.std()), float(np.median(nodes.error)), _FINEST)
        known = nodes.error[nodes.error > 0]
        self.finest = 0.01 * float(np.median(known)) if known.size else 1e-5 * self.scale
        taken_as_exact = not known.size and count < FEW_NODES
        self.jitters = self.finest, 2 * self.finest if taken_as_exact else 3 * self.scale
        # Anything quicker than the knots or the data can follow is jitter.
        quickest = self.length * max(4 / len(self.knots), min(2 / count, 1))
        self.timescales = quickest, 10 * self.length

    def posterior(self) -> tuple[Array, Array, float]:
        """The mean at the knots, a square root of their covariance, and the typical jitter."""
        line = self.flat_at_knots @ self.guess
        if self.is_line:
            return line, np.empty((len(line), 0)), 0.0
        cells, ln_jitters = self._grid(self._extent(), _FINE)
        ln_p = np.array([cell.ln_p for cell in cells])
        weights = np.exp(ln_p - ln_p.max())
        weights /= weights.sum()
        mean, spread = _moments(weights, np.array([cell.mean for cell in cells]))
        within = sum(w * cell.covariance for w, cell in zip(weights, cells, strict=True))
        jitter = np.exp(weights.reshape(_FINE).sum(axis=0) @ ln_jitters)
        return line + mean, _square_root(within + spread), float(jitter)

    def _extent(self) -> Array:
        """The ranges of ln timescale and ln jitter that hold the posterior."""
        box, shape = np.log([self.timescales, self.jitters]), np.array(_COARSE)
        for _ in range(_MAX_ZOOMS):
            ln_p = np.reshape([cell.ln_p for cell in self._grid(box, _COARSE)[0]], _COARSE)
            held = np.argwhere(ln_p > ln_p.max() - _NEGLIGIBLE)
            # Out to the middle of the first empty cell on each side.
            ends = np.clip([held.min(axis=0) - 0.5, held.max(axis=0) + 1.5] / shape, 0, 1).T
            box = box[:, :1] + np.diff(box) * ends
            if np.diff(ends).min() >= 0.5:
                break
        return np.asarray(box)

    def _grid(self, box: Array, shape: tuple[int, int]) -> tuple[list[_Cell], Array]:
        ln_timescales, ln_jitters = (
            low + (high - low) * (np.arange(count) + 0.5) / count
            for (low, high), count in zip(box, shape, strict=True)
        )
        priors = [(self._prior_root(t), self._amplitudes(t)) for t in np.exp(ln_timescales)]
        reduced = [self._reduce(jitter) for jitter in np.exp(ln_jitters)]
        return [self._cell(*prior, *data) for prior, data in product(priors, reduced)], ln_jitters

    def _prior_root(self, timescale: float) -> Array:
        lag = np.sqrt(5) * np.abs(self.knots[:, None] - self.knots) / timescale
        return _square_root((1 + lag + lag**2 / 3) * np.exp(-lag))

    def _amplitudes(self, timescale: float) -> Array:
        """Of a process much slower than the span, only a small part shows as curvature."""
        largest = 30 * self.scale * max(1, timescale / self.length) ** 2
        return np.asarray(np.exp(np.arange(np.log(self.finest), np.log(largest), _AMPLITUDE_STEP)))

    def _reduce(self, jitter: float) -> tuple[Array, float]:
        """The weighted data as a triangle, whose first rows alone involve the line."""
        sigma = np.hypot(self.error, jitter)
        triangle = np.asarray(np.linalg.qr(self.design / sigma[:, None], mode="r"))
        line_volume = np.log(np.abs(np.diag(triangle)[: self.flat_count])).sum()
        return triangle, float(-np.log(sigma).sum() - line_volume)

    def _cell(self, prior_root: Array, amplitudes: Array, triangle: Array, ln_norm: float) -> _Cell:
        n, size = self.flat_count, len(self.knots)
        left, found, right = np.linalg.svd(triangle[n:, n:-1] @ prior_root)
        # Along each of these directions of the process, prior and data are independent.
        gain, seen = np.zeros((2, size + 1))
        gain[: len(found)], seen[: len(left)] = found, left.T @ triangle[n:, -1]
        total = 1 + (amplitudes[:, None] * gain) ** 2
        ln_p = ln_norm - np.sum(seen**2 / total + np.log(total), axis=1) / 2
        weights = np.exp(ln_p - ln_p.max())
        ln_sum = ln_p.max() + np.log(weights.sum())
        weights /= weights.sum()
        variances = (amplitudes[:, None] ** 2 / total)[:, :size]
        mean, spread = _moments(weights, variances * (gain * seen)[:size])
        # The line takes up whatever part of the process looks like one.
        line = self.flat_at_knots @ np.linalg.inv(triangle[:n, :n])
        to_knots = (np.eye(size) - line @ triangle[:n, n:-1]) @ prior_root @ right.T
        covariance = to_knots @ (np.diag(weights @ variances) + spread) @ to_knots.T
        at_knots = line @ triangle[:n, -1] + to_knots @ mean
        return _Cell(float(ln_sum), at_knots, covariance + line @ line.T)


def _moments(weights: Array, points: Array) -> tuple[Array, Array]:
    mean = weights @ points
    return mean, (weights * (points - mean).T) @ (points - mean)


def _square_root(covariance: Array) -> Array:
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0)))
