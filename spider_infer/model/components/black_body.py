"""The Roche model as a black body. A band is known only up to its scale, and has a mean of 1.

    F ∝ 1 − f + f (S(φ) + κ ΔL / L_c)

S is the orbital curve over its mean, κ the band's response to the star's own luminosity, and f the
companion's share of the light.
"""

import numpy as np

from spider_infer.arrays import Array, Values
from spider_infer.model.components.base import Inputs, Stars
from spider_infer.model.components.orbital_curve import OrbitalCurve
from spider_infer.model.series import Series
from spider_infer.physics.light_curve import Band, CosineSeries, light_curves


class BlackBody(OrbitalCurve):
    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._distinct = list(dict.fromkeys(map(_band, self.bands)))

    def cosines(self, stars: Stars, band: Series) -> Array:
        found = stars.once(self._light).cosines[:, self._distinct.index(_band(band))]
        fraction = np.reshape(band.fraction(stars.values), (-1, 1))
        return np.asarray(np.insert(fraction * found, 0, 1.0, axis=1))

    def response(self, stars: Stars, band: Series) -> Array:
        found = stars.once(self._light).response[:, self._distinct.index(_band(band))]
        return band.fraction(stars.values) * found

    def _light(self, values: Values) -> CosineSeries:
        return light_curves(values, self._distinct, self.inputs.settings.model.gravity_darkening)


def _band(series: Series) -> Band:
    assert series.wavelength is not None
    return Band(series.wavelength, series.limb_darkening)
