"""From the rows of a file to the series that the likelihood takes."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from spider_infer.arrays import Array, Indices, Mask, Real
from spider_infer.errors import InputError, abridged, suggest
from spider_infer.model import diagnoses
from spider_infer.model.cleaning import Cleaned
from spider_infer.model.components.modulation import Modulation
from spider_infer.model.error_factors import clean_and_shrink
from spider_infer.model.photometric import BandSettings
from spider_infer.model.series import Part, Series
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.passband import LN_PER_MAG, relative_flux
from spider_infer.readers.run.data_keys import BAND_KEYS, Data
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.run.priors import Distribution
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.timing.par import Timing

_SIGNAL_CURVES = 2
_MAX_SITES = 200
#: Calibrated sites may differ by this many errors of the zero point, and this many magnitudes more.
_SITE_SIGMAS, _SITE_SLACK = 3.0, 0.05
#: No limit's σ is this many times smaller than the errors of the faintest detections.
_TOO_DEEP = 20.0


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
    #: The times of the outliers, by the label of their band of a file.
    clipped: dict[str, list[float]] = field(default_factory=dict)

    @property
    def entry(self) -> Data:
        return self.settings.data[self.index]

    @property
    def needs_span(self) -> bool:
        return bool(self.settings.model.applegate) or not self.entry.is_photometry

    @cached_property
    def _bands(self) -> BandSettings:
        return BandSettings(self.entry, self.label, self.base, self.notes, self.warnings)

    def whole(
        self, rows: Rows, parts: tuple[Part, ...] = (), part: Indices | None = None
    ) -> Series:
        """Of a physical observable."""
        error = self._errors(rows, self.label, self._given_scales("", parts, part))
        blank = self.blank(rows.mjd, error)
        return self._cleaned(replace(blank, value=rows.value, parts=parts, part=part)).series

    def by_band(self, rows: Rows) -> list[Rows]:
        """Photometry's rows of each band, on each side of the timing span."""
        bands = np.unique(rows.band).tolist()
        self.check_band_keys(bands)
        stretches = self.stretches(rows.mjd)
        chosen = (stretch & (rows.band == band) for band in bands for stretch in stretches)
        return [rows.take(own) for own in chosen if own.any()]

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
        is_roche = self.settings.model.is_roche
        if entry.calibration and not is_roche:
            self.warnings.append(
                f'{self.label}: calibration is not used, since only orbit = "roche" predicts a '
                "star's brightness."
            )
        if "harmonics" in entry.model_fields_set and is_roche:
            self.warnings.append(
                f"{self.label}: 'harmonics' is not used, since the Roche model fits the orbit. To "
                'remove the orbit instead, set orbit = "harmonics" under [model].'
            )

    def stretches(self, mjd: Array) -> list[Mask]:
        """The rows within the timing span, and those outside it."""
        inside = self.is_in_span(mjd)
        return [rows for rows in (inside, ~inside) if rows.any()]

    def is_in_span(self, mjd: Array) -> Mask:
        first, last = self.timing.orbit.span
        return (mjd >= first) & (mjd <= last) & self.timing.has_span

    def blank(
        self, mjd: Array, error: Array, band: str = "", exposure: Array | None = None
    ) -> Series:
        """A series with these times and errors, and no values yet. They are of one stretch."""
        entry, (first, last) = self.entry, self.timing.orbit.span
        outside, fraction = not self.is_in_span(mjd[:1])[0], entry.fraction_of(band)
        passband = wavelength = None
        if entry.is_photometry:
            model = self.settings.model
            passband = self._bands.passband(band, model.atmosphere) if model.is_roche else None
            wavelength = passband.pivot if passband else self._bands.wavelength(band)
        label = f"{self.label} {band}".strip()
        series = Series(
            label=f"{label} (outside the span)" if outside and first < last else label,
            observable=entry.observable,
            entry=self.index,
            mjd=mjd,
            value=np.zeros_like(mjd),
            error=error,
            offset=entry.offset or entry.is_photometry or bool(entry.breaks),
            breaks=tuple(entry.breaks or ()),
            band=band,
            wavelength=wavelength,
            companion_fraction=1.0 if isinstance(fraction, Distribution) else fraction,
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
        series = replace(series, site_curve=None)
        if series.passband is None or series.calibration:
            return series
        named = [*self.settings.priors, *(self.settings.truth or ())]
        wanted = any(PARAMETERS[name].of_brightness for name in named)
        calibration = self._bands.planned(series.band, series.passband, wanted=wanted)
        return replace(series, calibration=calibration)

    def band(
        self, rows: Rows, parts: tuple[Part, ...] = (), part: Indices | None = None
    ) -> list[Series]:
        """From one of `by_band`, or several files' together. Empty if the rows are too few."""
        band, self._bands.system = str(rows.band[0]), rows.system
        name = f"{self.label} {band}".strip()
        chosen = self._usable(rows, name)
        rows, part = rows.take(chosen), None if part is None else part[chosen]
        sites, site = np.unique(rows.segment, return_inverse=True)
        # Without errors, the noise is known only from what every curve leaves.
        terms = len(sites) + self.modulation.rows_needed(self.entry, has_errors=rows.has_errors)
        terms += 0 if rows.has_errors else _SIGNAL_CURVES
        if (count := (~rows.is_limit).sum()) <= terms:
            self.warnings.append(
                f"{name}: dropped its {len(chosen)} rows, too few for {terms} fitted terms."
                if count == len(chosen)
                else f"{name}: dropped, since {count} detections are too few to set its scale."
            )
            return []
        if self.entry.unit is None:
            seen = rows.take(~rows.is_limit)
            self.warnings += diagnoses.check_unit(name, rows.unit, seen.value, seen.error)
        value, error = rows.value, self._errors(rows, name, self._given_scales(band, parts, part))
        if rows.unit == "mag":
            value = relative_flux(value)
            error = LN_PER_MAG * value * error
        series = self.blank(rows.mjd, error, band, rows.exposure)
        if (share := self.crowding(rows)) < 1:
            series = replace(series, companion_fraction=share)
            self.notes.append(
                f"{name}: the companion gives {share:.0%} of the light, by the file's CROWDSAP. "
                "Set companion_fraction to use another share."
            )
        if rows.is_detrended and series.has_signal:
            series = self._detrended(series)
        if len(sites) > _MAX_SITES + len(parts):
            raise InputError(
                f"{series.label}: {len(sites)} sites, past the limit of {_MAX_SITES} zero points. "
                "Set sites = false, or name another column with columns = { site = … }."
            )
        suffix = series.label.removeprefix(name)
        parts = tuple(one._replace(label=one.label + suffix) for one in parts)
        series = replace(series, site=site if len(sites) > 1 else None, parts=parts, part=part)
        reference = for_band(self.entry.reference_flux, band)
        if series.passband:
            calibration = self._bands.calibration(band, series.passband, rows, rows.value)
            series = replace(series, calibration=calibration)
        if rows.unit == "mag":
            if reference is not None:
                raise InputError(f"{name}: reference_flux applies to fluxes, not magnitudes.")
        elif reference is not None:
            value = value + reference
            if reference and rows.template_changes and self.entry.breaks is None:
                series = replace(series, breaks=rows.template_changes)
        elif rows.template_changes is not None:
            self._require_total_flux(name, value[~rows.is_limit], error[~rows.is_limit])
        limit = np.where(rows.is_limit, value, 0.0) if rows.is_limit.any() else None
        return [self._normalised(self._cleaned(replace(series, value=value, limit=limit)))]

    def crowding(self, rows: Rows) -> float:
        """The companion's share of the light by the file, unless the run gives its own."""
        return 1.0 if "companion_fraction" in self.entry.model_fields_set else rows.companion_share

    def _detrended(self, series: Series) -> Series:
        """It measures the orbit and not the signal, unless the user chose that very column."""
        lost = f"{series.label}: its fluxes have had slow trends removed, and the signal is one"
        if self.entry.columns and self.entry.columns.value:
            self.warnings.append(f"{lost}, so limits on it come out too tight. Use the SAP fluxes.")
            return series
        self.notes.append(f"{lost}, so they take no part in its test.")
        return replace(series, has_signal=False, drifts_alone=True)

    def _usable(self, rows: Rows, name: str) -> Mask:
        """All but the limits that cannot be set beside the detections."""
        seen = ~rows.is_limit
        if seen.all() or not seen.any():
            return np.ones_like(seen)
        sigma = rows.error * (10 ** (-0.4 * rows.value) if rows.unit == "mag" else 1)
        usable, cause = seen, "its detections have no errors to weigh them against."
        if rows.has_errors and _TOO_DEEP * np.median(sigma[~seen]) < np.nanmin(sigma[seen]):
            cause = "they are far deeper than its errors allow. Are they in the values' unit?"
        elif rows.has_errors:
            usable = np.isin(rows.segment, np.unique(rows.segment[seen]))
            cause = "their site has no detection to set its zero point."
        if not usable.all():
            self.warnings.append(f"{name}: dropped {(~usable).sum()} limits, since {cause}")
        return usable

    def _normalised(self, cleaned: Cleaned) -> Series:
        series, level = cleaned.series, self.modulation.mean_flux(cleaned)
        # Errors that are far too large need not stop the fit.
        noise = min(cleaned.scatter_ratio, 1) / np.linalg.norm(series.weights) * series.error.all()
        if not level > 3 * noise:
            lower = (
                "; with little of the orbit covered, lower harmonics" if series.harmonics else ""
            )
            raise InputError(
                f"{series.label}: the mean flux ({level:.3g}) is not clearly positive. For "
                f"difference fluxes set reference_flux{lower}."
            )
        outliers = tuple((mjd, value / level) for mjd, value in series.outliers)
        series = replace(series.over(level), outliers=outliers)
        return self._calibrated(series, level, cleaned.site_scales)

    def _calibrated(self, series: Series, level: float, site_scales: Array) -> Series:
        """The sites were brought to the first one's scale, but the typical row's is the best."""
        if (calibration := series.calibration) is None:
            return series
        flux = calibration.flux * level * float(np.median(site_scales))
        self._bands.require_plausible(series.band, calibration := calibration._replace(flux=flux))
        spread = np.std(np.log(site_scales)) / LN_PER_MAG
        if 2 * spread <= _SITE_SIGMAS * calibration.error + _SITE_SLACK:
            return replace(series, calibration=calibration)
        differ = f"{series.label}: its sites differ in zero point by {spread:.2f} mag rms"
        if isinstance(for_band(self.entry.calibration, series.band), bool | None):
            self.notes.append(f"{differ}, which was added to the error of its calibration.")
            calibration = calibration._replace(
                error=min(math.hypot(calibration.error, spread), 1.0)
            )
        else:
            self.warnings.append(
                f"{differ}, far more than calibration = {calibration.error:g} allows. Raise that, "
                "or set it to false."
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

    def _errors(self, rows: Rows, name: str, scales: Real) -> Array:
        error = rows.error * np.where(rows.is_limit | np.isnan(scales), 1.0, scales)
        missing = np.isnan(error)
        if missing.all():
            self.notes.append(f"{name}: no errors, so the jitter stands for them.")
            return np.zeros_like(error)
        if missing.any():
            self.notes.append(f"{name}: {missing.sum()} rows without errors got the median.")
        return np.where(missing, np.nanmedian(error[~rows.is_limit]), error)

    def _given_scales(self, band: str, parts: tuple[Part, ...], part: Indices | None) -> Real:
        """Each row's `error_scale`, or NaN where its file has none."""
        entries = [self.settings.data[file.entry] for file in parts] or [self.entry]
        scales = np.array([for_band(entry.error_scale, band) or np.nan for entry in entries])
        return scales[0] if part is None else scales[part]

    def _cleaned(self, series: Series) -> Cleaned:
        entry, given = self.entry, self._given_scales(series.band, series.parts, series.part)
        clip = entry.is_photometry if entry.clip is None else entry.clip
        # The scatter of values that a simulation will replace says nothing.
        is_real = entry.simulate is None or entry.simulate.inject
        is_fitted = is_real and entry.noise_model != "white" and series.error.all()
        free = np.isnan(given) & ~series.is_limit & is_fitted
        cleaned, factors = clean_and_shrink(series, self.timing.orbit, clip, free)
        self._report_outliers(series, cleaned)
        self._report_factors(series, factors)
        if is_real and series.error.all():
            self.warnings += diagnoses.check_errors(series, cleaned, factors, given, entry)
        self.warnings += diagnoses.check_pool(series, cleaned.pulls)
        if (factors == 1).all():
            return cleaned
        part, seen = series.column("part"), ~series.is_limit
        by_file = (factors[seen & (part == number)] for number in range(len(series.files)))
        medians = tuple(float(np.median(own)) if len(own) else 1.0 for own in by_file)
        return cleaned._replace(series=replace(cleaned.series, error_factors=medians))

    def _report_outliers(self, series: Series, cleaned: Cleaned) -> None:
        times = series.mjd[~cleaned.kept].tolist()
        for mjd, part in zip(times, series.column("part")[~cleaned.kept], strict=True):
            self.clipped.setdefault(series.files[part].label, []).append(mjd)
        if times:
            listed = abridged([f"{mjd:.4f}" for mjd in times], 10)
            self.warnings.append(
                f"{series.label}: clipped {len(times)} of {len(series.mjd)} rows as outliers, such "
                f"as flares, at MJD {listed}. Set clip = false to keep them."
            )

    def _report_factors(self, series: Series, factors: Array) -> None:
        found, counts = np.unique(factors[factors < 1], return_counts=True)
        if not len(found):
            return
        size = " to ".join(dict.fromkeys(f"{factor:.2g}" for factor in found[[0, -1]]))
        which = "the errors"
        if counts.sum() < (~series.is_limit).sum():
            which = f"the errors of {counts.sum()} of its {len(factors)} rows"
        self.notes.append(
            f"{series.label}: {which} overstate the scatter, and were multiplied by {size}. Set "
            "error_scale = 1 to keep them."
        )
