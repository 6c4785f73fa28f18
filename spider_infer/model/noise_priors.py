"""The noise parameters of a block, as functions of independent unit Gaussians."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from spider_infer.arrays import Array
from spider_infer.model.block import Block
from spider_infer.model.noise import Noise
from spider_infer.model.priors import Prior, make_prior
from spider_infer.physics.parameters import NOT_NEGATIVE, POSITIVE

_REFERENCE_WAVELENGTH = 5500.0
#: The drift's parameters stand under this number, beside those of the series.
COMMON = -1


class NoisePriors:
    """Each series has its own jitter. The series' own walks share two Gaussians, so that each
    lies at the same quantile of its prior: more would be too many to integrate over."""

    def __init__(self, block: Block) -> None:
        self._count = len(block.series)
        self._colours = np.array(
            [_REFERENCE_WAVELENGTH / (one.wavelength or 1.0) for one in block.series]
        )
        self.priors = {
            (k, name): make_prior(setting, POSITIVE, f"{one.label}: {name}")
            for k, one in enumerate(block.series)
            for name, setting in one.noise_priors.items()
        } | {(COMMON, n): make_prior(s, NOT_NEGATIVE, n) for n, s in block.drift_priors.items()}
        free = [key for key, prior in self.priors.items() if isinstance(prior, Prior)]
        owners = {key: key if key[1] == "jitter" else key[1] for key in free}
        coordinates = list(dict.fromkeys(owners.values()))
        self.dimensions = len(coordinates)
        self._coordinate = {key: coordinates.index(owner) for key, owner in owners.items()}

    def parameters(self, points: Array) -> dict[tuple[int, str], Array]:
        """By the number of the series in the block, and their name."""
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
        return [
            Noise(*(field[n] for field in fields))._replace(**self._drift(found, n))
            for n in range(len(points))
        ]

    def _drift(self, found: Mapping[tuple[int, str], Array], n: int) -> dict[str, Any]:
        if (COMMON, "common_amplitude") not in found:
            return {}
        colours = self._colours ** found[COMMON, "common_colour"][n]
        return {
            "common_amplitude": found[COMMON, "common_amplitude"][n] * colours,
            "common_timescale": found[COMMON, "common_timescale"][n],
        }
