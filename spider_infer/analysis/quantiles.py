"""The statistics that the summary gives for each quantity."""

from typing import Final

import numpy as np

from spider_infer.analysis.summary import (
    Statistics,
)
from spider_infer.arrays import Array

LEVELS = {"q05": 0.05, "q16": 0.16, "median": 0.5, "q84": 0.84, "q95": 0.95}


def statistics(samples: Array, weights: Array | None = None) -> Statistics:
    method: Final = "linear" if weights is None else "inverted_cdf"
    found = np.quantile(samples, list(LEVELS.values()), weights=weights, method=method)
    variance = np.average((samples - np.average(samples, weights=weights)) ** 2, weights=weights)
    return Statistics(**dict(zip(LEVELS, found, strict=True)), sd=variance**0.5)
