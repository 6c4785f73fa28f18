"""Set a series' outliers aside.

They are judged by a flexible fit, which holds the signal's curves and, for data that vary within
an orbit, many of its harmonics. So what the model could explain is never an outlier.
"""

from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtr, stdtrit

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.model.least_squares import orbital_harmonics
from spider_infer.model.series import Series
from spider_infer.physics.constants import DAY
from spider_infer.physics.observables import ORBITAL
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
#: In days.
_NIGHT = 0.6
_ROWS_FOR_SCATTER = 20_000
S = TypeVar("S", bound=Series)


class Cleaned(NamedTuple, Generic[S]):
    series: S
    #: The mean over the orbit, even if part of the orbit is missing.
    level: float
    #: The scatter from one row to the next, over what the errors say.
    scatter_ratio: float
    #: The degrees of freedom that the flexible fit leaves.
    rows_judged: int
    #: What each row that was kept was divided by, to bring it to one zero point.
    scales: Array
    #: Of every row, in σ, before any was set aside. NaN for a limit, or a row not judged.
    pulls: Array
    #: Of every row, whether it is no outlier.
    kept: Mask


def clean(series: S, orbit: Orbit, clip: float | bool) -> Cleaned[S]:
    """`clip` is a limit in σ, True for the default, or False."""
    if not clip and (rest := len(series.mjd) - _ROWS_FOR_SCATTER) > 0:
        opening = clean(series.rows(slice(_ROWS_FOR_SCATTER)), orbit, clip)
        pulls = np.pad(opening.pulls, (0, rest), constant_values=np.nan)
        return opening._replace(series=series, pulls=pulls, kept=np.ones(len(pulls), np.bool_))
    is_orbital = series.observable in ORBITAL
    harmonics = afforded_harmonics(series) if is_orbital else 0
    return FlexibleFit(series, orbit, series.nuisance(orbit), harmonics).cleaned(clip)


def afforded_harmonics(series: Series) -> int:
    return min(max(len(series.mjd) // _ROWS_PER_HARMONIC, 2), _MAX_HARMONICS)


class FlexibleFit(Generic[S]):
    def __init__(self, series: S, orbit: Orbit, offsets: Array, harmonics: int) -> None:
        self.series, self._period, self._phase = series, orbit.period / DAY, series.phase(orbit) % 1
        curves = series.curves(orbit)
        self._design = np.hstack([offsets, curves, orbital_harmonics(self._phase, harmonics)])
        self._signal = slice(offsets.shape[1], offsets.shape[1] + curves.shape[1])
        # Harmonic k is below about 1/k² of the mean. That steadies a fit to part of an orbit.
        orders = np.repeat(np.arange(1.0, harmonics + 1), 2)
        self._stiffness = np.pad(orders**2, (self._design.shape[1] - len(orders), 0))
        self._orbital = self._stiffness > 0
        self._seen, self._passes = ~series.is_limit, _PASSES
        self._freedom = max(int(self._seen.sum()) - len(self._stiffness), 1)
        self._model: Array | None = None
        self._level = 0.0

    def cleaned(self, clip: float | bool) -> Cleaned[S]:
        kept, limit = np.ones_like(self._seen), DEFAULT_CLIP if clip is True else clip
        for _ in range(self._passes):
            poll()
            pulls, has_settled = self._refit(kept)
            before, kept = kept, ~self._outliers(pulls, limit) if clip else kept
            if clip is True and not kept.all() and limit > _FLARING_CLIP:
                limit = _FLARING_CLIP
            elif has_settled and (kept == before).all():
                break
        series = self._mended()
        outliers = tuple(zip(series.mjd[~kept].tolist(), series.value[~kept].tolist(), strict=True))
        judged = pulls[kept & self._seen]
        ratio = robust_sigma(np.diff(judged)) / 2**0.5 if len(judged) > 1 else 1.0
        series, pulls = replace(series, outliers=outliers), np.where(self._seen, pulls, np.nan)
        scales = self._row_scales[kept]
        return Cleaned(series.rows(kept), self._level, ratio, self._freedom, scales, pulls, kept)

    @property
    def _row_scales(self) -> Array:
        """What each row is divided by."""
        return np.ones(len(self._seen))

    def _refit(self, kept: Mask) -> tuple[Array, bool]:
        """The pulls, and whether whatever else is being fitted holds still."""
        return self._solve(kept, np.empty((len(kept), 0), np.bool_))[0], True

    def _mended(self) -> S:
        """With all its rows."""
        return self.series

    def _solve(self, kept: Mask, rescaled: Mask) -> tuple[Array, Array]:
        """Each row's residual in σ as if left out.

        Each column of `rescaled` marks rows whose scale is fitted. Their steps in ln come second.
        """
        series, scales = self.series, self._row_scales
        value = series.value / scales
        size = float(np.median(np.abs(value[self._seen]))) or 1.0
        weights = scales / series.error if series.error.all() else np.full(len(value), 20 / size)
        model = np.full(len(value), size) if self._model is None else self._model
        steps = rescaled * model[:, None]
        design = np.hstack([self._design, steps])
        design *= weights[:, None]
        stiffness = np.append(self._stiffness / size, np.ones(steps.shape[1]))
        normal = design[kept].T @ design[kept] + np.diag(stiffness**2)
        norms = np.outer(*[np.sqrt(normal.diagonal()) + 1e-150] * 2)
        inverse = np.linalg.pinv(normal / norms, 1e-13, hermitian=True) / norms
        coefficients = inverse @ ((value * weights * kept) @ design)
        leverage = np.einsum("ni,ni->n", design @ inverse, design)
        spread = np.sqrt(np.maximum(np.where(kept, 1 - leverage, 1 + leverage), 1e-6))
        own, scale_steps = np.split(coefficients, [self._design.shape[1]])
        self._model = self._design @ own
        orbital = self._design[:, self._orbital] @ own[self._orbital]
        self._level = float(np.mean(self._model - orbital))
        return (value * weights - design @ coefficients) / spread, scale_steps

    def _outliers(self, pulls: Array, limit: float) -> Mask:
        pulls = pulls - np.median(pulls[self._seen])
        # A scatter that is measured on few rows is itself uncertain.
        widened = -stdtrit(max(_MAD_EFFICIENCY * self._freedom, 1), ndtr(-limit))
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
