"""From the rows of one band to the light curve that the likelihood takes."""

from dataclasses import replace

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.kinds.photometry.band_settings import BandSettings
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.model.kinds.photometry.mean_level import over_mean_level
from spider_infer.model.kinds.photometry.modulation import Modulation
from spider_infer.model.kinds.photometry.row_checks import check_total_flux, check_unit, usable_rows
from spider_infer.model.kinds.photometry.sites import clean_band
from spider_infer.model.screening import given_errors, screened
from spider_infer.model.source import DataSource, Pool
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.passband import LN_PER_MAG, relative_flux
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.run.priors import Distribution
from spider_infer.readers.tables.rows import Rows

_SIGNAL_CURVES = 2
_MAX_SITES = 200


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
        band, self._bands.system = str(pool.rows.band[0]), pool.rows.system
        name = f"{self.source.label} {band}".strip()
        chosen = usable_rows(pool.rows, name, self.warnings)
        rows, part = pool.rows.take(chosen), None if pool.part is None else pool.part[chosen]
        sites, site = np.unique(rows.segment, return_inverse=True)
        if not self._has_enough(rows, len(sites), name, len(chosen)):
            return []
        series = self._as_read(pool._replace(rows=rows, part=part), band, name)
        if len(sites) > _MAX_SITES + len(pool.parts):
            raise InputError(
                f"{series.label}: {len(sites)} sites, past the limit of {_MAX_SITES} zero points. "
                "Set sites = false, or name another column with columns = { site = … }."
            )
        suffix = series.label.removeprefix(name)
        parts = tuple(file._replace(label=file.label + suffix) for file in pool.parts)
        series = replace(series, site=site if len(sites) > 1 else None, parts=parts, part=part)
        if series.passband:
            calibration = self._bands.calibration(band, series.passband, rows, rows.value)
            series = replace(series, calibration=calibration)
        series = self._with_reference(series, rows, name)
        limit = np.where(rows.is_limit, series.value, 0.0) if rows.is_limit.any() else None
        cleaned = screened(self.source, replace(series, limit=limit), clean_band)
        return [over_mean_level(cleaned, self.modulation.mean_flux(cleaned), self._bands)]

    def _has_enough(self, rows: Rows, sites: int, name: str, in_all: int) -> bool:
        # Without errors, the noise is known only from what every curve leaves.
        terms = sites + self.modulation.rows_needed(self.entry, has_errors=rows.has_errors)
        terms += 0 if rows.has_errors else _SIGNAL_CURVES
        if (count := (~rows.is_limit).sum()) <= terms:
            self.warnings.append(
                f"{name}: dropped its {in_all} rows, too few for {terms} fitted terms."
                if count == in_all
                else f"{name}: dropped, since {count} detections are too few to set its scale."
            )
        return bool(count > terms)

    def _as_read(self, pool: Pool, band: str, name: str) -> LightCurve:
        """With the rows as fluxes, and what the file says of them."""
        rows = pool.rows
        if self.entry.unit is None:
            seen = rows.take(~rows.is_limit)
            self.warnings += check_unit(name, rows.unit, seen.value, seen.error)
        value, error = rows.value, given_errors(pool, band)
        if rows.unit == "mag":
            value = relative_flux(value)
            error = LN_PER_MAG * value * error
        series = replace(self.blank(rows.mjd, error, band, rows.exposure), value=value)
        if (share := companion_share(self.source, rows)) < 1:
            series = replace(series, companion_fraction=share)
            self.notes.append(
                f"{name}: the companion gives {share:.0%} of the light, by the file's CROWDSAP. "
                "Set companion_fraction to use another share."
            )
        return self._detrended(series) if rows.is_detrended and series.has_signal else series

    def _with_reference(self, series: LightCurve, rows: Rows, name: str) -> LightCurve:
        """Differences need the star's flux in the template, and jump where that changes."""
        reference, seen = for_band(self.entry.reference_flux, series.band), ~rows.is_limit
        if reference is None:
            if rows.unit != "mag" and rows.template_changes is not None:
                self.warnings.append(check_total_flux(name, series.value[seen], series.error[seen]))
            return series
        if rows.unit == "mag":
            raise InputError(f"{name}: reference_flux applies to fluxes, not magnitudes.")
        if reference and rows.template_changes and self.entry.breaks is None:
            series = replace(series, breaks=rows.template_changes)
        return replace(series, value=series.value + reference)

    def _detrended(self, series: LightCurve) -> LightCurve:
        """It measures the orbit and not the signal, unless the user chose that very column."""
        lost = f"{series.label}: its fluxes have had slow trends removed, and the signal is one"
        if self.entry.columns and self.entry.columns.value:
            self.warnings.append(f"{lost}, so limits on it come out too tight. Use the SAP fluxes.")
            return series
        self.notes.append(f"{lost}, so they take no part in its test.")
        return replace(series, has_signal=False, drifts_alone=True)


def companion_share(source: DataSource, rows: Rows) -> float:
    """Of the light, by the file, unless the run gives its own."""
    return 1.0 if "companion_fraction" in source.entry.model_fields_set else rows.companion_share
