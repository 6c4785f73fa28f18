"""Plain weighted fits, for first looks at the data."""

import numpy as np

from spider_infer.arrays import Array


def orbital_harmonics(phase: Array, count: int) -> Array:
    angles = 2 * np.pi * np.outer(phase % 1, np.arange(1, count + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(phase), 2 * count)


def least_squares(design: Array, value: Array, weights: Array) -> Array:
    """Coefficients of a weighted fit, whatever the sizes of the columns."""
    weighted = design * weights[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    norms[norms == 0] = 1
    return np.asarray(np.linalg.lstsq(weighted / norms, value * weights, rcond=1e-10)[0] / norms)
