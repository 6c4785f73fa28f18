"""Which light curves share a drift, and the priors of what they share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spider_infer.model.kinds.photometry.light_curve import LightCurve, light_curves_in
from spider_infer.model.noise_priors import DriftPriors, log_uniform
from spider_infer.model.series import Series
from spider_infer.readers.run.priors import Distribution
from spider_infer.readers.run.settings import Settings

#: Of the common part of a drift to a band's own: from all but independent to all but the same.
_COMMON_RATIO = Distribution(dist="loguniform", min=0.1, max=100.0)
#: The series that share a drift are solved together, at a cost that grows as their number cubed.
MOST_DRIFTING = 6
#: In days, and as a share of the flux: how well any instrument can know a month's mean.
_MONTH, _BEST_MEAN = 30.0, 0.005


def with_few_drifting(
    series: Sequence[Series], settings: Settings
) -> tuple[list[Series], list[str]]:
    """Leaves the weakest series out of the common drift, if there are too many, with a warning.

    Those must not test the signal, since they would count the star's one drift again and again.
    """
    most = MOST_DRIFTING if settings.model.common_drift is True else settings.model.common_drift
    series, drifting = list(series), _drifting(series)
    if not most or len(drifting) <= most:
        return series, []
    weakest = sorted(drifting, key=lambda n: -_slow_weight(drifting[n]))[most:]
    for n in weakest:
        series[n] = replace(drifting[n], drifts_alone=True, has_signal=False)
    leading = "; ".join(series[n].label for n in drifting if n not in weakest)
    test = " Only those test the Applegate signal, lest one drift count many times."
    test = test if settings.model.applegate else ""
    return series, [
        f"Of {len(drifting)} series with red noise, the {most} that best follow slow changes share "
        f"a drift: {leading}.{test} The others each drift alone. "
        f"common_drift = {len(drifting)} under [model] joins them all, but is far slower."
    ]


def _slow_weight(series: LightCurve) -> float:
    """Σ 1/σ² of its monthly means, less the share that its zero points take up."""
    error = series.error if series.error.all() else np.full_like(series.mjd, series.value.std())
    months = np.unique(series.mjd // _MONTH, return_inverse=True)[1]
    weights = 1 / (1 / np.bincount(months, error**-2) + _BEST_MEAN**2)
    return float(weights.sum() * (1 - len(np.unique(series.column("site"))) / (len(weights) + 1)))


def with_common_drift(
    series: Sequence[Series], settings: Settings
) -> tuple[list[Series], DriftPriors]:
    """The series with one default prior for all their drifts, and the priors of the common part."""
    series, drifting = list(series), _drifting(series)
    if len(drifting) < 2 or not settings.model.common_drift:
        return series, {}
    for name in ("red_amplitude", "red_timescale"):
        unset = [n for n in drifting if getattr(settings.data[series[n].entry], name) is None]
        priors = [p for n in unset if isinstance(p := series[n].noise_priors[name], Distribution)]
        for n in unset:
            widest = log_uniform(min(p.min or 0 for p in priors), max(p.max or 0 for p in priors))
            series[n] = replace(series[n], noise_priors={**series[n].noise_priors, name: widest})
    tinted = len({band.wavelength for band in drifting.values()}) > 1
    colour = Distribution(dist="uniform", min=0.0, max=1.2) if tinted else 0.0
    return series, {"common_ratio": _COMMON_RATIO, "common_colour": colour}


def _drifting(series: Sequence[Series]) -> dict[int, LightCurve]:
    return {n: band for n, band in light_curves_in(series).items() if band.drift_wavelength}
