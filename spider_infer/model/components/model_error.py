"""How a real star's curve departs from the black body's.

Each of the first four cosines and sines gains a Gaussian of size 1/k², times s · 5500 Å / λ for the
part that the bands share, and times 0.02 for each band's own. A phase offset changes neither.

The shared part stands for spots and winds, and a band's own for real atmospheres. The model has no
sines, so those in the data measure s, and the cosines are taken to be as wrong.
"""

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real, Values
from spider_infer.linear.prediction import Departure
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.components.orbital_curve import COSINES, ORDERS, SINES, SPOTS, OrbitalCurve
from spider_infer.model.priors import Default
from spider_infer.model.series import Series

ERROR_ORDERS, OWN_SIZE = 4, 0.02
_REFERENCE_WAVELENGTH = 5500.0


class ModelError(Component):
    parameters = ("model_error",)
    gaussians = len(SPOTS) * 2 * ERROR_ORDERS

    def __init__(self, inputs: Inputs, curve: OrbitalCurve) -> None:
        super().__init__(inputs)
        self._curve, self._setting = curve, inputs.settings.model.model_error

    def departures(self, stars: Stars, series: Series) -> dict[Component, list[Departure]]:
        if not series.wavelength or self._setting == 0:
            return {}
        sizes = np.broadcast_to(stars.values.get("model_error", 0.0), stars.count)
        shape = _shape(series.fraction(stars.values))
        loadings = sizes[:, None, None] * _REFERENCE_WAVELENGTH / series.wavelength * shape
        found = [Departure(loadings, SPOTS[series.extrapolated])]
        if series.fraction_name:  # Its own part is then not steady.
            found.append(Departure(np.broadcast_to(OWN_SIZE * shape, loadings.shape)))
        return {self._curve: found}

    def steady_departures(self, series: Series) -> dict[Component, Array]:
        is_steady = series.wavelength and self._setting != 0 and not series.fraction_name
        return {self._curve: OWN_SIZE * _shape(series.companion_fraction)} if is_steady else {}

    def chance(
        self, star: Values, series: Series, slow: Array, shared: Array, random: RandomState
    ) -> Real:
        if not (series.wavelength and star.get("model_error")):
            return 0.0
        spots = shared.reshape(len(SPOTS), -1)[int(series.extrapolated)]
        sizes = star["model_error"] * _REFERENCE_WAVELENGTH / series.wavelength * spots
        sizes += OWN_SIZE * random.standard_normal(len(spots))
        return np.asarray(self._curve.columns(series) @ (sizes @ _shape(series.fraction(star))))

    def default_prior(self, name: str) -> Default:
        return super().default_prior(name) if self._setting is None else Default(self._setting)


def _shape(fraction: Real) -> Array:
    """The loadings on the curve's columns, for a size of 1."""
    loadings = np.zeros((2, ERROR_ORDERS, SINES.stop))
    loadings[0, :, COSINES] = loadings[1, :, SINES] = np.diag(1 / ORDERS**2)[:ERROR_ORDERS]
    return np.multiply.outer(fraction, loadings.reshape(-1, SINES.stop))
