"""The priors of the noise: their defaults, and a group's as functions of unit Gaussians."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.linear.noise import Noise
from spider_infer.model.priors import Prior, make_prior
from spider_infer.model.series import Series, least_squares
from spider_infer.physics.parameters import NOT_NEGATIVE, POSITIVE
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.data_keys import Data
from spider_infer.readers.run.priors import Distribution
from spider_infer.readers.run.settings import Settings

DriftPriors = Mapping[str, float | Distribution]
#: The drift's parameters stand under this number, beside those of the series.
COMMON = -1
#: Of the common part of a drift to a band's own: from all but independent to all but the same.
_COMMON_RATIO = Distribution(dist="loguniform", min=0.1, max=100.0)
#: The series that share a drift are solved together, at a cost that grows as their number cubed.
MOST_DRIFTING = 6
#: In days, and as a share of the flux: how well any instrument can know a month's mean.
_MONTH, _BEST_MEAN = 30.0, 0.005


class NoisePriors:
    """Each series has its own jitter. Their drifts share one Gaussian for the amplitude and one for
    the timescale, so each lies at the same quantile of its prior.

    `common_ratio` splits each drift into a part that is common to all and a part of its own. The
    common part goes as wavelength to the power of minus `common_colour`.
    """

    def __init__(self, series: Sequence[Series], drift: DriftPriors) -> None:
        self._count = len(series)
        wavelengths = np.array([one.wavelength or 1.0 for one in series])
        self._colours = np.exp(np.log(wavelengths).mean()) / wavelengths
        self.priors = {
            (k, name): make_prior(setting, POSITIVE, f"{one.label}: {name}")
            for k, one in enumerate(series)
            for name, setting in one.noise_priors.items()
        } | {(COMMON, n): make_prior(s, NOT_NEGATIVE, n) for n, s in drift.items()}
        free = [key for key, prior in self.priors.items() if isinstance(prior, Prior)]
        owners = {key: key if key[1] == "jitter" else key[1] for key in free}
        coordinates = list(dict.fromkeys(owners.values()))
        self.dimensions = len(coordinates)
        self._coordinate = {key: coordinates.index(owner) for key, owner in owners.items()}

    def parameters(self, points: Array) -> dict[tuple[int, str], Array]:
        levels = ndtr(np.clip(points, -8, 8))
        return {
            key: prior.quantile(levels[:, self._coordinate[key]])
            if isinstance(prior, Prior)
            else np.full(len(points), prior)
            for key, prior in self.priors.items()
        }

    def noises(self, points: Array) -> list[Noise]:
        found = self.parameters(points)
        names = [name for k, name in found if k == 0]
        fields = [np.transpose([found[k, name] for k in range(self._count)]) for name in names]
        if (COMMON, "common_ratio") not in found:
            return [Noise(*row) for row in zip(*fields, strict=True)]
        jitter, amplitude, timescale = fields
        ratio, colour = (found[COMMON, name][:, None] for name in ("common_ratio", "common_colour"))
        own = amplitude / np.hypot(1, ratio)
        columns = jitter, own, timescale, own * ratio * self._colours**colour, timescale.max(axis=1)
        return [Noise(*row) for row in zip(*columns, strict=True)]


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
    typical = float(np.median(series.error[~series.is_limit])) or scatter
    if not typical > 1e-12 * spread:
        raise InputError(
            f"{series.label}: it has no errors, and no scatter to stand for them: the model "
            "passes through every row. Add errors, or more rows."
        )
    sizes = _log_uniform(0.01 * typical, 10 * max(typical, spread))
    defaults = {"jitter": sizes, "red_amplitude": sizes, "red_timescale": _timescales(series.mjd)}
    given = {name: getattr(entry, name) for name in entry.noise_parameters}
    priors = {name: defaults[name] if prior is None else prior for name, prior in given.items()}
    return replace(series, noise_priors=priors)


def with_few_drifting(series: list[Series], settings: Settings) -> tuple[list[Series], list[str]]:
    """Leaves the weakest series out of the common drift, if there are too many, with a warning.

    Those must not test the signal, since they would count the star's one drift again and again.
    """
    most = MOST_DRIFTING if settings.model.common_drift is True else settings.model.common_drift
    drifting = [n for n, one in enumerate(series) if one.may_share_drift]
    if not most or len(drifting) <= most:
        return series, []
    weakest = set(sorted(drifting, key=lambda n: -_slow_weight(series[n]))[most:])
    series = [
        replace(one, drifts_alone=True, has_signal=False) if n in weakest else one
        for n, one in enumerate(series)
    ]
    leading = "; ".join(series[n].label for n in drifting if n not in weakest)
    test = " Only those test the Applegate signal, lest one drift count many times."
    test = test if settings.model.applegate else ""
    return series, [
        f"Of {len(drifting)} series with red noise, the {most} that best follow slow changes share "
        f"a drift: {leading}.{test} The others each drift alone. "
        f"common_drift = {len(drifting)} under [model] joins them all, but is far slower."
    ]


def _slow_weight(series: Series) -> float:
    """Σ 1/σ² of its monthly means, less the share that its zero points take up."""
    error = series.error if series.error.all() else np.full_like(series.mjd, series.value.std())
    months = np.unique(series.mjd // _MONTH, return_inverse=True)[1]
    weights = 1 / (1 / np.bincount(months, error**-2) + _BEST_MEAN**2)
    return float(weights.sum() * (1 - len(np.unique(series.column("site"))) / (len(weights) + 1)))


def with_common_drift(series: list[Series], settings: Settings) -> tuple[list[Series], DriftPriors]:
    """The series with one default prior for all their drifts, and the priors of the common part."""
    series, drifting = list(series), [n for n, one in enumerate(series) if one.may_share_drift]
    if len(drifting) < 2 or not settings.model.common_drift:
        return series, {}
    for name in ("red_amplitude", "red_timescale"):
        unset = [n for n in drifting if getattr(settings.data[series[n].entry], name) is None]
        priors = [p for n in unset if isinstance(p := series[n].noise_priors[name], Distribution)]
        for n in unset:
            widest = _log_uniform(min(p.min or 0 for p in priors), max(p.max or 0 for p in priors))
            series[n] = replace(series[n], noise_priors={**series[n].noise_priors, name: widest})
    tinted = len({series[n].wavelength for n in drifting}) > 1
    colour = Distribution(dist="uniform", min=0.0, max=1.2) if tinted else 0.0
    return series, {"common_ratio": _COMMON_RATIO, "common_colour": colour}


def _residuals(series: Series, design: Array) -> Array:
    return series.value - design @ least_squares(design, series.value, series.weights)


def _timescales(mjd: Array) -> Distribution:
    gaps = np.diff(mjd)
    cadence = min(float(np.median(gaps[gaps > 0])), 1.0) if gaps.any() else 1.0
    return _log_uniform(cadence, 10 * max(gaps.sum(), cadence))


def _log_uniform(low: float, high: float) -> Distribution:
    return Distribution(dist="loguniform", min=float(low), max=float(high))
