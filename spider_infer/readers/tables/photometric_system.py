"""What a file says of its bands' passbands and scales."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from spider_infer.physics.band_names import known_passband, known_wavelength
from spider_infer.physics.passband import MagnitudeSystem

#: The error of a survey's zero point, in magnitudes.
USUAL_CALIBRATION = 0.03


@dataclass(frozen=True)
class PhotometricSystem:
    """In each mapping, an entry under "" is that of any band."""

    #: Built-in passbands. Their magnitudes are in each passband's conventional system.
    passbands: Mapping[str, str] = field(default_factory=dict)
    #: The error of those bands' zero points. None if they are only relative.
    calibration: float | None = USUAL_CALIBRATION
    #: The magnitude of a flux of 1, where its unit does not tell.
    flux_zeros: Mapping[str, float] = field(default_factory=dict)
    #: Where the file states them.
    magnitudes: Mapping[str, MagnitudeSystem] = field(default_factory=dict)
    #: The usual names of bands that could be mistaken by their own.
    aliases: Mapping[str, str] = field(default_factory=dict)

    def passband(self, band: str) -> str | None:
        return self.passbands.get(band, self.passbands.get(""))

    def flux_zero(self, band: str) -> float | None:
        return self.flux_zeros.get(band, self.flux_zeros.get(""))

    def magnitude_system(self, band: str) -> MagnitudeSystem | None:
        return self.magnitudes.get(band, self.magnitudes.get(""))

    def passband_by_name(self, band: str) -> str | None:
        return known_passband(self.aliases.get(band, band))

    def wavelength_by_name(self, band: str) -> float | None:
        return known_wavelength(self.aliases.get(band, band))
