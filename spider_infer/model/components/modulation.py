"""The brightening and fading within each orbit, which photometry has and must deal with."""

from abc import ABC, abstractmethod
from dataclasses import replace

from spider_infer.arrays import Array, Real
from spider_infer.model.cleaning import Cleaned
from spider_infer.model.components.base import Component, Stars
from spider_infer.model.series import Series, least_squares
from spider_infer.physics.star import band_response
from spider_infer.readers.run.data_keys import Data


class Modulation(Component, ABC):
    """Every run has one. It decides how a band is prepared, and how the band sees ΔL."""

    @abstractmethod
    def adopt(self, band: Series, entry: Data, exposure: Array | None) -> Series:
        """With the fields that it needs. `exposure` is the file's."""

    @abstractmethod
    def rows_needed(self, entry: Data, *, has_errors: bool) -> int:
        """How many of a band's rows its terms use up."""

    @abstractmethod
    def mean_flux(self, cleaned: Cleaned) -> float: ...

    @abstractmethod
    def response(self, stars: Stars, band: Series) -> Real:
        """κ = ∂ ln⟨F⟩ / ∂ ln T_eff⁴, of all the band's light."""

    def level(self, stars: Stars, band: Series) -> Real:
        """⟨F⟩, in the unit of the band's values."""
        return 1.0

    def lit_by(self, stars: Stars, band: Series) -> Series:
        """To simulate: the band, with a value of 1 standing for these stars' mean flux."""
        return band


class RemovedHarmonics(Modulation):
    """The modulation is a nuisance, and the star a black body of one temperature."""

    def adopt(self, band: Series, entry: Data, exposure: Array | None) -> Series:
        return replace(band, harmonics=entry.harmonics)

    def rows_needed(self, entry: Data, *, has_errors: bool) -> int:
        return 2 * entry.harmonics

    def mean_flux(self, cleaned: Cleaned) -> float:
        band = cleaned.series
        return float(least_squares(band.nuisance(self.orbit), band.value, band.weights)[0])

    def response(self, stars: Stars, band: Series) -> Real:
        assert band.wavelength is not None
        return band.companion_fraction * band_response(band.wavelength, stars.values["T_eff"])
