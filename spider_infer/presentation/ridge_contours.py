"""Contours of a thin ridge, which smoothing on a square grid would widen."""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from spider_infer.arrays import Array

SHARES = (0.95, 0.68)
_CELLS = 128


def smooth_density(x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
    """A grid's x and y, the density on it, and the levels that enclose 95% and 68% of the draws.

    The grid and the kernel lie along the draws' regression line, however thin it is.
    """
    slope = np.mean((x - x.mean()) * (y - y.mean())) / (x.var() or 1.0)
    points = np.stack([x, y - y.mean() - slope * (x - x.mean())])
    low, high = np.quantile(points, [0.002, 0.998], axis=1)[..., None]
    width = np.maximum(high - low, 1e-12 * np.abs([[x.mean()], [y.mean()]]) + 1e-300)
    start, step = low - 0.15 * width, 1.3 * width / _CELLS
    cells = (points - start) / step
    # Near Scott's rule, but held down where long tails or two modes inflate the spread.
    kernel = np.maximum(1.2 * np.minimum(cells.std(axis=1), _CELLS / 5) * len(x) ** (-1 / 6), 1)
    pilot = map_coordinates(_blurred(cells, kernel), cells - 0.5, order=1)
    # Where draws are sparse, a wider kernel keeps the outer contour from breaking up.
    sparse = pilot < 0.25 * np.median(pilot)
    density = _blurred(cells[:, ~sparse], kernel) + _blurred(cells[:, sparse], 1.7 * kernel)
    levels = np.quantile(map_coordinates(density, cells - 0.5, order=1), 1 - np.array(SHARES))
    across, along = np.meshgrid(*(start + step * (np.arange(_CELLS) + 0.5)), indexing="ij")
    return across, along + y.mean() + slope * (across - x.mean()), density, levels


def _blurred(cells: Array, kernel: Array) -> Array:
    row, column = cells[:, ((cells >= 0) & (cells < _CELLS)).all(axis=0)].astype(np.intp)
    counts = np.bincount(row * _CELLS + column, minlength=_CELLS**2).reshape(_CELLS, _CELLS)
    return np.asarray(gaussian_filter(counts, kernel, output=float, mode="constant"))
