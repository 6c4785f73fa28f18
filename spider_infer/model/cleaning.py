"""Bring a series' sites to one zero point, and set its outliers aside.

Both come from one flexible fit, which holds the signal's curves and many orbital harmonics. So what
the model could explain is never an outlier. The same fit gives the stand-ins for any limits.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.model.censoring import stand_ins
from spider_infer.model.series import Series, orbital_harmonics
from spider_infer.physics.constants import DAY
from spider_infer.physics.timing import Orbit
from spider_infer.polling import poll

#: In σ. Clean data lose one point in a million, so they give the result that they would unclipped.
DEFAULT_CLIP = 5.0
#: Once a series has shown outliers, its weaker ones are likelier to be real than to be chance.
_FLARING_CLIP = 3.5
_MAD_TO_SIGMA = 1.4826
#: The median absolute deviation uses its rows with this efficiency.
_MAD_EFFICIENCY = 0.37
_MAX_HARMONICS, _ROWS_PER_HARMONIC = 8, 12
_PASSES, _NEIGHBOURS, _WINDOW = 12, 4, 41
#: Limits, and sites that each see a part of the orbit, take more passes to settle.
_SLOW_PASSES = 40
#: In days.
_NIGHT = 0.6
_ROWS_FOR_SCATTER = 20_000
#: As a share of the flux.
_USUAL_SIGNAL = 0.1


class Cleaned(NamedTuple):
    series: Series
    #: The mean over the orbit, even if part of the orbit is missing.
    level: float
    #: The scatter from one row to the next, over what the errors say.
    scatter_ratio: float
    #: The degrees of freedom that the flexible fit leaves.
    rows_judged: int
    #: What each row's site was divided by.
    site_scales: Array
    #: Of every row, in σ, before any was set aside. NaN for a limit, or a row not judged.
    pulls: Array
    #: Of every row, whether it is no outlier.
    kept: Mask


def clean(series: Series, orbit: Orbit, clip: float | bool) -> Cleaned:
    """`clip` is a limit in σ, True for the default, or False."""
    if not (clip or series.wavelength) and (rest := len(series.mjd) - _ROWS_FOR_SCATTER) > 0:
        opening = clean(series.rows(slice(_ROWS_FOR_SCATTER)), orbit, clip)
        pulls = np.pad(opening.pulls, (0, rest), constant_values=np.nan)
        return opening._replace(series=series, pulls=pulls, kept=np.ones(len(pulls), np.bool_))
    sites, seen = series.column("site"), ~series.is_limit
    fit = _FlexibleFit(series, orbit)
    scales = fit.first_scales(sites)
    kept, limit = np.ones(len(sites), dtype=np.bool_), DEFAULT_CLIP if clip is True else clip
    for _ in range(_PASSES if seen.all() and series.site is None else _SLOW_PASSES):
        poll()
        has_settled = fit.stand_in(scales[sites])
        pulls, steps, level = fit.solve(scales[sites], sites, kept)
        scales[1:] *= np.exp(np.clip(steps, -0.5, 0.5))
        before, kept = kept, ~fit.outliers(pulls, limit) if clip else kept
        if clip is True and not kept.all() and limit > _FLARING_CLIP:
            limit = _FLARING_CLIP
        elif has_settled and (kept == before).all() and np.all(np.abs(steps) < 1e-4):
            break
    series = fit.series.over(scales[sites])
    outliers = tuple(zip(series.mjd[~kept].tolist(), series.value[~kept].tolist(), strict=True))
    # Only a model with all of the curve's harmonics can tell a scale from an offset. In another,
    # the noise that they were fitted to would pass for a signal.
    site_curve = fit.model if series.site is not None and series.scaled else None
    series = replace(series, outliers=outliers, site_curve=site_curve)
    judged = pulls[kept & seen]
    ratio = robust_sigma(np.diff(judged)) / 2**0.5 if len(judged) > 1 else 1.0
    pulls = np.where(seen, pulls, np.nan)
    return Cleaned(series.rows(kept), level, ratio, fit.freedom, scales[sites[kept]], pulls, kept)


class _FlexibleFit:
    def __init__(self, series: Series, orbit: Orbit) -> None:
        self.series, self._period, count = series, orbit.period / DAY, 0
        self._phase = series.phase(orbit) % 1
        if series.wavelength:
            afforded = min(max(len(series.mjd) // _ROWS_PER_HARMONIC, 2), _MAX_HARMONICS)
            count = max(series.harmonics, afforded)
        plain = replace(series, site=None, harmonics=0, scaled=False).nuisance(orbit)
        curves = series.curves(orbit)
        columns = [plain, curves, orbital_harmonics(self._phase, count)]
        self._design = np.hstack(columns)
        # Harmonic k is below about 1/k² of the mean. That steadies a fit to part of an orbit.
        orders = np.repeat(np.arange(1.0, count + 1), 2)
        self._stiffness = np.pad(orders**2, (self._design.shape[1] - len(orders), 0))
        self._orbital = self._stiffness > 0
        if series.site is not None:
            # One zero point a night can cancel any slow curve, and the two would run off together.
            peaks = np.abs(curves).max(axis=0)
            self._stiffness[plain.shape[1] :][: len(peaks)] = peaks / _USUAL_SIGNAL
        self._seen, self._sigma = ~series.is_limit, series.error
        terms = len(self._stiffness) + np.ptp(series.column("site"))
        self.freedom = max(int(self._seen.sum() - terms), 1)
        self.model: Array | None = None

    def first_scales(self, sites: Indices) -> Array:
        """Each site's median, over the first's."""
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

    def stand_in(self, scales: Array) -> bool:
        """Renew the stand-ins for the limits, which is a Newton step. True once they hold still."""
        series, rows = self.series, ~self._seen
        if series.limit is None:
            return True
        flux = np.zeros(rows.sum()) if self.model is None else (self.model * scales)[rows]
        value, error = series.value.copy(), series.error.copy()
        value[rows], error[rows] = stand_ins(series.limit[rows], self._sigma[rows], flux)
        self.series = replace(series, value=value, error=error)
        return bool(np.all(np.abs(value - series.value) <= 1e-3 * error))

    def solve(self, scales: Array, sites: Indices, kept: Mask) -> tuple[Array, Array, float]:
        """Each row's residual in σ as if left out, the sites' steps in ln, and the level."""
        series = self.series
        value = series.value / scales
        size = float(np.median(np.abs(value[self._seen]))) or 1.0
        weights = scales / series.error if series.error.all() else np.full(len(value), 20 / size)
        model = np.full(len(value), size) if self.model is None else self.model
        steps = (sites[:, None] == np.arange(1, sites.max() + 1)) * model[:, None]
        design = np.hstack([self._design, steps])
        design *= weights[:, None]
        stiffness = np.append(self._stiffness / size, np.ones(steps.shape[1]))
        normal = design[kept].T @ design[kept] + np.diag(stiffness**2)
        norms = np.outer(*[np.sqrt(normal.diagonal()) + 1e-150] * 2)
        inverse = np.linalg.pinv(normal / norms, 1e-13, hermitian=True) / norms
        coefficients = inverse @ ((value * weights * kept) @ design)
        leverage = np.einsum("ni,ni->n", design @ inverse, design)
        spread = np.sqrt(np.maximum(np.where(kept, 1 - leverage, 1 + leverage), 1e-6))
        own, site_steps = np.split(coefficients, [self._design.shape[1]])
        self.model = self._design @ own
        orbital = self._design[:, self._orbital] @ own[self._orbital]
        level = float(np.mean(self.model - orbital))
        return (value * weights - design @ coefficients) / spread, site_steps, level

    def outliers(self, pulls: Array, limit: float) -> Mask:
        pulls = pulls - np.median(pulls[self._seen])
        # A scatter that is measured on few rows is itself uncertain.
        widened = -stdtrit(max(_MAD_EFFICIENCY * self.freedom, 1), ndtr(-limit))
        edge = max(widened * robust_sigma(pulls[self._seen]), limit * self.series.error.all())
        found: Mask = np.abs(pulls) > edge
        rows = np.flatnonzero(found)
        for neighbours in (self._by_phase, self._by_date):
            found[rows] &= ~_confirmed(rows, pulls, *neighbours(rows))
        return found

    def _by_phase(self, rows: Indices) -> tuple[Indices, Array]:
        """For each row, its neighbours in phase from other orbits, and their distances."""
        order, mjd = np.argsort(self._phase), self.series.mjd
        places = np.searchsorted(self._phase[order], self._phase[rows])
        window = np.arange(min(_WINDOW, len(order)))
        near = order[(places[:, None] + window - len(window) // 2) % len(order)]
        distance = np.abs((self._phase[near] - self._phase[rows, None] + 0.5) % 1 - 0.5)
        other_orbit = np.abs(mjd[near] - mjd[rows, None]) > self._period / 2
        return near, np.where(other_orbit, distance, np.inf)

    def _by_date(self, rows: Indices) -> tuple[Indices, Array]:
        """Likewise in time, from other nights."""
        mjd, steps = self.series.mjd, np.arange(_NEIGHBOURS)
        before, after = (np.searchsorted(mjd, mjd[rows, None] + gap) for gap in (-_NIGHT, _NIGHT))
        near = np.hstack([before - 1 - steps, after + steps])
        exists = (near >= 0) & (near < len(mjd))
        return near * exists, np.where(exists, np.abs(mjd[near * exists] - mjd[rows, None]), np.inf)


def _confirmed(rows: Indices, pulls: Array, near: Indices, distance: Array) -> Mask:
    """Whether half of a row's nearest neighbours stand out as it does."""
    nearest = np.argsort(distance, axis=1)[:, :_NEIGHBOURS]
    shares = np.where(np.isfinite(distance), pulls[near] / pulls[rows, None], 0)
    alike = np.take_along_axis((shares > 0.4) & (shares < 2.5), nearest, axis=1)
    return np.asarray(alike.sum(axis=1) >= _NEIGHBOURS / 2)


def robust_sigma(values: Array) -> float:
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))
