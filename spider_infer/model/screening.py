"""A series' errors as the run gives them, and its screening for outliers and wrong errors."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from spider_infer.arrays import Array, Indices, Real
from spider_infer.errors import abridged
from spider_infer.model import scatter_warnings
from spider_infer.model.error_factors import clean_and_shrink
from spider_infer.model.outliers import Cleaned
from spider_infer.model.series import Part, Series
from spider_infer.model.source import DataSource, Pool
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.key_types import for_band

S = TypeVar("S", bound=Series)


def given_errors(pool: Pool, band: str = "") -> Array:
    """The rows' own, times their `error_scale`. Zero throughout if there are none."""
    source, rows, parts, part = pool
    name, scales = f"{source.label} {band}".strip(), _error_scales(source, band, parts, part)
    error = rows.error * np.where(rows.is_limit | np.isnan(scales), 1.0, scales)
    missing = np.isnan(error)
    if missing.all():
        source.notes.append(f"{name}: no errors, so the jitter stands for them.")
        return np.zeros_like(error)
    if missing.any():
        source.notes.append(f"{name}: {missing.sum()} rows without errors got the median.")
    return np.where(missing, np.nanmedian(error[~rows.is_limit]), error)


def _error_scales(
    source: DataSource, band: str, parts: tuple[Part, ...], part: Indices | None
) -> Real:
    """Each row's `error_scale`, or NaN where its file has none."""
    entries = [source.settings.data[file.entry] for file in parts] or [source.entry]
    scales = np.array([for_band(entry.error_scale, band) or np.nan for entry in entries])
    return scales[0] if part is None else scales[part]


def screened(
    source: DataSource, series: S, clean: Callable[[S, Orbit, float | bool], Cleaned[S]]
) -> Cleaned[S]:
    entry, given = source.entry, _error_scales(source, series.band, series.parts, series.part)
    # The scatter of values that a simulation will replace says nothing.
    is_real = entry.simulate is None or entry.simulate.inject
    is_fitted = is_real and entry.noise != "white" and series.error.all()
    free = np.isnan(given) & ~series.is_limit & is_fitted
    cleaned, factors = clean_and_shrink(
        series, lambda own: clean(own, source.timing.orbit, entry.clip or False), free
    )
    _report_outliers(source, series, cleaned)
    _report_factors(source, series, factors)
    if is_real and series.error.all():
        source.warnings += scatter_warnings.check_errors(series, cleaned, factors, given, entry)
    source.warnings += scatter_warnings.check_pool(series, cleaned.pulls)
    if (factors == 1).all():
        return cleaned
    part, seen = series.column("part"), ~series.is_limit
    by_file = (factors[seen & (part == number)] for number in range(len(series.files)))
    medians = tuple(float(np.median(own)) if len(own) else 1.0 for own in by_file)
    return cleaned._replace(series=replace(cleaned.series, error_factors=medians))


def _report_outliers(source: DataSource, series: Series, cleaned: Cleaned[S]) -> None:
    times = series.mjd[~cleaned.kept].tolist()
    for mjd, part in zip(times, series.column("part")[~cleaned.kept], strict=True):
        source.clipped.setdefault(series.files[part].label, []).append(mjd)
    if times:
        listed = abridged([f"{mjd:.4f}" for mjd in times], 10)
        source.warnings.append(
            f"{series.label}: clipped {len(times)} of {len(series.mjd)} rows as outliers, such "
            f"as flares, at MJD {listed}. Set clip = false to keep them."
        )


def _report_factors(source: DataSource, series: Series, factors: Array) -> None:
    found, counts = np.unique(factors[factors < 1], return_counts=True)
    if not len(found):
        return
    size = " to ".join(dict.fromkeys(f"{factor:.2g}" for factor in found[[0, -1]]))
    which = "the errors"
    if counts.sum() < (~series.is_limit).sum():
        which = f"the errors of {counts.sum()} of its {len(factors)} rows"
    source.notes.append(
        f"{series.label}: {which} overstate the scatter, and were multiplied by {size}. Set "
        "error_scale = 1 to keep them."
    )
