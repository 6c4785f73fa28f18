"""Divide a cleaned band by its mean level, which then goes into its calibration."""

import math
from dataclasses import replace

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.kinds.photometry.band_settings import BandSettings
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.model.outliers import Cleaned
from spider_infer.physics.passband import LN_PER_MAG
from spider_infer.readers.run.key_types import for_band

#: Calibrated sites may differ by this many errors of the zero point, and this many magnitudes more.
_SITE_SIGMAS, _SITE_SLACK = 3.0, 0.05


def over_mean_level(cleaned: Cleaned[LightCurve], level: float, bands: BandSettings) -> LightCurve:
    series = cleaned.series
    # Errors that are far too large need not stop the fit.
    noise = min(cleaned.scatter_ratio, 1) / np.linalg.norm(series.weights) * series.error.all()
    if not level > 3 * noise:
        lower = "; with little of the orbit covered, lower harmonics" if series.harmonics else ""
        raise InputError(
            f"{series.label}: the mean flux ({level:.3g}) is not clearly positive. For "
            f"difference fluxes set reference_flux{lower}."
        )
    outliers = tuple((mjd, value / level) for mjd, value in series.outliers)
    series = replace(series.over(level), outliers=outliers)
    return _calibrated(series, level, cleaned.scales, bands)


def _calibrated(
    series: LightCurve, level: float, site_scales: Array, bands: BandSettings
) -> LightCurve:
    """The sites were brought to the first one's scale, but the typical row's is the best."""
    if (calibration := series.calibration) is None:
        return series
    flux = calibration.flux * level * float(np.median(site_scales))
    bands.require_plausible(series.band, calibration := calibration._replace(flux=flux))
    spread = np.std(np.log(site_scales)) / LN_PER_MAG
    if 2 * spread <= _SITE_SIGMAS * calibration.error + _SITE_SLACK:
        return replace(series, calibration=calibration)
    differ = f"{series.label}: its sites differ in zero point by {spread:.2f} mag rms"
    if isinstance(for_band(bands.entry.calibration, series.band), bool | None):
        bands.notes.append(f"{differ}, which was added to the error of its calibration.")
        calibration = calibration._replace(error=min(math.hypot(calibration.error, spread), 1.0))
    else:
        bands.warnings.append(
            f"{differ}, far more than calibration = {calibration.error:g} allows. Raise that, "
            "or set it to false."
        )
    return replace(series, calibration=calibration)
