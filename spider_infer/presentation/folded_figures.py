"""The light curves against orbital phase, in magnitudes, and the colours between them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spider_infer.analysis.curves import Decomposition, decompose
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import NOT_DETECTED, Summary
from spider_infer.arrays import Array
from spider_infer.linear.prediction import Terms
from spider_infer.model.components.orbital_phase import offset_of
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.physics.passband import LN_PER_MAG, magnitudes
from spider_infer.physics.visibility import SINES, harmonic_columns
from spider_infer.presentation import style
from spider_infer.presentation.marks import (
    DOTS,
    PHASE_LABEL,
    draw_band,
    draw_limits,
    draw_outliers,
    draw_points,
    longest,
    remark_on_longest,
    thinned,
)

_BAND_DRAWS, _MOST_COLUMNS = 500, 3
_GRID = np.linspace(0, 1, 241)
#: The share of its mean at which a curve's magnitudes stop.
_FAINTEST = 1e-4
_COLOUR_BINS = 16
#: A bin's colour is shown if it is known to this many magnitudes.
_USEFUL_ERROR = 0.3
_SYSTEMS = {"ab": "AB", "vega": "Vega"}


@dataclass(frozen=True)
class _Fold:
    """One band, with its slow signal and its offsets removed."""

    band: LightCurve
    fit: Decomposition
    posterior: Posterior
    terms: Terms

    @property
    def offset(self) -> float:
        every = self.posterior.problem.series
        return float(offset_of(self.band, every, self.posterior.medians))

    @property
    def phase(self) -> Array:
        return (self.band.phase(self.posterior.problem.timing.orbit) + self.offset) % 1

    @property
    def flux(self) -> Array:
        return self.band.value - self.fit.signal - self.fit.nuisance

    def magnitudes(self, flux: Array) -> Array:
        return magnitudes(np.maximum(flux, _FAINTEST), self.band.unit_magnitude)

    def curves(self, phase: Array) -> tuple[Array, Array]:
        """Draws of the star's flux, without its departures and with them."""
        exposure, period = self.band.exposure, self.posterior.problem.timing.orbit.period
        smear = 0.0 if exposure is None else float(np.median(exposure)) / period
        columns, terms = harmonic_columns(phase - self.offset, smear), self.terms
        star, error = (
            found[:, : SINES.stop] @ columns.T for found in (terms.fast, terms.departure)
        )
        return star, star + error

    def binned(self) -> tuple[Array, Array]:
        """At the middle of each bin of phase, the magnitude that the data show, and its error."""
        bins, weights = (self.phase * _COLOUR_BINS).astype(int) % _COLOUR_BINS, self.fit.error**-2
        # Each bin scales the model, so that the curve's slope within it does not matter.
        model = self.fit.orbital
        seen, expected = (
            np.bincount(bins, weights * model * y, _COLOUR_BINS) for y in (self.flux, model)
        )
        middles = np.median(self.curves((np.arange(_COLOUR_BINS) + 0.5) / _COLOUR_BINS)[1], axis=0)
        with np.errstate(all="ignore"):
            errors = np.where(seen > 0, np.sqrt(expected) / seen / LN_PER_MAG, np.inf)
            return self.magnitudes(middles * seen / expected), errors


