"""The noise parameters of a group of series, as functions of independent unit Gaussians."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr

from spider_infer.arrays import Array
from spider_infer.linear.noise import Noise
from spider_infer.model.priors import Prior, make_prior
from spider_infer.model.series import Series
from spider_infer.physics.parameters import NOT_NEGATIVE, POSITIVE
from spider_infer.readers.run.settings import Distribution

#: The drift's parameters stand under this number, beside those of the series.
COMMON = -1


class NoisePriors:
    """Each series has its own jitter. Their drifts share one Gaussian for the amplitude and one for
    the timescale, so each lies at the same quantile of its prior.

    `common_ratio` splits each drift into a part that is common to all and a part of its own. The
    common part goes as wavelength to the power of minus `common_colour`.
    """

    def __init__(self, series: Sequence[Series], drift: Mapping[str, float | Distribution]) -> None:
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
