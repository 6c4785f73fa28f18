"""What a band's values mean: the passband that they came through, and their absolute scale."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError, suggest
from spider_infer.model.kinds.photometry.light_curve import Calibration
from spider_infer.model.source import DataSource
from spider_infer.physics import passband as passbands
from spider_infer.physics.atmosphere import Atmosphere
from spider_infer.physics.band_names import known_passband
from spider_infer.physics.passband import MagnitudeSystem, Passband
from spider_infer.readers.passbands import read_passband
from spider_infer.readers.quantities import microjanskys_in
from spider_infer.readers.run.data_keys import BAND_KEYS, Inspection
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.tables.photometric_system import USUAL_CALIBRATION, PhotometricSystem
from spider_infer.readers.tables.rows import Rows

_UNNAMED_BAND_WAVELENGTH = 5500.0
#: A given wavelength this far from a passband's pivot, in ln, belongs to another band.
_SAME_BAND = 0.08
#: No companion's AB magnitude lies outside these.
_MAGNITUDES = 5.0, 32.0


@dataclass
class BandSettings:
    """Of one [[data]]. Each key falls back on the survey, and then on the band's name."""

    entry: Inspection
    label: str
    #: What the paths of filters start from.
    base: Path
    notes: list[str]
    warnings: list[str]
    system: PhotometricSystem = field(default_factory=PhotometricSystem)

    def wavelength(self, band: str) -> float:
        given = self.entry.wavelength
        wavelength = for_band(given, band)
        if wavelength is None and (name := for_band(self.entry.passband, band)):
            return self._read(name).pivot
        wavelength = wavelength or self.system.wavelength_by_name(band)
        if wavelength is None and (name := known_passband(band)):
            return passbands.built_in(name).pivot
        if wavelength is None and not band and given is None:
            self.warnings.append(
                f"{self.label}: no band is named, so 5500 Å was assumed. Set 'band' or 'passband'."
            )
            return _UNNAMED_BAND_WAVELENGTH
        if wavelength is None:
            raise InputError(
                f"{self.label}: the wavelength of band '{band}' is unknown. Give it in Å, as "
                f"wavelength = {{ \"{band}\" = 6400.0 }}, or give its 'passband', or list the "
                "others in 'bands'."
            )
        if not 1000 <= wavelength <= 1e6:
            raise InputError(f"{self.label}: wavelengths are in ångström, not {wavelength:g}.")
        return wavelength

    def passband(self, band: str, atmosphere: Atmosphere) -> Passband:
        if name := for_band(self.entry.passband, band) or self.system.passband(band):
            return self._read(name)
        name, wanted = self.system.passband_by_name(band), for_band(self.entry.wavelength, band)
        if atmosphere == "blackbody" and (wanted or not name):
            return passbands.monochromatic(self.wavelength(band))
        if not name or (wanted and abs(np.log(wanted / self._read(name).pivot)) > _SAME_BAND):
            return self._top_hat(band)
        self.notes.append(
            f"{self._name(band)}: taken as the passband {name}, by its name. Set 'passband' if it "
            "is another."
        )
        return self._read(name)

    def zero_point_error(self, band: str, usual: float | None) -> float | None:
        """In magnitudes. None for a band that is only relative."""
        given = for_band(self.entry.calibration, band)
        if given is None and usual is None:
            self.notes.append(
                f"{self._name(band)}: taken as relative, so only the shape of its curve counts. If "
                "it is on a standard scale, set calibration = 0.03, the error of its zero point in "
                "mag. Its brightness then gives the distance, or with a parallax R_c, and colours "
                "give T_eff."
            )
        if given is True:
            return usual or USUAL_CALIBRATION
        return usual if given is None else None if given is False else given

    def calibration(
        self, band: str, passband: Passband, rows: Rows, value: Array
    ) -> Calibration | None:
        """Its flux is that of one of the file's units, or that of the median magnitude."""
        where, is_magnitude = self._name(band), rows.unit == "mag"
        lacks_level = rows.template_changes is not None
        lacks_level &= for_band(self.entry.reference_flux, band) is None
        zero = self.system.flux_zero(band)
        unit = None if is_magnitude else microjanskys_in(rows.unit, passband.pivot)
        has_unit = is_magnitude or zero is not None or unit is not None
        vouched = self.system.passband(band) and has_unit and not lacks_level
        error = self.zero_point_error(band, self.system.calibration if vouched else None)
        if error is None:
            return None
        if not passbands.covered()[0] < passband.pivot < passbands.covered()[1]:
            raise InputError(
                f"{where}: the tables do not give the extinction at {passband.pivot:g} Å, so it "
                "cannot be calibrated. Set calibration = false for this band."
            )
        if lacks_level:
            raise InputError(
                f"{where}: these are differences from a template, not the star's flux, so they "
                "cannot be calibrated. Give reference_flux, or set calibration = false."
            )
        if not has_unit:
            raise InputError(
                f"{where}: the values are in '{rows.unit:.30}', which are counts or relative "
                'fluxes, so they cannot be calibrated. Give their unit, such as unit = "uJy", or '
                "set calibration = false."
            )
        system = self._magnitude_system(band, passband, assumed=unit is None)
        if zero is not None and not is_magnitude:
            # A survey's own formula is in its own system, whichever the figures show.
            own = self._usual_system(band, passband) if self.system.passband(band) else None
            unit = _flux(zero, passband, own or system)
        unit = unit or _flux(float(np.median(value)), passband, system)
        return Calibration(unit, error, system)

    def require_plausible(self, band: str, calibration: Calibration) -> None:
        magnitude = float(passbands.magnitudes(calibration.flux))
        if not _MAGNITUDES[0] < magnitude < _MAGNITUDES[1]:
            raise InputError(
                f"{self._name(band)}: its mean AB magnitude would be {magnitude:.1f}, which no "
                "companion has. Check the unit. If the values are instrumental or differential, "
                "set calibration = false."
            )

    def planned(self, band: str, passband: Passband, *, wanted: bool) -> Calibration | None:
        """For a band that is to be simulated, whose flux the true star sets."""
        if for_band(self.entry.calibration, band) is None and not wanted:
            return None
        error = self.zero_point_error(band, USUAL_CALIBRATION)
        system = self._magnitude_system(band, passband, assumed=False)
        return None if error is None else Calibration(1.0, error, system)

    def _magnitude_system(self, band: str, passband: Passband, *, assumed: bool) -> MagnitudeSystem:
        given = self.entry.magnitudes
        system = given.get(band) if isinstance(given, dict) else given
        system = system or self._usual_system(band, passband)
        if system is None and assumed:
            self.warnings.append(
                f"{self._name(band)}: the magnitudes were taken as AB; in Vega's system they would "
                f'differ by {abs(passband.vega_ab):.2f}. Set magnitudes = "ab" or "vega".'
            )
        return system or "ab"

    def _usual_system(self, band: str, passband: Passband) -> MagnitudeSystem | None:
        """What the file says, else the convention of the survey's passband, else of this one."""
        own = self.system.passband(band)
        usual = passbands.built_in(own) if own else passband
        return self.system.magnitude_system(band) or usual.convention

    def _top_hat(self, band: str) -> Passband:
        wavelength, (low, high) = self.wavelength(band), passbands.covered()
        if not low < wavelength < high:
            raise InputError(
                f"{self._name(band)}: {wavelength:g} Å is outside the tables of spectra, which run "
                f"from {low:.0f} to {high:.0f} Å. Leave the band out, or set atmosphere = "
                '"blackbody".'
            )
        self.notes.append(
            f"{self._name(band)}: taken as a top hat, {passbands.TOP_HAT_WIDTH:.0%} wide, about "
            f"{wavelength:g} Å. Set 'passband' to a name or a filter file for the real one."
        )
        return passbands.top_hat(wavelength)

    def _read(self, name: str) -> Passband:
        try:
            return read_passband(name, self.base)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None

    def _name(self, band: str) -> str:
        return f"{self.label} {band}".strip()


