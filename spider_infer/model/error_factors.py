"""Shrink errors that overstate the scatter. A jitter can only add to them.

If ν degrees of freedom have a mean square of s² in units of the errors, the factor f has the
posterior mean f² = s² ν/(ν − 2), under a prior that is flat in ln f. So few rows shrink the errors
less, and the jitter, which is integrated over, allows for any larger f.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.special import chdtr, chdtrc

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.model.outliers import Cleaned
from spider_infer.model.series import Series

#: Errors are too large if the scatter is below this share of them, at this p-value.
_BELOW, _P_VALUE = 0.95, 1e-3
#: Values that scatter less than this share of their errors are a model's, and have no noise.
NO_NOISE = 1e-4
#: Successive differences have this many degrees of freedom each.
_STEP_FREEDOM = 2 / 3
_LEAST_FREEDOM = 4
#: In days, and rows. A survey's few exposures of one visit share an error, which is no drift.
_VISIT, _VISIT_ROWS = 0.3, 4
#: Smaller sites are judged together.
_SITE_ROWS = 20
#: Files have one factor, unless they differ this many times and at this p-value.
_UNLIKE, _UNLIKE_P_VALUE = 1.4, 1e-6
_ROUNDS, _SETTLED = 4, 0.02
S = TypeVar("S", bound=Series)


def clean_and_shrink(
    series: S, clean: Callable[[S], Cleaned[S]], free: Mask
) -> tuple[Cleaned[S], Array]:
    """Also each row's factor, which is 1 unless it is `free`. Smaller errors bare more outliers."""
    cleaned, factors = clean(series), np.ones(len(free))
    for _ in range(_ROUNDS):
        pulls, found = np.where(cleaned.kept, cleaned.pulls * factors, np.nan), np.ones(len(free))
        share = cleaned.rows_judged / max(np.isfinite(pulls).sum(), 1)
        for rows in _alike_rows(series, pulls, free):
            found[rows] = overstatement(series.mjd[rows], pulls[rows], share)
        if np.allclose(found, factors, rtol=_SETTLED, atol=0):
            break
        factors = found
        cleaned = clean(replace(series, error=series.error * factors))
    return cleaned, factors


def overstatement(mjd: Array, pulls: Array, share: float) -> float:
    """The factor that the errors need if they are surely too large, else 1.

    The pulls are in order of time, and each finite one has a `share` of a degree of freedom.
    """
    mjd, pulls = mjd[np.isfinite(pulls)], pulls[np.isfinite(pulls)]
    if (freedom := share * len(pulls)) <= _LEAST_FREEDOM:
        return 1.0
    visits = 1 + np.sum(np.diff(mjd) > _VISIT)
    lag = min(round(len(mjd) / visits), _VISIT_ROWS)
    variance, of_steps = np.mean(pulls**2), np.mean((pulls[lag:] - pulls[:-lag]) ** 2) / 2
    # A drift adds to the first alone. Without one, their ratio is 1 ± 1/√rows.
    if of_steps < variance * (1 - 2 / np.sqrt(len(pulls))):
        variance, freedom = of_steps, _STEP_FREEDOM * freedom
    factor = float(np.sqrt(variance * freedom / (freedom - 2)))
    is_sure = chdtr(freedom, freedom * variance) < _P_VALUE
    return factor if is_sure and NO_NOISE < factor < _BELOW else 1.0


def _alike_rows(series: Series, pulls: Array, free: Mask) -> Iterator[Indices]:
    """Those of each site. How they are cut into files matters only if the files clearly differ."""
    site, part = series.column("site"), series.column("part")
    site = np.where(np.bincount(site)[site] < _SITE_ROWS, -1, site)
    for number in np.unique(site[free]):
        rows = np.flatnonzero(free & (site == number))
        judged = rows[np.isfinite(pulls[rows])]
        judged = judged[np.argsort(part[judged], kind="stable")]
        within = np.diff(part[judged]) == 0
        file, squares = part[judged][1:][within], np.diff(pulls[judged])[within] ** 2
        counts, sums = np.zeros((2, len(series.files)))
        np.add.at(counts, file, 1)
        np.add.at(sums, file, squares)
        # A file with no two rows goes with the noisiest.
        order = np.argsort(np.where(counts, sums / np.maximum(counts, 1), np.inf))
        for files in _alike_files(order, _STEP_FREEDOM * counts, _STEP_FREEDOM * sums):
            yield rows[np.isin(part[rows], files)]


def _alike_files(files: Indices, freedom: Array, sums: Array) -> list[Indices]:
    """The files come in order of their variance, and are cut where two variances fit them best.

    The gain of that cut is at most Bartlett's statistic, which for k alike files is χ² of k − 1.
    """
    measured = files[sums[files] > 0]
    if len(measured) < 2:
        return [files]
    below = np.cumsum([freedom[measured], sums[measured]], axis=1)
    above = np.cumsum([freedom[measured[::-1]], sums[measured[::-1]]], axis=1)[:, -2::-1]
    (count, total), below = below[:, -1], below[:, :-1]
    low, high = below[1] / below[0], above[1] / above[0]
    gains = count * np.log(total / count) - below[0] * np.log(low) - above[0] * np.log(high)
    cut = gains.argmax()
    if high[cut] < _UNLIKE**2 * low[cut] or chdtrc(len(measured) - 1, gains[cut]) > _UNLIKE_P_VALUE:
        return [files]
    halves = np.split(files, np.flatnonzero(files == measured[cut + 1]))
    return [alike for half in halves for alike in _alike_files(half, freedom, sums)]
