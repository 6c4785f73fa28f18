"""The speed of the companion's centre of mass along our line of sight: v = γ − K_c cos 2πφ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from spider_infer.arrays import Array
from spider_infer.codec import Codec
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.kinds.base import DataKind
from spider_infer.model.series import Fold, Series
from spider_infer.model.source import Pool
from spider_infer.physics.observables import orbital_observable
from spider_infer.physics.timing import Orbit


@dataclass(frozen=True, kw_only=True)
class Speeds(Series):
    STORED: ClassVar[Mapping[str, Codec]] = {**Series.STORED, "middle": Codec()}

    #: In km/s: the median of the file's values, which was taken off them.
    middle: float = 0.0

    def fold(self, orbit: Orbit, fast: Array, nuisance: Array) -> Fold:
        title = f"folded, about {self.middle + nuisance.sum():.0f} km/s"
        return Fold(title, "phase", self.phase(orbit) % 1, lambda at: fast[0] * _swing(at))


class CentreOfMass(Component):
    series_class = Speeds
    parameters = ("K_c",)
    is_orbital = True

    def columns(self, series: Speeds) -> Array:
        return _swing(series.phase(self.orbit))[:, None]

    def coefficients(self, stars: Stars, series: Speeds) -> Array:
        return np.reshape(stars.values["K_c"], (-1, 1))


class Speed(DataKind):
    observable = orbital_observable("speed", "rv", "v", "km/s")
    series_class = Speeds

    def components(self, inputs: Inputs) -> Sequence[Component]:
        return [CentreOfMass(inputs)]

    def prepared(self, pool: Pool) -> list[Speeds]:
        (series,) = super().prepared(pool)
        middle = float(np.median(series.value))
        return [replace(series, value=series.value - middle, middle=middle, offset=True)]


def _swing(phase: Array) -> Array:
    return -np.cos(2 * np.pi * phase)
