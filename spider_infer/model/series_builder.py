"""From the rows of a file to the series that the likelihood takes."""

from dataclasses import dataclass, field, replace

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError, suggest
from spider_infer.model import diagnoses
from spider_infer.model.cleaning import Cleaned, clean
from spider_infer.model.components.modulation import Modulation
from spider_infer.model.series import Series
from spider_infer.readers.run.settings import Data, Settings
from spider_infer.readers.tables.bands import known_wavelength
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.timing.par import Timing

_UNNAMED_BAND_WAVELENGTH = 5500.0
_SIGNAL_CURVES = 2
_MAX_SITES = 200


@dataclass
class SeriesBuilder:
    """Builds the series of one [[data]], and keeps what the user should be told."""

    settings: Settings
    index: int
    label: str
    timing: Timing
    modulation: Modulation
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def entry(self) -> Data:
        return self.settings.data[self.index]

    @property
    def needs_span(self) -> bool:
        return self.settings.model.applegate or not self.entry.is_photometry

    def from_rows(self, rows: Rows) -> list[Series]:
        if not self.entry.is_photometry:
            whole = self.blank(rows.mjd, self._filled(rows.error, self.label))
            return [self._cleaned(replace(whole, value=rows.value)).series]
        if self.entry.unit is None:
            self.warnings += diagnoses.check_unit(self.label, rows.unit, rows.value, rows.error)
        series, bands = [], np.unique(rows.band).tolist()
        darkening = self.entry.limb_darkening
        for name in sorted(darkening.keys() - bands) if isinstance(darkening, dict) else ():
            self.warnings.append(
                f"{self.label}: limb_darkening names '{name}', which is no band here. "
                f"{suggest(name, bands)}"
            )
        for band in bands:
            for chosen in self.stretches(rows.mjd):
                series += self._band(rows, chosen & (rows.band == band), band)
        if not series:
            raise InputError(
                f"{rows.source}: no band has more rows than terms to fit; {len(rows.mjd)} rows are "
                "usable in all. Lower harmonics, or use data that cover more of the timing span."
            )
        return series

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
            wavelength=self._wavelength(band) if entry.is_photometry else None,
            companion_fraction=entry.companion_fraction,
            exposure=np.full_like(mjd, entry.exposure) if entry.exposure else None,
            limb_darkening=_for_band(entry.limb_darkening, band),
            extrapolated=outside,
            has_signal=self.needs_span,
            declared=self.settings.observable(entry.observable),
        )
        return self.modulation.adopt(series, entry, exposure) if entry.is_photometry else series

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
        value, error = rows.value[chosen], self._filled(rows.error[chosen], name)
        if rows.unit == "mag":
            value = 10 ** (-0.4 * (value - np.median(value)))
            error = 0.4 * np.log(10) * value * error
        series = self.blank(rows.mjd[chosen], error, band, rows.exposure[chosen])
        if len(sites) > _MAX_SITES:
            raise InputError(
                f"{series.label}: {len(sites)} sites, past the limit of {_MAX_SITES} zero points. "
                "Set sites = false, or name another column with columns = { site = … }."
            )
        series = replace(series, site=site if len(sites) > 1 else None)
        reference = _for_band(self.entry.reference_flux, band)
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
        return replace(series, value=value, error=error, outliers=outliers)

    def _require_total_flux(self, name: str, value: Array, error: Array) -> None:
        remedy = "reference_flux to the star's flux in the template (0 for reduced images)"
        if np.mean(value > 3 * error) < 0.9:
            raise InputError(f"{name}: difference fluxes have no mean level. Set {remedy}.")
        self.warnings.append(
            f"{name}: the fluxes are clearly positive and were taken as total. If they are "
            f"differences, set {remedy}."
        )

    def _filled(self, error: Array, name: str) -> Array:
        missing = np.isnan(error)
        if missing.all():
            self.notes.append(f"{name}: no errors, so the jitter stands for them.")
            return np.zeros_like(error)
        if missing.any():
            self.notes.append(f"{name}: {missing.sum()} rows without errors got the median.")
        return np.where(missing, np.nanmedian(error), error)

    def _wavelength(self, band: str) -> float:
        given = self.entry.wavelength
        wavelength = _for_band(given, band) or known_wavelength(band)
        if wavelength is None and not band and given is None:
            self.warnings.append(
                f"{self.label}: no band is named, so 5500 Å was assumed. Set 'band'."
            )
            return _UNNAMED_BAND_WAVELENGTH
        if wavelength is None:
            raise InputError(
                f"{self.label}: the wavelength of band '{band}' is unknown. Give it in Å, as "
                f"wavelength = {{ \"{band}\" = 6400.0 }}, or list the others in 'bands'."
            )
        if not 1000 <= wavelength <= 1e6:
            raise InputError(f"{self.label}: wavelengths are in ångström, not {wavelength:g}.")
        return wavelength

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
            white = self.entry.noise_model == "white"
            self.warnings += diagnoses.check_errors(label, cleaned.scatter_ratio, rows, white=white)
        return cleaned


def _for_band(setting: dict[str, float] | float | None, band: str) -> float | None:
    return setting.get(band) if isinstance(setting, dict) else setting
