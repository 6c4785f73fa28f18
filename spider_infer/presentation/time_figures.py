"""Figures against time: the data with the model, and the curves that the posterior implies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from spider_infer.analysis.best_fit import median_noise
from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array
from spider_infer.model.noise import Noise
from spider_infer.model.series import Series, least_squares, orbital_harmonics
from spider_infer.physics import observables
from spider_infer.presentation import style
from spider_infer.presentation.notation import with_unit

_MAX_POINTS = 5000
_CURVE_POINTS = 400
_BAND_DRAWS = 500
_SYMBOLS = {observables.SEPARATION: "$r_S - a$", observables.QUADRUPOLE: "$Q - Q_0$"}


def fit_figure(posterior: Posterior, summary: Mapping[str, Any]) -> Figure:
    series = posterior.problem.series
    figure = style.new_figure(
        11 if any(s.harmonics for s in series) else 8, 3.6 * len(series) + 0.7
    )
    rows = figure.subfigures(len(series), squeeze=False)[:, 0]
    for row, one, described in zip(rows, series, summary["data"], strict=True):
        _draw_series(row, posterior, one, median_noise(described["noise_parameters"]))
    style.add_headline(figure, summary)
    return figure


def bands_figure(posterior: Posterior, summary: Mapping[str, Any]) -> Figure:
    timing = posterior.problem.timing
    signals = [posterior.signal(observable) for observable in observables.PHYSICAL.values()]
    shown = [s for s in signals if s and s.observable is not observables.PERIOD]
    figure = style.new_figure(8, 1.9 * len(shown) + 1)
    mjd, draws = np.linspace(*timing.span, _CURVE_POINTS), posterior.draws(_BAND_DRAWS)
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for panel, signal in zip(panels, shown, strict=True):
        _draw_band(panel, mjd, signal.predict(timing.orbit.delta_period(mjd), draws))
        observable = signal.observable
        panel.set_ylabel(with_unit(_SYMBOLS.get(observable, observable.symbol), observable.unit))
    panels[0].legend(frameon=False)
    panels[-1].set_xlabel(style.TIME_LABEL)
    style.add_headline(figure, summary)
    return figure


def _draw_band(panel: Axes, mjd: Array, curves: Array) -> None:
    low, inner_low, median, inner_high, high = np.quantile(
        np.atleast_2d(curves), [0.025, 0.16, 0.5, 0.84, 0.975], axis=0
    )
    for limits in ((low, high), (inner_low, inner_high)):
        panel.fill_between(mjd, *limits, color=style.POSTERIOR, alpha=0.25, lw=0, zorder=3)
    panel.plot(mjd, median, color=style.POSTERIOR, lw=1.3, zorder=4, label="model (68%, 95%)")


def _draw_series(row: SubFigure, posterior: Posterior, series: Series, noise: Noise) -> None:
    orbit = posterior.problem.timing.orbit
    signal = series.signal(orbit, posterior.problem.settings.model.spin)
    amplitudes = np.atleast_2d(series.amplitudes(signal, posterior.draws(_BAND_DRAWS)))
    model = signal.curves(orbit.delta_period(series.mjd)) @ amplitudes.mean(axis=0)
    terms = series.nuisance(orbit)
    whitened, _ = noise.whiten(
        series.mjd, series.error, np.column_stack([terms, series.value - model])
    )
    coefficients = least_squares(whitened[:, :-1], whitened[:, -1], np.ones(len(model)))
    pulls = whitened[:, -1] - whitened[:, :-1] @ coefficients
    cleaned, error = series.value - terms @ coefficients, np.hypot(series.error, noise.jitter)

    every = 1 + (len(model) - 1) // _MAX_POINTS
    shown = slice(None, None, every)
    mosaic = [["data", "fold"], ["pulls", "fold"]] if series.harmonics else [["data"], ["pulls"]]
    widths = [2.2, 1][: len(mosaic[0])]
    panels = row.subplot_mosaic(mosaic, height_ratios=[3, 1], width_ratios=widths)  # type: ignore[arg-type]
    dots: dict[str, Any] = {"color": style.DATA, "ms": 2, "alpha": 0.5, "rasterized": True}
    panels["data"].errorbar(
        series.mjd[shown], cleaned[shown], error[shown], fmt="o", lw=0.5, **dots
    )
    mjd = np.linspace(series.mjd[0], series.mjd[-1], _CURVE_POINTS)
    _draw_band(panels["data"], mjd, amplitudes @ signal.curves(orbit.delta_period(mjd)).T)
    remarks = ["orbital terms removed"] if series.harmonics else ["offset removed"] * series.offset
    remarks += [f"1 point in {every} shown"] * (every > 1)
    title = ", ".join([series.label, *remarks])
    panels["data"].set_title(title, fontsize=10, loc="left", **style.LITERAL)
    panels["data"].set_ylabel(with_unit(signal.observable.symbol, signal.observable.unit))
    panels["data"].tick_params(labelbottom=False)
    panels["data"].legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    panels["pulls"].sharex(panels["data"])
    panels["pulls"].plot(series.mjd[shown], pulls[shown], "o", **dots)
    panels["pulls"].axhline(0, color=style.POSTERIOR, lw=1)
    residual = "whitened\nresidual (σ)" if noise.red_amplitude else "residual (σ)"
    panels["pulls"].set(xlabel=style.TIME_LABEL, ylabel=residual)
    if series.harmonics:
        orbital, phase = coefficients[-2 * series.harmonics :], np.linspace(0, 1, 200)
        folded = cleaned - model + terms[:, -len(orbital) :] @ orbital
        panels["fold"].plot(orbit.phase(series.mjd[shown]) % 1, folded[shown], "o", **dots)
        curve = orbital_harmonics(phase, series.harmonics) @ orbital
        panels["fold"].plot(phase, curve, color=style.POSTERIOR)
        panels["fold"].set(xlabel="orbital phase from the timing epoch", ylabel="ΔF/F", xlim=(0, 1))
        panels["fold"].set_title("folded, signal removed", fontsize=10)
