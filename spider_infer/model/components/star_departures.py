"""How a real star departs from the physical model: by spots, its atmosphere and its spectrum.

`model_error` is the rms of the spots' map of ln T. All bands see the same star, but each sees the
spots a little differently, and has errors of the spectra of its own.
"""

from collections import Counter

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real, Values
from spider_infer.linear.prediction import Departure
from spider_infer.model.components import orbital_curve
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.components.physical_star import PhysicalStar
from spider_infer.model.priors import Default
from spider_infer.model.series import Series
from spider_infer.physics.departures import SPECTRUM, SPOTS, STAR
from spider_infer.readers.run.settings import Distribution

DEFAULT_MODEL_ERROR = Distribution(dist="loguniform", min=0.02, max=0.2)
#: Of a band's own spots, over those that all bands see.
_OWN_SPOTS = 0.15
_STAR = "the star's atmosphere"


class StarDepartures(Component):
    parameters = ("model_error",)

    def __init__(self, inputs: Inputs, star: PhysicalStar) -> None:
        super().__init__(inputs)
        self._star, self._setting = star, inputs.settings.model.model_error
        # Series through one passband have the same errors, which more files do not average away.
        uses = Counter(one.passband for one in star.bands)
        self._names = {band: f"passband {k}" for k, band in enumerate(uses) if uses[band] > 1}
        sizes = dict.fromkeys(orbital_curve.SPOTS, SPOTS.stop) | {_STAR: STAR.stop - STAR.start}
        sizes |= dict.fromkeys(self._names.values(), SPOTS.stop + SPECTRUM.stop - SPECTRUM.start)
        self._ends = dict(zip(sizes, np.cumsum(list(sizes.values())), strict=True))
        self.gaussians = sum(sizes.values())

    def departures(self, stars: Stars, series: Series) -> dict[Component, list[Departure]]:
        if not series.wavelength or self._setting == 0 or "model_error" not in stars.values:
            return {}
        loadings = self._star.loadings(stars, series)
        spots = loadings[:, SPOTS]
        spots *= np.asarray(stars.values["model_error"], loadings.dtype).reshape(-1, 1, 1)
        own = np.concatenate([_OWN_SPOTS * spots, loadings[:, SPECTRUM]], axis=1)
        return {
            self._star: [
                Departure(spots, orbital_curve.SPOTS[series.extrapolated]),
                Departure(loadings[:, STAR], _STAR),
                Departure(own, self._names.get(series.passband)),
            ]
        }

    def chance(
        self, star: Values, series: Series, slow: Array, shared: Array, random: RandomState
    ) -> Real:
        if not (series.wavelength and star.get("model_error")):
            return 0.0
        change = np.zeros(orbital_curve.SINES.stop)
        for (loadings,), name in self.departures(Stars(star), series).get(self._star, ()):
            size = len(loadings)
            drawn = shared[: self._ends[name]][-size:] if name else random.standard_normal(size)
            change += drawn @ loadings
        return np.asarray(self._star.columns(series) @ change)

    def default_prior(self, name: str) -> Default:
        return Default(DEFAULT_MODEL_ERROR if self._setting is None else self._setting)
