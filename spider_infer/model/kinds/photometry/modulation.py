"""The brightening and fading within each orbit, which photometry has and must deal with."""

from abc import ABC, abstractmethod
from dataclasses import replace

from spider_infer.arrays import Array, Real, Values
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.kinds.photometry.light_curve import LightCurve, light_curves_in
from spider_infer.model.least_squares import least_squares
from spider_infer.model.outliers import Cleaned
from spider_infer.physics.star import band_response
from spider_infer.readers.run.data_keys import Data


class Modulation(Component, ABC):
    """It decides how a band is prepared, and how the band sees ΔL."""

    series_class = LightCurve
    is_orbital = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.series = list(light_curves_in(inputs.series).values())

    @abstractmethod
    def with_fields(self, band: LightCurve, entry: Data, exposure: Array | None) -> LightCurve:
        """With the fields that it needs. `exposure` is the file's."""

    @abstractmethod
    def rows_needed(self, entry: Data, *, has_errors: bool) -> int:
        """How many of a band's rows its terms use up."""

    @abstractmethod
    def mean_flux(self, cleaned: Cleaned[LightCurve]) -> float: ...

    @abstractmethod
    def response(self, stars: Stars, band: LightCurve) -> Real:
        """κ = ∂ ln⟨F⟩ / ∂ ln T_eff⁴, of all the band's light."""

    def level(self, stars: Stars, band: LightCurve) -> Real:
        """⟨F⟩, in the unit of the band's values."""
        return 1.0

    def ridge_factors(self, values: Values) -> list[Real]:
        """The responses of the bluest band and the reddest, which span those of the others."""
        wavelengths = sorted(band.wavelength for band in self.series)
        extremes = sorted({*wavelengths[:1], *wavelengths[-1:]}) if "T_eff" in values else []
        return [band_response(wavelength, values["T_eff"]) for wavelength in extremes]


class RemovedHarmonics(Modulation):
    """The modulation is a nuisance, and the star a black body of one temperature."""

    def with_fields(self, band: LightCurve, entry: Data, exposure: Array | None) -> LightCurve:
        return replace(band, harmonics=entry.harmonics)

    def rows_needed(self, entry: Data, *, has_errors: bool) -> int:
        return 2 * entry.harmonics

    def mean_flux(self, cleaned: Cleaned[LightCurve]) -> float:
        band = cleaned.series
        return float(least_squares(band.nuisance(self.orbit), band.value, band.weights)[0])

    def response(self, stars: Stars, band: LightCurve) -> Real:
        return band.companion_fraction * band_response(band.wavelength, stars.values["T_eff"])
