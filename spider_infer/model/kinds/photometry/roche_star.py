"""The light of the Roche model. Each band is a series in the orbital phase, moved by its offset.

A calibrated band is the star's flux at its distance, behind its dust. A relative band is that curve
over its mean. With f the companion's share of the mean light, other light adds (1/f − 1) ⟨F⟩.
"""

from dataclasses import replace

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.linear.departures import Departure
from spider_infer.model.components import orbital_phase, star_priors
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.components.companion import SURFACE_PARAMETERS
from spider_infer.model.kinds.photometry.colours import check_colours
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.model.kinds.photometry.modulation import Modulation
from spider_infer.model.outliers import Cleaned
from spider_infer.model.priors import Default
from spider_infer.physics.atmosphere import Band
from spider_infer.physics.light_curve import Light, light_curves
from spider_infer.physics.visibility import HARMONICS, harmonic_columns, shifted
from spider_infer.readers.run.data_keys import Data

#: In K: the whole reach of a prior that pins T_eff, such as a normal one with σ = 400 K.
_PINNED_RANGE = 4000.0
#: What one band gives once T_eff is known: the heating by the curve's depth, the rest by its level.
_FOLLOW_TEMPERATURE = ("T_irr", "distance", "parallax")
#: What the brightness in one band cannot tell apart.
_NEED_COLOURS = ("T_eff", "A_V", *_FOLLOW_TEMPERATURE)


class RocheStar(Modulation):
    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.bands = list(dict.fromkeys(map(self.band_of, self.series)))
        self.figures = ("folded", "star")
        if len({band.wavelength for band in self.series}) > 1:
            self.figures += ("colours",)
        # Until the data are read, any band may prove to be calibrated.
        absolute = not self.series or any(band.calibration for band in self.series)
        self.parameters = ("distance", "A_V", "parallax") if absolute else ()

    def band_of(self, series: LightCurve) -> Band:
        assert series.passband is not None
        return Band(series.passband, self.inputs.settings.model.atmosphere, series.limb_darkening)

    def columns(self, series: LightCurve) -> Array:
        smear = 0.0 if series.exposure is None else series.exposure / self.orbit.period
        return harmonic_columns(series.phase(self.orbit), smear)

    def coefficients(self, stars: Stars, series: LightCurve) -> Array:
        terms = self._of(stars, series).harmonics.copy()
        terms[:, 0] /= series.fraction(stars.values)
        return self.as_observed(terms, stars, series)

    def as_observed(self, terms: Array, stars: Stars, band: LightCurve) -> Array:
        """From µJy at 1 kpc to the unit of the band's values, and moved by the phase offset."""
        offset = orbital_phase.offset_of(band, self.inputs.series, stars.values)
        return shifted((terms.T * self._gain(stars, band)).T, offset)

    def departures(self, anchor: Stars, series: LightCurve) -> dict[Component, list[Departure]]:
        loadings = series.scale_error * self.coefficients(anchor, series)
        return {self: [Departure(series.zero_point_name, loadings)]}

    def response(self, stars: Stars, band: LightCurve) -> Array:
        return self._of(stars, band).response / self._mean_light(stars, band)

    def level(self, stars: Stars, band: LightCurve) -> Array:
        if band.calibration is None:
            return np.ones(stars.count)
        return self._mean_light(stars, band) * self._gain(stars, band)

    def scaled_to(self, stars: Stars, series: LightCurve) -> LightCurve:
        """A value of 1 stands for their mean flux."""
        if series.calibration is None:
            return series
        flux = float(np.median(self.level(stars, series)) * series.calibration.flux)
        return replace(series, calibration=series.calibration._replace(flux=flux))

    def with_fields(self, band: LightCurve, entry: Data, exposure: Array | None) -> LightCurve:
        from_file = entry.exposure is None and exposure is not None and exposure.any()
        return replace(band, is_roche=True, exposure=exposure if from_file else band.exposure)

    def rows_needed(self, entry: Data, *, has_errors: bool) -> int:
        return 0 if has_errors else 2 * HARMONICS

    def mean_flux(self, cleaned: Cleaned[LightCurve]) -> float:
        return cleaned.level

    def default_prior(self, name: str) -> Default:
        return star_priors.default_prior(name, self.inputs)

    def needs(self, series: LightCurve) -> set[str]:
        brightness = {"distance", "A_V"} if series.calibration else set()
        blend = {series.fraction_name} if series.fraction_name else set()
        return {*SURFACE_PARAMETERS, *brightness, *blend}

    def leaves_open(self, name: str) -> bool:
        if name not in _NEED_COLOURS or len({band.passband for band in self.series}) > 1:
            return False
        return name not in _FOLLOW_TEMPERATURE or not self._is_temperature_given

    @property
    def _is_temperature_given(self) -> bool:
        coolest, hottest = star_priors.reach_of("T_eff", self.inputs)
        return hottest - coolest < _PINNED_RANGE

    def warnings(self) -> list[str]:
        found = orbital_phase.coverage_warnings(self.series, self.orbit)
        found += check_colours(self.inputs, star_priors.reach_of("A_V", self.inputs))
        return found

    def doubts(self) -> list[str]:
        if not self.leaves_open("T_eff") or self._is_temperature_given:
            return []
        return [
            "One band does not measure T_eff, so whatever follows from it rests on its prior. Add "
            "a second band, or a prior on T_eff from a spectrum."
        ]

    def _light(self, stars: Stars) -> list[Light]:
        """In each of its bands."""
        surfaces = stars.surfaces(self.inputs.settings.model.gravity_darkening)
        light = light_curves(stars.values, self.bands, surfaces, with_response=stars.with_signal)
        return [Light(*own) for own in zip(*light, strict=True)]

    def _of(self, stars: Stars, band: LightCurve) -> Light:
        index = self.bands.index(self.band_of(band))
        return stars.once(self._light)[index]

    def _mean_light(self, stars: Stars, band: LightCurve) -> Array:
        """With any other light, in µJy at 1 kpc."""
        return np.asarray(self._of(stars, band).harmonics[:, 0] / band.fraction(stars.values))

    def _gain(self, stars: Stars, band: LightCurve) -> Real:
        """What 1 µJy at 1 kpc is, in the unit of the band's values."""
        if band.calibration is None:
            return 1 / self._mean_light(stars, band)
        return 1 / (stars.values["distance"] ** 2 * band.calibration.flux)