def folded_figure(posterior: Posterior, summary: Summary) -> Figure:
    folds = _longest_folds(every := _folds(posterior, summary))
    columns = min(len(folds), _MOST_COLUMNS)
    rows = -(-len(folds) // columns)
    figure = style.new_figure(max(4.2 * columns, 7), 4.2 * rows + 0.9)
    grid = figure.add_gridspec(rows, columns)
    for place, fold in enumerate(folds):
        cell = grid[divmod(place, columns)].subgridspec(2, 1, height_ratios=[3, 1])
        top = figure.add_subplot(cell[0])
        _draw_fold(top, figure.add_subplot(cell[1], sharex=top), fold)
    style.add_key(figure, title=remark_on_longest(len(every)))
    return figure


def colours_figure(posterior: Posterior, summary: Summary) -> Figure:
    """Between neighbours in wavelength. Of several series in one band, it takes the longest."""
    by_length = sorted(_folds(posterior, summary), key=lambda fold: len(fold.flux))
    distinct = {fold.band.wavelength: fold for fold in by_length}
    pairs = list(
        pairwise(_longest_folds([distinct[wavelength] for wavelength in sorted(distinct)]))
    )
    figure = style.new_figure(7, 2.4 * len(pairs) + 1.5)
    panels = figure.subplots(len(pairs), sharex=True, squeeze=False)[:, 0]
    for panel, pair in zip(panels, pairs, strict=True):
        _draw_colour(panel, *pair)
    panels[-1].set(xlabel=PHASE_LABEL, xlim=(0, 1))
    style.add_key(figure, title=remark_on_longest(len(distinct)))
    return figure


def _folds(posterior: Posterior, summary: Summary) -> list[_Fold]:
    """From blue to red."""
    every = decompose(posterior, detected=summary.verdict != NOT_DETECTED)
    terms, bands = posterior.terms(_BAND_DRAWS), posterior.light_curves
    folds = [_Fold(band, every[n], posterior, terms[n]) for n, band in bands.items()]
    return sorted(folds, key=lambda fold: fold.band.wavelength)


def _longest_folds(folds: list[_Fold]) -> list[_Fold]:
    return [folds[n] for n in longest([fold.band for fold in folds])]


def _draw_fold(top: Axes, bottom: Axes, fold: _Fold) -> None:
    fit, series, orbit = fold.fit, fold.band, fold.posterior.problem.timing.orbit
    some, remark = thinned(len(series.mjd))
    rows = np.arange(len(series.mjd))[some]
    shown, missed = rows[~series.is_limit[rows]], rows[series.is_limit[rows]]
    bounds = fold.magnitudes((fold.flux - series.value + series.column("limit"))[missed])
    draw_limits(top, fold.phase[missed], bounds)
    phase, flux, error = fold.phase[shown], fold.flux[shown], fit.error[shown]
    seen = flux > error
    middle, bright, faint = (fold.magnitudes((flux + k * error)[seen]) for k in (0, 1, -1))
    draw_points(top, phase[seen], middle, bright, faint)
    limits = fold.magnitudes((np.maximum(flux, 0) + 2 * error)[~seen])
    if limits.size:
        top.plot(phase[~seen], limits, "v", label="under 1σ: its 2σ limit", **DOTS)
    star, whole = map(fold.magnitudes, fold.curves(_GRID))
    _draw_model(top, star, whole, np.concatenate([middle, limits, bounds]))
    if series.outliers:
        mjd, value = np.transpose(series.outliers)
        at = orbit.node_phase(mjd, steady=series.extrapolated) + fold.offset
        draw_outliers(top, at % 1, fold.magnitudes(value - np.interp(mjd, series.mjd, fit.signal)))
    top.invert_yaxis()
    remarks = ["slow signal removed", *remark] if fit.signal.any() else remark
    top.set_title(", ".join([series.label, *remarks]), fontsize=10, loc="left", **style.LITERAL)
    scale = series.calibration and f"{_SYSTEMS[series.calibration.system]} magnitude"
    top.set(ylabel=scale or "magnitude from the mean flux", xlim=(0, 1))
    top.tick_params(labelbottom=False)
    bottom.plot(phase, ((series.value - fit.model) / fit.error)[shown], "o", **DOTS)
    bottom.axhline(0, color=style.POSTERIOR, lw=1)
    bottom.set(xlabel=PHASE_LABEL, ylabel="residual (σ)")


def _draw_colour(panel: Axes, blue: _Fold, red: _Fold) -> None:
    bands = blue.band, red.band
    is_absolute = all(series.calibration for series in bands)
    zero = 0.0 if is_absolute else bands[0].unit_magnitude - bands[1].unit_magnitude
    (first, first_error), (second, second_error) = blue.binned(), red.binned()
    colour, error = first - second - zero, np.hypot(first_error, second_error)
    middles, known = (np.arange(_COLOUR_BINS) + 0.5) / _COLOUR_BINS, error < _USEFUL_ERROR
    marks: dict[str, Any] = {"color": style.DATA, "ms": 4, "label": "data, in bins of phase"}
    panel.errorbar(middles[known], colour[known], error[known], fmt="o", lw=0.8, zorder=6, **marks)
    curves = zip(blue.curves(_GRID), red.curves(_GRID), strict=True)
    star, whole = (
        blue.magnitudes(in_blue) - red.magnitudes(in_red) - zero for in_blue, in_red in curves
    )
    _draw_model(panel, star, whole, colour[known])
    panel.invert_yaxis()
    name = " − ".join(series.band or series.label for series in bands)
    panel.set_title(f"{name}: bluer is up", fontsize=10, loc="left", **style.LITERAL)
    panel.set_ylabel("colour (mag)" if is_absolute else "change of colour (mag)")


def _draw_model(panel: Axes, star: Array, whole: Array, data: Array) -> None:
    """A band may reach down to no light, so it may at most treble the range."""
    draw_band(panel, _GRID, whole)
    alone = np.median(star, axis=0)
    if (star != whole).any():
        label = "without the departures"
        panel.plot(_GRID, alone, "--", color=style.TRUTH, lw=1, zorder=5, label=label)
    shown = np.concatenate([data, alone, np.median(whole, axis=0)])
    band, reach = np.quantile(whole, [0.025, 0.975], axis=0), np.ptp(shown)
    shown = np.append(shown, np.clip(band, shown.min() - reach, shown.max() + reach))
    margin = 0.06 * np.ptp(shown) + 1e-3
    panel.set_ylim(shown.min() - margin, shown.max() + margin)
