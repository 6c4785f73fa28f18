"""Figures against time: the data with the model, and the curves that the posterior implies."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from spider_infer.analysis.curves import Decomposition, decompose, observable_curves, series_curves
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import NOT_DETECTED, Summary
from spider_infer.arrays import Array
from spider_infer.physics import observables
from spider_infer.presentation import style
from spider_infer.presentation.marks import (
    DOTS,
    draw_band,
    draw_limits,
    draw_outliers,
    draw_points,
    longest,
    remark_on_longest,
    thinned,
)
from spider_infer.presentation.notation import with_unit
from spider_infer.presentation.timing_figure import timing_figure

_CURVE_POINTS = 400
_BAND_DRAWS = 500
#: As a share of the data's span.
_GAP = 0.03
_SYMBOLS = {observables.SEPARATION: "$r_S - a$", observables.QUADRUPOLE: "$Q - Q_0$"}


def fit_figure(posterior: Posterior, summary: Summary) -> Figure:
    detected = summary.verdict != NOT_DETECTED
    every = decompose(posterior, detected=detected)
    folds = any(fit.fold for fit in every)
    colours = {number: band.wavelength for number, band in posterior.light_curves.items()}
    shown = sorted(longest(posterior.problem.series), key=lambda n: colours.get(n, np.inf))
    figure = style.new_figure(11 if folds else 8, 3.6 * len(shown) + 0.7)
    if remark := remark_on_longest(len(every)):
        figure.supxlabel(remark, fontsize=10)
    for number, row in zip(shown, figure.subfigures(len(shown), squeeze=False)[:, 0], strict=True):
        panel = _draw_series(row, every[number])
        series = every[number].series
        mjd = np.linspace(series.mjd[0], series.mjd[-1], _CURVE_POINTS)
        curves, _ = series_curves(posterior, number, mjd, _BAND_DRAWS, detected=detected)
        if curves.any():
            draw_band(panel, mjd, curves)
        else:
            label = (
                "no signal"
                if series.observable in posterior.problem.tested_signals and summary.timing.is_used
                else "model"
            )
            panel.axhline(0, color=style.POSTERIOR, lw=1.3, zorder=4, label=label)
            for upper in summary.upper_limits:
                if upper.quantity.endswith(f"| in {series.label}") and not upper.excludes_nothing:
                    ends = -upper.limit, upper.limit
                    panel.axhspan(*ends, color=style.POSTERIOR, alpha=0.2, lw=0, label="95% limit")
        _draw_drift(panel, every[number])
        if series.outliers:
            draw_outliers(panel, *_outliers(posterior, every[number]))
        panel.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, ncols=5, fontsize=9)
    return figure


def bands_figure(posterior: Posterior, summary: Summary) -> Figure:
    signals = [posterior.signal(observable) for observable in observables.PHYSICAL.values()]
    shown = [s for s in signals if s and s.observable is not observables.PERIOD]
    if summary.verdict == NOT_DETECTED:
        # The data speak against ΔL, or against whatever else was fitted.
        absent = {series.observable for series in posterior.problem.series}
        shown = [s for s in shown if not (s.is_light or s.observable.name in absent)] or shown[:1]
    figure = style.new_figure(8, 1.9 * len(shown) + 1)
    mjd = np.linspace(*posterior.problem.timing.span, _CURVE_POINTS)
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for panel, signal in zip(panels, shown, strict=True):
        draw_band(panel, mjd, observable_curves(posterior, signal, mjd, _BAND_DRAWS))
        observable = signal.observable
        label = with_unit(_SYMBOLS.get(observable, observable.symbol), observable.unit)
        panel.set_ylabel(label, parse_math=observable in _SYMBOLS)
    panels[0].legend()
    panels[-1].set_xlabel(style.TIME_LABEL)
    return figure


def period_figure(posterior: Posterior, summary: Summary) -> Figure:
    problem = posterior.problem
    mjd = np.concatenate([series.mjd for series in problem.series])
    return timing_figure(problem.timing, mjd)


def _draw_drift(panel: Axes, fit: Decomposition) -> None:
    """On top of the signal. It is known only at the data, so its line breaks between seasons."""
    if not fit.drift.any():
        return
    some, _ = thinned(len(fit.drift))
    mjd, level = fit.series.mjd[some], (fit.signal + fit.drift)[some]
    gaps = np.flatnonzero(np.diff(mjd) > _GAP * np.ptp(mjd)) + 1
    line = np.insert(mjd, gaps, np.nan), np.insert(level, gaps, np.nan)
    panel.plot(*line, ".-", color=style.TRUTH, lw=0.9, ms=1.5, zorder=5, label="with the drift")


def _outliers(posterior: Posterior, fit: Decomposition) -> tuple[Array, Array]:
    """With the orbit and the offsets removed, as the row that is nearest in phase has them."""
    series, orbit = fit.series, posterior.problem.timing.orbit
    mjd, value = np.transpose(series.outliers)
    steady = fit.orbital + fit.nuisance
    phases = replace(series, mjd=mjd).phase(orbit), series.phase(orbit)
    return mjd, value - np.interp(*phases, steady, period=1)


def _draw_series(row: SubFigure, fit: Decomposition) -> Axes:
    """Gives the panel of the data."""
    series = fit.series
    cleaned, (some, remarks) = series.value - fit.model + fit.signal, thinned(len(series.mjd))
    mosaic = [["data", "fold"], ["pulls", "fold"]] if fit.fold else [["data"], ["pulls"]]
    widths = [2.2, 1][: len(mosaic[0])]
    panels = row.subplot_mosaic(mosaic, height_ratios=[3, 1], width_ratios=widths)  # type: ignore[arg-type]
    data = panels["data"]
    rows = np.arange(len(cleaned))[some]
    shown, limits = rows[~series.is_limit[rows]], rows[series.is_limit[rows]]
    value, error = cleaned[shown], fit.error[shown]
    draw_points(data, series.mjd[shown], value, value - error, value + error)
    draw_limits(data, series.mjd[limits], (cleaned - series.value + series.column("limit"))[limits])
    if fit.fold or fit.orbital.any():
        remarks.insert(0, "orbital terms removed")
    elif series.offset:
        remarks.insert(0, "offset removed")
    title = ", ".join([series.label, *remarks])
    data.set_title(title, fontsize=10, loc="left", pad=20, **style.LITERAL)
    data.set_ylabel(with_unit(series.definition.symbol, series.definition.unit), **style.LITERAL)
    data.tick_params(labelbottom=False)
    panels["pulls"].sharex(data)
    panels["pulls"].plot(series.mjd[shown], fit.pulls[shown], "o", **DOTS)
    panels["pulls"].axhline(0, color=style.POSTERIOR, lw=1)
    residual = "whitened\nresidual (σ)" if series.noise_model == "red" else "residual (σ)"
    panels["pulls"].locator_params("x", nbins=7)  # A night's dates are long.
    panels["pulls"].set(xlabel=style.TIME_LABEL, ylabel=residual)
    if fold := fit.fold:
        panel, grid = panels["fold"], np.linspace(0, 1, 200)
        folded = cleaned - fit.signal + fold.curve(fold.phase)
        panel.plot(fold.phase[shown], folded[shown], "o", **DOTS)
        panel.plot(grid, fold.curve(grid), color=style.POSTERIOR)
        panel.set(xlabel=fold.phase_label, xlim=(0, 1))
        panel.set_ylabel(data.get_ylabel(), **style.LITERAL)
        panel.set_title(fold.title, fontsize=10)
    return data
