"""The priors of the noise: their defaults, and a group's as functions of unit Gaussians."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.linear.noise import Noise
from spider_infer.model.least_squares import least_squares
from spider_infer.model.priors import Prior, make_prior
from spider_infer.model.series import Series
from spider_infer.physics.parameters import NOT_NEGATIVE, POSITIVE
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.data_keys import Data
from spider_infer.readers.run.priors import Distribution

DriftPriors = Mapping[str, float | Distribution]
#: The drift's parameters stand under this number, beside those of the series.
COMMON = -1


class NoisePriors:
    """Each series has its own jitter. Their drifts share one Gaussian for the amplitude and one for
    the timescale, so each lies at the same quantile of its prior.

    `common_ratio` splits each drift into a part that is common to all and a part of its own. The
    common part goes as wavelength to the power of minus `common_colour`.
    """

    def __init__(self, series: Sequence[Series], drift: DriftPriors) -> None:
        self._count = len(series)
        wavelengths = np.array([member.drift_wavelength or 1.0 for member in series])
        self._colours = np.exp(np.log(wavelengths).mean()) / wavelengths
        self.priors = {
            (k, name): make_prior(setting, POSITIVE, f"{member.label}: {name}")
            for k, member in enumerate(series)
            for name, setting in member.noise_priors.items()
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
    nuisance = series.background(orbit)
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
    sizes = log_uniform(0.01 * typical, 10 * max(typical, spread))
    defaults = {"jitter": sizes, "red_amplitude": sizes, "red_timescale": _timescales(series.mjd)}
    given = {name: getattr(entry, name) for name in entry.noise_parameters}
    priors = {name: defaults[name] if prior is None else prior for name, prior in given.items()}
    return replace(series, noise_priors=priors)


def _residuals(series: Series, design: Array) -> Array:
    return series.value - design @ least_squares(design, series.value, series.weights)


def _timescales(mjd: Array) -> Distribution:
    gaps = np.diff(mjd)
    cadence = min(float(np.median(gaps[gaps > 0])), 1.0) if gaps.any() else 1.0
    return log_uniform(cadence, 10 * max(gaps.sum(), cadence))


def log_uniform(low: float, high: float) -> Distribution:
    return Distribution(dist="loguniform", min=float(low), max=float(high))
