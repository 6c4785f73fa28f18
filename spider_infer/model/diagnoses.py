"""Warnings and errors that name the likely cause of data or priors that look wrong."""

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real
from spider_infer.errors import InputError
from spider_infer.model.cleaning import Cleaned, robust_sigma
from spider_infer.model.error_factors import NO_NOISE, overstatement
from spider_infer.model.prior_set import PriorSet
from spider_infer.model.priors import Normal, Prior
from spider_infer.model.problem import Hypothesis
from spider_infer.model.series import Series
from spider_infer.physics.constants import DAY, YEAR
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.data_keys import Data

_ENOUGH_ROWS = 20
_FAR_BELOW, _FAR_ABOVE = 1 / 3, 5.0
#: Errors that the run fixes are called too large if the scatter is below this share of them.
_BELOW = 0.9
#: Where the magnitudes of companions lie.
_MAGNITUDES = (10.0, 27.0)
#: No Applegate cycle that timing could show is longer, in years.
_LONGEST_CYCLE = 300.0
_SIGMAS = 5
#: Chance does not make a file of `_ENOUGH_ROWS` scatter this many times as much as the others.
_NOISIER = 2.5


def check_errors(
    series: Series, cleaned: Cleaned, factors: Array, given: Real, entry: Data
) -> list[str]:
    """`factors` were fitted to the errors, and `given` is each row's `error_scale` or NaN."""
    label, pulls = series.label, np.where(cleaned.kept, cleaned.pulls, np.nan)
    is_white, scales = entry.noise_model == "white", np.unique(np.nan_to_num(given, nan=1.0))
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
    if ratio < _BELOW and (is_white or not np.isnan(given).all()):
        mend = "Remove error_scale, so that the factor is fitted."
        if is_white and len(scales) == 1:
            mend = f"To match it, set error_scale = {scales[0] * ratio:.2g} in [[data]]."
        elif is_white:
            mend = f"To match it, multiply each error_scale by {ratio:.2g}."
        if ratio <= _FAR_BELOW:
            return [
                f"{label}: the errors are far larger than the scatter ({1 / ratio:.3g} times), "
                f"which hides any signal. {doubt} {mend}"
            ]
        return [
            f"{label}: the errors overstate the scatter, which is {ratio:.0%} of them, so the "
            f"intervals come out too wide. {mend}"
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


def check_unit(label: str, unit: str, value: Array, error: Array) -> list[str]:
    """For photometry whose unit was taken from a column's title."""
    low, middle, high = np.quantile(value, [0.02, 0.5, 0.98])
    if unit == "flux" and _MAGNITUDES[0] < middle < _MAGNITUDES[1] and high - low < middle / 4:
        return [
            f"{label}: the fluxes lie near {middle:.3g} and vary little, as magnitudes would. If "
            'they are magnitudes set unit = "mag" in [[data]]; if not, set unit = "flux".'
        ]
    odd = 0.5 < middle < 1.5 or middle > 32 or high - low > 7 or np.mean(error > 1.1) > 0.5
    if unit == "mag" and odd:
        return [
            f"{label}: the magnitudes run from {low:.3g} to {high:.3g}, as fluxes would. If they "
            'are fluxes set unit = "flux" in [[data]]; if not, set unit = "mag".'
        ]
    return []


def check_magnetic_period(priors: PriorSet, orbit: Orbit) -> list[str]:
    prior, shown = priors.base.get("P_ma"), orbit.magnetic_period
    if prior is None:
        return []
    low, high = prior.quantile(np.array([0.01, 0.99])) if isinstance(prior, Prior) else (prior,) * 2
    if (shown is None and low < _LONGEST_CYCLE) or (shown and low / 5 < shown < 5 * high):
        return []
    against = f"the {shown:.3g} yr that ΔP(t) shows" if shown else "any cycle that timing can show"
    in_days = low > 30 * (shown or 1)
    hint = f" If you meant days, that is {low * DAY / YEAR:.3g} yr." if in_days else ""
    return [f"P_ma = {low:.4g} is in years, and is far from {against}.{hint}"]


def require_possible_velocities(hypothesis: Hypothesis) -> None:
    """A normal prior is nowhere zero, so the sampler would settle for its far tail."""
    priors = hypothesis.priors
    normal = {n: p for n, p in priors.measurements.items() if isinstance(p, Normal)}
    given = {name: prior for name, prior in normal.items() if name in ("K_c", "v_sin_i")}
    if not (given and any(isinstance(prior, Prior) for prior in priors.base.values())):
        return
    with np.errstate(all="ignore"):
        values = hypothesis.space.values(hypothesis.space.draw(RandomState(0), 20_000))
    for name, prior in given.items():
        speeds, m_c, fill = np.broadcast_arrays(values[name], values["m_c"], values["fill"])
        speeds = speeds[(m_c <= priors.heaviest) & (fill <= 1)]
        reach = _SIGMAS * prior.sigma + 0.01 * abs(prior.mean)
        if speeds.size and not speeds.min() - reach < prior.mean < speeds.max() + reach:
            raise InputError(
                f"priors.{name}: no allowed mass gives {prior.mean:g} km/s. This orbit and the "
                f"priors give {speeds.min():.0f} to {speeds.max():.0f} km/s. Check the unit, the "
                "timing file's A1 and the prior on m_p."
            )
