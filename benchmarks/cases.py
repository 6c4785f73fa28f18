"""The reference cases, and how far a posterior is from their answers."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tests import support

Array = NDArray[np.float64]
CASES = ["w-luminosity", "j-precise", "j-ridge", "w-joint", "w-photometry"]


def run_file(case: str) -> Path:
    return support.CASES / case / "run.toml"


def expected(case: str | Path) -> dict[str, Any]:
    """Of a case in tests/cases, or in the folder with this absolute path."""
    return json.loads((support.CASES / case / "expected.json").read_text())


def worst_quantile_error(samples: Mapping[str, Array], case: str | Path) -> float:
    reference = expected(case)["parameters"]
    found = {
        name: {level: np.quantile(samples[name], share) for level, share in support.LEVELS.items()}
        for name in reference
    }
    return float(support.worst_quantile_error(found, reference))
