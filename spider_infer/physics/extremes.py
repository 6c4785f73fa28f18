"""The spacing of a curve's extremes, which stands in for the magnetic period."""

import numpy as np

from spider_infer.arrays import Array, Indices, Mask


def turning_points(rising: Mask) -> Indices:
    return np.flatnonzero(rising[:-1] != rising[1:])


def without_wiggles(turns: Indices, values: Array, least: float) -> Indices:
    """Drop the turns between which the curve moves by less than `least`, the smallest first."""
    points = np.concatenate([[0], turns, [len(values) - 1]])
    while len(points) > 2 and (moves := np.abs(np.diff(values[points]))).min() < least:
        first = int(moves.argmin())
        points = np.delete(points, [i for i in (first, first + 1) if 0 < i < len(points) - 1])
    return points[1:-1]


def mean_spacing(times: Array, turns: Indices, rising: Mask) -> float | None:
    """Of the maxima, else of the minima, if there are two."""
    for alike in (turns[rising[turns]], turns[~rising[turns]]):
        if len(alike) >= 2:
            return float(np.diff(times[alike]).mean())
    return None
