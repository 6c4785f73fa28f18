"""Names for the array types that cross module borders."""

from collections.abc import Mapping
from typing import Any, TypeAlias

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
    return next((np.size(v) for v in values.values() if np.ndim(v)), 1)


def take(values: Values, chosen: Indices) -> dict[str, Real]:
    """Some of the parameter sets. A parameter that is one number stays so."""
    return {name: np.take(v, chosen) if np.ndim(v) else v for name, v in values.items()}
