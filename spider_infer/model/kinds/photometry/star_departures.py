"""How a real star departs from the model: by spots, its darkening and its spectrum.

`model_error` is the rms of the spots' map of ln T. All bands see the same star, but each sees the
spots a little differently, and has errors of the spectra of its own. Series through one passband
have the same errors, which more files do not average away.
"""

import numpy as np

from spider_infer.linear.departures import Departure
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.model.kinds.photometry.roche_star import RocheStar
from spider_infer.model.priors import Default
from spider_infer.physics.departures import Departures, departures

#: Of a band's own spots, over those that all bands see.
_OWN_SPOTS = 0.15
#: Rows outside the timing span were taken years apart from the others, with other spots.
SPOTS, _DARKENING = ("spots_inside", "spots_outside"), "darkening"
#: The departures that are the star's own, and so are the same in any band.
OF_THE_STAR = (*SPOTS, _DARKENING)


class StarDepartures(Component):
    series_class = LightCurve
    parameters = ("model_error",)

    def __init__(self, inputs: Inputs, star: RocheStar) -> None:
        super().__init__(inputs)
        self._star, self._setting = star, inputs.settings.model.model_error

    def departures(self, anchor: Stars, series: LightCurve) -> dict[Component, list[Departure]]:
        if series.passband is None or self._setting == 0:
            return {}
        bands, star = self._star.bands, self._star
        found = anchor.once(self._departures)[bands.index(star.band_of(series))]
        spots, darkening, spectrum = (star.as_observed(terms, anchor, series) for terms in found)
        passband = f"{series.passband.name} at {series.passband.pivot} Å"
        return {
            star: [
                Departure(SPOTS[series.extrapolated], spots, is_sized=True),
                Departure(_DARKENING, darkening),
                Departure(f"spots in {passband}", _OWN_SPOTS * spots, is_sized=True),
                Departure(f"spectrum in {passband}", spectrum),
            ]
        }

    def default_prior(self, name: str) -> Default:
        return super().default_prior(name) if self._setting is None else Default(self._setting)

    def _departures(self, anchor: Stars) -> list[Departures]:
        darkening = self.inputs.settings.model.gravity_darkening
        star = {name: np.asarray(value).item() for name, value in anchor.values.items()}
        return departures(star, self._star.bands, darkening)
