"""Where the installed packages keep their data."""

from importlib.metadata import distribution
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
#: The arrays of one .npz file.
Arrays: TypeAlias = dict[str, NDArray[Any]]


def data_file(package: str, path: str) -> Path:
    """The package is not imported, so it needs none of its own dependencies."""
    return Path(str(distribution(package).locate_file(path)))
