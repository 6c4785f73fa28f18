"""From the rows of a file to the series that the likelihood takes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError, suggest
from spider_infer.model import diagnoses
from spider_infer.model.cleaning import Cleaned, clean
from spider_infer.model.components.modulation import Modulation
from spider_infer.model.photometric import BandSettings
from spider_infer.model.series import Series
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.passband import LN_PER_MAG
from spider_infer.readers.run.settings import BAND_KEYS, Data, Settings, for_band
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.timing.par import Timing

_SIGNAL_CURVES = 2
_MAX_SITES = 200
#: Calibrated sites may differ by this many errors of the zero point, and this many magnitudes more.
_SITE_SIGMAS, _SITE_SLACK = 3.0, 0.05


@dataclass
class SeriesBuilder:
    """Builds the series of one [[data]], and keeps what the user should be told."""

    settings: Settings
    index: int
    label: str
    timing: Timing
    modulation: Modulation
    #: What relative paths start from.
    base: Path
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def entry(self) -> Data:
        return self.settings.data[self.index]

    @property
    def needs_span(self) -> bool:
        return self.settings.model.applegate or not self.entry.is_photometry

    @cached_property
    def _bands(self) -> BandSettings:
        return BandSettings(self.entry, self.label, self.base, self.notes, self.warnings)

    def from_rows(self, rows: Rows) -> list[Series]:
        if not self.entry.is_photometry:
            whole = self.blank(rows.mjd, self._errors(rows.error, self.label, ""))
            return [self._cleaned(replace(whole, value=rows.value)).series]
        if self.entry.unit is None:
            self.warnings += diagnoses.check_unit(self.label, rows.unit, rows.value, rows.error)
        series, bands = [], np.unique(rows.band).tolist()
        self._bands.system = rows.system
        self.check_band_keys(bands)
        for band in bands:
            for chosen in self.stretches(rows.mjd):
                series += self._band(rows, chosen & (rows.band == band), band)
        if not series:
            raise InputError(
                f"{rows.source}: no band has more rows than terms to fit; {len(rows.mjd)} rows are "
                "usable in all. Lower harmonics, or use data that cover more of the timing span."
            )
        return series

    def check_band_keys(self, bands: list[str]) -> None:
        entry = self.entry
        for key in BAND_KEYS:
            setting = getattr(entry, key)
            for name in sorted(setting.keys() - bands) if isinstance(setting, dict) else ():
                self.warnings.append(
                    f"{self.label}: {key} names '{name}', which is no band here. "
                    f"{suggest(name, bands)}"
                )
        if isinstance(entry.passband, str) and len(bands) > 1:
            self.warnings.append(
                f"{self.label}: its {len(bands)} bands were all given one passband. If they "
                f'differ, give one for each, as passband = {{ "{bands[0]}" = "…" }}.'
            )
        if entry.calibration and not self.modulation.has_spectra:
            self.warnings.append(
                f'{self.label}: calibration is not used, since only atmosphere = "phoenix" '
                "predicts a star's brightness."
            )

    def stretches(self, mjd: Array) -> list[Mask]:
        """The rows within the timing span, and those outside it."""
        first, last = self.timing.orbit.span
        inside = (mjd >= first) & (mjd <= last) & self.timing.has_span
        return [rows for rows in (inside, ~inside) if rows.any()]

    def blank(
        self, mjd: Array, error: Array, band: str = "", exposure: Array | None = None
    ) -> Series:
        """A series with these times and errors, and no values yet. They are of one stretch."""
        entry, (first, last) = self.entry, self.timing.orbit.span
        outside = not (self.timing.has_span and first <= mjd[0] <= last)
        passband = wavelength = None
        if entry.is_photometry:
            passband = self._bands.passband(band) if self.modulation.has_spectra else None
            wavelength = passband.pivot if passband else self._bands.wavelength(band)
        series = Series(
            label=f"{self.label} {band}".strip()
            + " (outside the span)" * (outside and first < last),
            observable=entry.observable,
            entry=self.index,
            mjd=mjd,
            value=np.zeros_like(mjd),
            error=error,
            offset=entry.offset or entry.is_photometry or bool(entry.breaks),
            breaks=tuple(entry.breaks or ()),
            band=band,
            wavelength=wavelength,
            companion_fraction=entry.companion_fraction,
            exposure=np.full_like(mjd, entry.exposure) if entry.exposure else None,
            limb_darkening=for_band(entry.limb_darkening, band),
            extrapolated=outside,
            has_signal=self.needs_span,
            passband=passband,
            declared=self.settings.observable(entry.observable),
        )
        return self.modulation.adopt(series, entry, exposure) if entry.is_photometry else series

    def to_simulate(self, series: Series) -> Series:
        """It is calibrated if the file was, or if the run speaks of a distance."""
        if series.passband is None or series.calibration:
            return series
        named = [*self.settings.priors, *(self.settings.truth or ())]
        wanted = any(PARAMETERS[name].of_brightness for name in named)
        calibration = self._bands.planned(series.band, series.passband, wanted=wanted)
        return replace(series, calibration=calibration)

    def _band(self, rows: Rows, chosen: Mask, band: str) -> list[Series]:
        name = f"{self.label} {band}".strip()
        if not chosen.any():
            return []
        sites, site = np.unique(rows.segment[chosen], return_inverse=True)
        # Without errors, the noise is known only from what every curve leaves.
        has_errors = not np.isnan(rows.error[chosen]).all()
        terms = len(sites) + self.modulation.rows_needed(self.entry, has_errors=has_errors)
        terms += 0 if has_errors else _SIGNAL_CURVES
        if chosen.sum() <= terms:
            self.warnings.append(
                f"{name}: dropped its {chosen.sum()} rows, too few for {terms} fitted terms."
            )
            return []
        value, error = rows.value[chosen], self._errors(rows.error[chosen], name, band)
        if rows.unit == "mag":
            value = 10 ** (-0.4 * (value - np.median(value)))
            error = LN_PER_MAG * value * error
        series = self.blank(rows.mjd[chosen], error, band, rows.exposure[chosen])
        if len(sites) > _MAX_SITES:
            raise InputError(
                f"{series.label}: {len(sites)} sites, past the limit of {_MAX_SITES} zero points. "
                "Set sites = false, or name another column with columns = { site = … }."
            )
        series = replace(series, site=site if len(sites) > 1 else None)
        reference = for_band(self.entry.reference_flux, band)
        if series.passband:
            calibration = self._bands.calibration(band, series.passband, rows, rows.value[chosen])
            series = replace(series, calibration=calibration)
        if rows.unit == "mag":
            if reference is not None:
                raise InputError(f"{name}: reference_flux applies to fluxes, not magnitudes.")
        elif reference is not None:
            value = value + reference
            if reference and rows.template_changes and self.entry.breaks is None:
                series = replace(series, breaks=rows.template_changes)
        elif rows.template_changes is not None:
            self._require_total_flux(name, value, error)
        return [self._normalised(self._cleaned(replace(series, value=value)))]

    def _normalised(self, cleaned: Cleaned) -> Series:
        series, level = cleaned.series, self.modulation.mean_flux(cleaned)
        # Errors that are far too large get their own warning, and need not stop the fit.
        noise = min(cleaned.scatter_ratio, 1) / np.linalg.norm(series.weights) * series.error.all()
        if not level > 3 * noise:
            raise InputError(
                f"{series.label}: the mean flux ({level:.3g}) is not clearly positive. For "
                "difference fluxes set reference_flux; with little of the orbit covered, lower "
                "harmonics."
            )
        outliers = tuple((mjd, value / level) for mjd, value in series.outliers)
        value, error = series.value / level, series.error / level
        series = replace(series, value=value, error=error, outliers=outliers)
        return self._calibrated(series, level, cleaned.site_scales)

    def _calibrated(self, series: Series, level: float, site_scales: Array) -> Series:
        """The sites were brought to the first one's scale, but the typical row's is the best."""
        if (calibration := series.calibration) is None:
            return series
        flux = calibration.flux * level * float(np.median(site_scales))
        self._bands.require_plausible(series.band, calibration := calibration._replace(flux=flux))
        spread = np.std(np.log(site_scales)) / LN_PER_MAG
        if 2 * spread > _SITE_SIGMAS * calibration.error + _SITE_SLACK:
            self.warnings.append(
                f"{series.label}: its sites differ in zero point by {spread:.2f} mag rms, far more "
                f"than calibration = {calibration.error:g} allows. Raise that, or set it to false."
            )
        return replace(series, calibration=calibration)

    def _require_total_flux(self, name: str, value: Array, error: Array) -> None:
        remedy = "reference_flux to the star's flux in the template (0 for reduced images)"
        if np.mean(value > 3 * error) < 0.9:
            raise InputError(f"{name}: difference fluxes have no mean level. Set {remedy}.")
        self.warnings.append(
            f"{name}: the fluxes are clearly positive and were taken as total. If they are "
            f"differences, set {remedy}."
        )

    def _errors(self, error: Array, name: str, band: str) -> Array:
        error = error * self._error_scale(band)
        missing = np.isnan(error)
        if missing.all():
            self.notes.append(f"{name}: no errors, so the jitter stands for them.")
            return np.zeros_like(error)
        if missing.any():
            self.notes.append(f"{name}: {missing.sum()} rows without errors got the median.")
        return np.where(missing, np.nanmedian(error), error)

    def _error_scale(self, band: str) -> float:
        return for_band(self.entry.error_scale, band) or 1.0

    def _cleaned(self, series: Series) -> Cleaned:
        clip = self.entry.is_photometry if self.entry.clip is None else self.entry.clip
        cleaned, label, rows = clean(series, self.timing.orbit, clip), series.label, len(series.mjd)
        if times := [mjd for mjd, _ in cleaned.series.outliers]:
            listed = ", ".join(f"{mjd:.4f}" for mjd in times[:10]) + ", …" * (len(times) > 10)
            self.warnings.append(
                f"{label}: clipped {len(times)} of {rows} rows as outliers, such as flares, at MJD "
                f"{listed}. Set clip = false to keep them."
            )
        if series.error.all():
            white, scale = self.entry.noise_model == "white", self._error_scale(series.band)
            self.warnings += diagnoses.check_errors(label, cleaned, scale, white=white)
        return cleaned
