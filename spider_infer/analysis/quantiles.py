"""The statistics that the summary gives for each quantity."""

import numpy as np

from spider_infer.arrays import Array

LEVELS = {"q05": 0.05, "q16": 0.16, "median": 0.5, "q84": 0.84, "q95": 0.95}


def statistics(samples: Array) -> dict[str, float]:
    return _named(np.quantile(samples, list(LEVELS.values())), samples.std())


def weighted_statistics(samples: Array, weights: Array) -> dict[str, float]:
    found = np.quantile(samples, list(LEVELS.values()), weights=weights, method="inverted_cdf")
    return _named(found, float(weights @ (samples - weights @ samples) ** 2) ** 0.5)


def _named(quantiles: Array, sd: float) -> dict[str, float]:
    return dict(zip(LEVELS, quantiles.tolist(), strict=True)) | {"sd": float(sd)}
