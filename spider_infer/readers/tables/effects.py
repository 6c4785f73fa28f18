"""Whether two readings of a light curve differ."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array
from spider_infer.physics.constants import DAY
from spider_infer.physics.passband import LN_PER_MAG, magnitudes
from spider_infer.readers.tables.roles import is_reduced
from spider_infer.readers.tables.rows import Rows, Trial

#: Clocks differ by half a minute or more, and light takes 500 s from the Sun.
_SAME_SECONDS, _LIGHT_SECONDS = 20.0, 600.0
_SAME_MAGNITUDE, _SAME_ERRORS = 0.01, 1.3


def effect(role: str, first: Trial, second: Trial) -> str:
    """How the second differs, if by enough to matter."""
    _, in_first, in_second = np.intersect1d(first.order, second.order, return_indices=True)
    one, other = first.rows.take(in_first), second.rows.take(in_second)
    if role == "band":
        is_finer = len(set(zip(one.band, other.band, strict=True))) > len(set(one.band))
        return "would give other bands" * is_finer
    if role == "time":
        is_exact = re.search(r"[.,]\d{4}|:\d\d:", str(second.layout.used["time"].first_words))
        allowed = _SAME_SECONDS + one.exposure.max(initial=0)
        allowed += _LIGHT_SECONDS * (first.layout.lacks_position or second.layout.lacks_position)
        seconds = _quantile(np.abs(one.mjd - other.mjd)) * DAY
        return f"would move the times by {seconds:.0f} s" * bool(is_exact and seconds > allowed)
    if role == "error":
        ratio = _quantile(other.error / one.error)
        return f"would scale the errors by {ratio:.2g}" * (
            ratio > _SAME_ERRORS or ratio * _SAME_ERRORS < 1
        )
    change = in_magnitudes(other) - in_magnitudes(one)
    if role == "zero_point" and _scatter(other) > 0.9 * _scatter(one):
        return ""  # It has been applied already.
    # Only two columns of reduced magnitudes claim the same zero point.
    if not (one.unit == other.unit == "mag" and is_reduced(second.layout.used["value"])):
        change = about_levels(change, one.band)
    noise = _quantile(one.error / (1 if one.unit == "mag" else LN_PER_MAG * np.abs(one.value)))
    size = _quantile(np.abs(change), 0.8)
    return f"would change the curve by {size:.2g} mag" * bool(
        size > np.fmax(noise, _SAME_MAGNITUDE)
    )


def _scatter(rows: Rows) -> float:
    return _quantile(np.abs(about_levels(in_magnitudes(rows), rows.band)), 0.8)


def in_magnitudes(rows: Rows) -> Array:
    return rows.value if rows.unit == "mag" else magnitudes(rows.value)


def about_levels(values: Array, labels: NDArray[Any]) -> Array:
    names, group = np.unique(labels, return_inverse=True)
    return np.asarray(
        values - np.array([_quantile(values[group == n]) for n in range(len(names))])[group]
    )


def _quantile(values: Array, level: float = 0.5) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, level)) if len(known) else np.nan
