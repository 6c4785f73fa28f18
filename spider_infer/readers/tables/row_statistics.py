"""Statistics of a few rows that stand for all, by which columns are compared."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Indices

_ROWS_COMPARED = 400
_GOLDEN = (5**0.5 - 1) / 2


def thinned(count: int) -> Indices:
    """A few of so many rows, from all over and in no step with any pattern of bands."""
    if count <= _ROWS_COMPARED:
        return np.arange(count)
    return np.unique((np.arange(_ROWS_COMPARED) * _GOLDEN % 1 * count).astype(np.intp))


def about_levels(values: Array, groups: NDArray[Any]) -> Array:
    names, group = np.unique(groups, return_inverse=True)
    levels = np.array([finite_quantile(values[group == n]) for n in range(len(names))])
    return np.asarray(values - levels[group])


def finite_quantile(values: Array, level: float = 0.5) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, level)) if len(known) else np.nan
