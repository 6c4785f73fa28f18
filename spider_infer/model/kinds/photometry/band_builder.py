"""From the rows of one band to the light curve that the likelihood takes."""

import math
from dataclasses import replace

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError
from spider_infer.model.kinds.base import Pool
from spider_infer.model.kinds.photometry.band_settings import BandSettings
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.model.kinds.photometry.modulation import Modulation
from spider_infer.model.kinds.photometry.sites import SiteFit
from spider_infer.model.outliers import Cleaned
from spider_infer.model.screening import error_scales, given_errors, screened
from spider_infer.model.source import DataSource
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.passband import LN_PER_MAG, relative_flux
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.run.priors import Distribution
from spider_infer.readers.tables.rows import Rows

_SIGNAL_CURVES = 2
_MAX_SITES = 200
#: Calibrated sites may differ by this many errors of the zero point, and this many magnitudes more.
_SITE_SIGMAS, _SITE_SLACK = 3.0, 0.05
#: No limit's σ is this many times smaller than the errors of the faintest detections.
_TOO_DEEP = 20.0
#: Where the magnitudes of companions lie.
_MAGNITUDES = (10.0, 27.0)


class BandBuilder:
    def __init__(self, source: DataSource, modulation: Modulation) -> None:
        self.source, self.entry, self.modulation = source, source.entry, modulation
        self.notes, self.warnings = source.notes, source.warnings
        self._bands = BandSettings(self.entry, source.label, source.base, self.notes, self.warnings)

    def blank(
        self, mjd: Array, error: Array, band: str, exposure: Array | None = None
    ) -> LightCurve:
        """With no values yet. `exposure` is the file's."""
        entry, model = self.entry, self.source.settings.model
        passband = self._bands.passband(band, model.atmosphere) if model.is_roche else None
        fraction = entry.fraction_of(band)
        series = LightCurve(
            **self.source.series_fields(mjd, error, band),
            wavelength=passband.pivot if passband else self._bands.wavelength(band),
            companion_fraction=1.0 if isinstance(fraction, Distribution) else fraction,
            exposure=np.full_like(mjd, entry.exposure) if entry.exposure else None,
            limb_darkening=for_band(entry.limb_darkening, band),
            passband=passband,
        )
        return self.modulation.with_fields(replace(series, offset=True), entry, exposure)

    def to_simulate(self, series: LightCurve) -> LightCurve:
        """It is calibrated if the file was, or if the run speaks of a distance."""
        series = replace(series, site_curve=None)
        if series.passband is None or series.calibration:
            return series
        named = [*self.source.settings.priors, *(self.source.settings.truth or ())]
        wanted = any(PARAMETERS[name].of_brightness for name in named)
        calibration = self._bands.planned(series.band, series.passband, wanted=wanted)
        return replace(series, calibration=calibration)

    def built(self, pool: Pool) -> list[LightCurve]:
        """Empty if the rows are too few."""
        source, rows, parts, part = pool
        band, self._bands.system = str(rows.band[0]), rows.system
        name = f"{source.label} {band}".strip()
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
            self.warnings += _check_unit(name, rows.unit, seen.value, seen.error)
        value, error = (
            rows.value,
            given_errors(source, rows, name, error_scales(source, band, parts, part)),
        )
        if rows.unit == "mag":
            value = relative_flux(value)
            error = LN_PER_MAG * value * error
        series = self.blank(rows.mjd, error, band, rows.exposure)
        if (share := companion_share(source, rows)) < 1:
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
        parts = tuple(file._replace(label=file.label + suffix) for file in parts)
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
        return [self._screened(replace(series, value=value, limit=limit))]

    def _detrended(self, series: LightCurve) -> LightCurve:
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

    def _screened(self, series: LightCurve) -> LightCurve:
        """On one zero point, without its outliers, and over its mean level."""
        site_scales = np.empty(0)

        def clean(band: LightCurve, orbit: Orbit, clip: float | bool) -> Cleaned[LightCurve]:
            nonlocal site_scales
            cleaned = (fit := SiteFit(band, orbit)).cleaned(clip)
            site_scales = fit.row_scales[cleaned.kept]
            return cleaned

        cleaned = screened(self.source, series, clean)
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
        return self._calibrated(series, level, site_scales)

    def _calibrated(self, series: LightCurve, level: float, site_scales: Array) -> LightCurve:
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


def companion_share(source: DataSource, rows: Rows) -> float:
    """Of the light, by the file, unless the run gives its own."""
    return 1.0 if "companion_fraction" in source.entry.model_fields_set else rows.companion_share


def _check_unit(label: str, unit: str, value: Array, error: Array) -> list[str]:
    """For photometry whose unit was taken from a column's title."""
    low, middle, high = np.quantile(value, [0.02, 0.5, 0.98])
    if unit == "flux" and _MAGNITUDES[0] < middle < _MAGNITUDES[1] and high - low < middle / 4:
        return [
            f"{label}: the fluxes lie near {middle:.3g} and vary little, as magnitudes would. If "
            'they are magnitudes set unit = "mag" in [[data]]; if not, set unit = "flux".'
        ]
    odd = 0.5 < middle < 1.5 or middle > 32 or high - low > 7 or np.mean(error > 1.1) > 0.5
    if unit == "mag" and odd:
        return [
            f"{label}: the magnitudes run from {low:.3g} to {high:.3g}, as fluxes would. If they "
            'are fluxes set unit = "flux" in [[data]]; if not, set unit = "mag".'
        ]
    return []
