"""The reference cases, and how far a posterior is from their answers."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spider_infer.analysis.quantiles import statistics
from spider_infer.arrays import Array
from tests import support

CASES = ["w-luminosity", "j-precise", "j-ridge", "w-joint", "w-photometry"]


def run_file(case: str) -> Path:
    return support.CASES / case / "run.toml"


def expected(case: str) -> dict[str, Any]:
    return json.loads((support.CASES / case / "expected.json").read_text())


def worst_quantile_error(samples: Mapping[str, Array], case: str) -> float:
    reference = expected(case)["parameters"]
    return support.worst_quantile_error({n: statistics(samples[n]) for n in reference}, reference)
