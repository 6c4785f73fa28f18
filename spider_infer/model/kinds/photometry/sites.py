"""Bring a light curve's sites to one zero point, in the fit that sets its outliers aside.

The same fit gives the stand-ins for any limits.
"""

from dataclasses import replace

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.model.kinds.photometry.censoring import stand_ins
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.model.outliers import Cleaned, FlexibleFit, afforded_harmonics
from spider_infer.physics.timing import Orbit

#: Limits, and sites that each see a part of the orbit, take more passes to settle.
_SLOW_PASSES = 40
#: As a share of the flux.
_USUAL_SIGNAL = 0.1


def clean_band(band: LightCurve, orbit: Orbit, clip: float | bool) -> Cleaned[LightCurve]:
    return _SiteFit(band, orbit).cleaned(clip)


class _SiteFit(FlexibleFit[LightCurve]):
    def __init__(self, band: LightCurve, orbit: Orbit) -> None:
        offsets = replace(band, site=None, harmonics=0, is_roche=False).nuisance(orbit)
        super().__init__(band, orbit, offsets, max(band.harmonics, afforded_harmonics(band)))
        self._sites, self._sigma = band.column("site"), band.error
        if band.site is not None:
            # One zero point a night can cancel any slow curve, and the two would run off together.
            peaks = np.abs(self._design[:, self._signal]).max(axis=0)
            self._stiffness[self._signal] = peaks / _USUAL_SIGNAL
        if band.site is not None or band.is_limit.any():
            self._passes = _SLOW_PASSES
        self._freedom = max(self._freedom - int(np.ptp(self._sites)), 1)
        self._scales = self._first_scales()

    @property
    def _row_scales(self) -> Array:
        return np.asarray(self._scales[self._sites])

    def _refit(self, kept: Mask) -> tuple[Array, bool]:
        has_settled = self._renew_stand_ins()
        later_sites = self._sites[:, None] == np.arange(1, len(self._scales))
        pulls, steps = self._solve(kept, later_sites)
        self._scales[1:] *= np.exp(np.clip(steps, -0.5, 0.5))
        return pulls, has_settled and bool(np.all(np.abs(steps) < 1e-4))

    def _mended(self) -> LightCurve:
        band = self.series.over(self._row_scales)
        # Only a model with all of the curve's harmonics can tell a scale from an offset. In
        # another, the noise that they were fitted to would pass for a signal.
        has_curve = band.site is not None and band.is_roche
        return replace(band, site_curve=self._model if has_curve else None)

    def _first_scales(self) -> Array:
        """Each site's median, over the first's."""
        sites = self._sites
        value, numbers = np.where(self._seen, self.series.value, np.nan), range(sites.max() + 1)
        scales = np.array([np.nanmedian(value[sites == n]) for n in numbers])
        if not (scales > 0).all():
            return np.ones_like(scales)
        if len(scales) > 1:
            # A site's median depends on its phases. In ln F the curve and the scales are linear.
            rows = value > np.maximum(self._sigma, 0)
            weights = np.minimum(value / np.maximum(self._sigma, 1e-300), 30)[rows, None]
            orbital = self._orbital
            design = np.hstack([sites[rows, None] == numbers, self._design[rows][:, orbital]])
            design, target = design * weights, np.log((value / scales[sites])[rows, None]) * weights
            prior = np.append(np.full(len(scales), 0.1), self._stiffness[orbital] / 3) ** 2
            steps = np.linalg.solve(design.T @ design + np.diag(prior), design.T @ target)
            scales *= np.exp(steps[: len(scales), 0])
        return np.asarray(scales / scales[0])

    def _renew_stand_ins(self) -> bool:
        """It is a Newton step. True once they hold still."""
        series, rows = self.series, ~self._seen
        if series.limit is None:
            return True
        flux = (
            np.zeros(rows.sum()) if self._model is None else (self._model * self._row_scales)[rows]
        )
        value, error = series.value.copy(), series.error.copy()
        value[rows], error[rows] = stand_ins(series.limit[rows], self._sigma[rows], flux)
        self.series = replace(series, value=value, error=error)
        return bool(np.all(np.abs(value - series.value) <= 1e-3 * error))