def check_band_keys(source: DataSource, bands: list[str]) -> None:
    """Warns of keys that these bands cannot use."""
    entry = source.entry
    for key in BAND_KEYS:
        setting = getattr(entry, key)
        for name in sorted(setting.keys() - bands) if isinstance(setting, dict) else ():
            source.warnings.append(
                f"{source.label}: {key} names '{name}', which is no band here. "
                f"{suggest(name, bands)}"
            )
    if isinstance(entry.passband, str) and len(bands) > 1:
        source.warnings.append(
            f"{source.label}: its {len(bands)} bands were all given one passband. If they "
            f'differ, give one for each, as passband = {{ "{bands[0]}" = "…" }}.'
        )
    is_roche = source.settings.model.is_roche
    if entry.calibration and not is_roche:
        source.warnings.append(
            f'{source.label}: calibration is not used, since only orbit = "roche" predicts a '
            "star's brightness."
        )
    if "harmonics" in entry.model_fields_set and is_roche:
        source.warnings.append(
            f"{source.label}: 'harmonics' is not used, since the Roche model fits the orbit. To "
            'remove the orbit instead, set orbit = "harmonics" under [model].'
        )


def _flux(magnitude: float, passband: Passband, system: MagnitudeSystem) -> float:
    return float(passbands.microjanskys(magnitude, passband.zero_magnitude(system)))
