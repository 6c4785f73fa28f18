"""Warnings that name the likely cause of a scatter which does not suit the errors."""

from typing import Any

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.model.error_factors import NO_NOISE, overstatement
from spider_infer.model.outliers import Cleaned, robust_sigma
from spider_infer.model.series import Series
from spider_infer.readers.run.data_keys import Data

_ENOUGH_ROWS = 20
_FAR_BELOW, _FAR_ABOVE = 1 / 3, 5.0
#: Errors that the run fixes are called too large if the scatter is below this share of them.
OVERSTATED = 0.9
#: Chance does not make a file of `_ENOUGH_ROWS` scatter this many times as much as the others.
_NOISIER = 2.5


def check_errors(
    series: Series, cleaned: Cleaned[Any], factors: Array, given: Real, entry: Data
) -> list[str]:
    """`factors` were fitted to the errors, and `given` is each row's `error_scale` or NaN."""
    label, pulls = series.label, np.where(cleaned.kept, cleaned.pulls, np.nan)
    is_white = entry.noise == "white"
    doubt = "Are they in per cent, or in another unit than the values?"
    if (least := factors.min()) <= _FAR_BELOW:
        return [
            f"{label}: the errors are far larger than the scatter ({1 / least:.3g} times), and "
            f"were scaled to it. {doubt}"
        ]
    if cleaned.rows_judged < _ENOUGH_ROWS:
        return []
    if cleaned.scatter_ratio < NO_NOISE:
        return [f"{label}: the errors are far larger than the scatter, which is all but 0. {doubt}"]
    ratio = overstatement(series.mjd, pulls, cleaned.rows_judged / np.isfinite(pulls).sum())
    # For white noise, the fit's own χ² will give the factor.
    mend = "" if is_white else " Remove error_scale, so that the factor is fitted."
    is_fixed = is_white or not np.isnan(given).all()
    if ratio <= _FAR_BELOW and is_fixed:
        return [
            f"{label}: the errors are far larger than the scatter, which hides any signal. "
            f"{doubt}{mend}"
        ]
    if ratio < OVERSTATED and is_fixed and not is_white:
        return [
            f"{label}: the errors overstate the scatter, so the intervals come out too wide.{mend}"
        ]
    if cleaned.scatter_ratio < _FAR_ABOVE:
        return []
    remedy = 'Else set noise = "jitter".' if is_white else "The jitter stands in for them."
    return [
        f"{label}: the errors are far smaller than the scatter ({cleaned.scatter_ratio:.3g} "
        f"times). Are they variances, or in another unit than the values? {remedy}"
    ]


def check_pool(series: Series, pulls: Array) -> list[str]:
    """Whether any of the files that share their noise scatters far more than the others."""
    if not series.parts:
        return []
    own = (pulls[(series.part == n) & np.isfinite(pulls)] for n in range(len(series.parts)))
    scatters = {
        part.label: robust_sigma(np.diff(rows))
        for part, rows in zip(series.parts, own, strict=True)
        if len(rows) >= _ENOUGH_ROWS
    }
    usual = np.quantile([*scatters.values()], 0.5, method="lower") if scatters else 0.0
    return [
        f"{label} scatters {scatter / usual:.2g} times as much as the files with which it shares "
        "its noise, for its errors. Give it its own 'instrument' in [[data]], or an error_scale."
        for label, scatter in scatters.items()
        if scatter > _NOISIER * usual > 0
    ]
