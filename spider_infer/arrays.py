"""Names for the array types that cross module borders."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Single: TypeAlias = NDArray[np.float32]
Floats: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Real: TypeAlias = float | Array
#: Physical parameters by name, in the units that users see. They broadcast against each other.
Values: TypeAlias = Mapping[str, Real]


def count_of(values: Values) -> int:
    """How many parameter sets these are."""
    return next((v.size for v in values.values() if _is_array(v)), 1)


def columns_of(values: Values, names: Sequence[str]) -> Array:
    """A row for each name, with a number for every parameter set."""
    columns = np.empty((len(names), count_of(values)))
    for column, name in zip(columns, names, strict=True):
        column[:] = values[name]
    return columns


def take(values: Values, chosen: Indices | slice) -> dict[str, Real]:
    """Some of the parameter sets. A parameter that is one number stays so."""
    return {name: v[chosen] if _is_array(v) else v for name, v in values.items()}


def quantiles(values: Array, levels: Sequence[float] | Array) -> Array:
    """As `np.quantile`, whose selection takes several times as long as one sort."""
    places = np.multiply(levels, len(values) - 1)
    return np.asarray(np.interp(places, np.arange(len(values)), np.sort(values)))


def _is_array(value: Real) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and value.ndim > 0
