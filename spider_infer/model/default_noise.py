"""The default priors of the noise, from the data's errors, scatter and times."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.series import Series, least_squares
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.settings import Data, Distribution, Settings

#: Of the common part of a drift to a band's own: from all but independent to all but the same.
_COMMON_RATIO = Distribution(dist="loguniform", min=0.1, max=100.0)


def with_noise_priors(series: Series, entry: Data, orbit: Orbit) -> Series:
    """Log-uniform by default, from far below the errors to far above the scatter."""
    if not entry.noise_parameters:
        return series
    plain = replace(series, scaled=False, harmonics=2) if series.scaled else series
    nuisance = plain.nuisance(orbit)
    design = np.hstack([nuisance, series.curves(orbit)])
    # With no row to spare, the residuals are only rounding.
    scatter = _residuals(series, design).std() if len(design) > len(design.T) else 0.0
    spread = np.sqrt(np.mean(_residuals(series, nuisance) ** 2))
    typical = float(np.median(series.error)) or scatter
    if not typical > 1e-12 * spread:
        raise InputError(
            f"{series.label}: it has no errors, and no scatter to stand for them: the model "
            "passes through every row. Add errors, or more rows."
        )
    sizes = _log_uniform(0.01 * typical, 10 * max(typical, spread))
    defaults = {
        "jitter": sizes,
        "red_amplitude": sizes,
        "red_timescale": _timescales(series.mjd),
    }
    given = {name: getattr(entry, name) for name in entry.noise_parameters}
    priors = {name: defaults[name] if prior is None else prior for name, prior in given.items()}
    return replace(series, noise_priors=priors)


def with_common_drift(
    series: Sequence[Series], settings: Settings
) -> tuple[list[Series], dict[str, float | Distribution]]:
    """The series with one default prior for all their drifts, and the priors of the common part."""
    drifting = [one for one in series if one.may_share_drift]
    if len(drifting) < 2 or not settings.model.common_drift:
        return list(series), {}
    defaults = {
        name: [
            prior
            for one in drifting
            if getattr(settings.data[one.entry], name) is None
            and isinstance(prior := one.noise_priors[name], Distribution)
        ]
        for name in ("red_amplitude", "red_timescale")
    }
    widest = {
        name: _log_uniform(min(p.min or 0 for p in priors), max(p.max or 0 for p in priors))
        for name, priors in defaults.items()
        if priors
    }

    def widened(one: Series) -> Series:
        unset = {n: p for n, p in widest.items() if getattr(settings.data[one.entry], n) is None}
        return (
            replace(one, noise_priors={**one.noise_priors, **unset}) if one.may_share_drift else one
        )

    tinted = len({one.wavelength for one in drifting}) > 1
    colour = Distribution(dist="uniform", min=0.0, max=1.2) if tinted else 0.0
    return list(map(widened, series)), {"common_ratio": _COMMON_RATIO, "common_colour": colour}


def _residuals(series: Series, design: Array) -> Array:
    return series.value - design @ least_squares(design, series.value, series.weights)


def _timescales(mjd: Array) -> Distribution:
    gaps = np.diff(mjd)
    cadence = min(float(np.median(gaps[gaps > 0])), 1.0) if gaps.any() else 1.0
    return _log_uniform(cadence, 10 * max(gaps.sum(), cadence))


def _log_uniform(low: float, high: float) -> Distribution:
    return Distribution(dist="loguniform", min=float(low), max=float(high))
