"""Move a density's anchor to the medians of the posterior that it gives."""

import numpy as np

from spider_infer.arrays import Array
from spider_infer.sampling.density import Anchor, Density

#: An anchor has settled when every median is within this many standard deviations of it.
_SETTLED = 0.15
#: Farther off than this many, it takes steps of this share of the way.
_FAR, _STRIDE = 3.0, 0.7


def moved(density: Density, anchor: Anchor, x: Array, moves: int = 0) -> tuple[Anchor, bool]:
    """Toward the medians of this population, and whether it was near them already.

    The posterior can move the other way from the anchor, and farther. Whole steps would then swing
    for ever, so once near it takes half steps, and after a few `moves` smaller ones.
    """
    columns = density.anchor_coordinates(x)
    medians = {name: float(np.median(column)) for name, column in columns.items()}
    ways = {name: median - anchor.get(name, median) for name, median in medians.items()}
    # A fixed parameter has no spread, and is off only by rounding.
    sizes = {name: np.std(columns[name]) + 1e-9 * (1 + abs(medians[name])) for name in columns}
    distance = max((abs(way) / sizes[name] for name, way in ways.items()), default=0.0)
    share = _STRIDE if distance > _FAR else min(0.5, 2 / (moves + 1))
    found = {name: medians[name] - (1 - share) * way for name, way in ways.items()}
    return found, bool(distance <= _SETTLED)
