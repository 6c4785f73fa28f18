"""Names for the array types that cross module borders."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Real: TypeAlias = float | Array
#: Physical parameters by name, in the units that users see. They broadcast against each other.
Values: TypeAlias = Mapping[str, Real]
