"""Move a density's anchor to the medians of the posterior that it gives."""

import numpy as np

from spider_infer.arrays import Array
from spider_infer.sampling.density import Anchor, Density

#: An anchor has settled when every median is within this many standard deviations of it.
_SETTLED = 0.15


def moved(density: Density, anchor: Anchor, x: Array, moves: int = 0) -> tuple[Anchor, bool]:
    """Toward the medians of this population, and whether it was near them already.

    The posterior can move the other way from the anchor, and farther. Whole steps would then swing
    for ever, so it takes half steps, and after a few `moves` smaller ones.
    """
    share, found, has_settled = min(0.5, 2 / (moves + 1)), {}, True
    for name, column in density.anchor_coordinates(x).items():
        median = float(np.median(column))
        way = median - anchor.get(name, median)
        found[name] = median - (1 - share) * way
        has_settled &= bool(abs(way) <= _SETTLED * np.std(column) + 1e-12 * abs(median))
    return found, has_settled
