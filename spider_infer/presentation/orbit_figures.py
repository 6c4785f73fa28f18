"""Figures of the Roche model: the folded light curves, and the star itself."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from spider_infer.analysis.curves import Decomposition, decompose
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import NOT_DETECTED, Summary
from spider_infer.arrays import Array
from spider_infer.linear.prediction import Terms
from spider_infer.model.components.orbital_curve import SINES, harmonic_columns
from spider_infer.model.components.orbital_phase import offset_of
from spider_infer.physics import roche
from spider_infer.physics.light_curve import fourth_powers
from spider_infer.presentation import style
from spider_infer.presentation.marks import DOTS, draw_band, draw_outliers, thinned

_BAND_DRAWS, _RINGS = 500, 48
_MOST_COLUMNS = 3
_VIEWS = {0.0: "side", 0.25: "night side", 0.5: "other side", 0.75: "day side"}


def folded_figure(posterior: Posterior, summary: Summary) -> Figure:
    every = decompose(posterior, detected=summary.verdict != NOT_DETECTED)
    bands = {number: fit for number, fit in enumerate(every) if fit.series.wavelength}
    columns = min(len(bands), _MOST_COLUMNS)
    rows = -(-len(bands) // columns)
    figure = style.new_figure(max(4.2 * columns, 7), 4.2 * rows + 0.9)
    grid, terms = figure.add_gridspec(rows, columns), posterior.terms(_BAND_DRAWS, drawn=True)
    for place, (number, fit) in enumerate(bands.items()):
        cell = grid[divmod(place, columns)].subgridspec(2, 1, height_ratios=[3, 1])
        top = figure.add_subplot(cell[0])
        _draw_fold(top, figure.add_subplot(cell[1], sharex=top), posterior, fit, terms[number])
    style.add_key(figure)
    return figure


def _draw_fold(
    top: Axes, bottom: Axes, posterior: Posterior, fit: Decomposition, terms: Terms
) -> None:
    series, orbit = fit.series, posterior.problem.timing.orbit
    offset = offset_of(series, posterior.problem.series, posterior.medians)
    phase, (shown, remark) = (series.phase(orbit) + offset) % 1, thinned(len(series.mjd))
    flux = series.value - fit.signal - fit.nuisance
    top.errorbar(phase[shown], flux[shown], fit.error[shown], fmt="o", lw=0.5, **DOTS)
    grid = np.linspace(0, 1, 241)
    smear = 0.0 if series.exposure is None else float(np.median(series.exposure)) / orbit.period
    columns = harmonic_columns(grid - offset, smear)
    star, error = (found[:, : SINES.stop] @ columns.T for found in (terms.fast, terms.departure))
    draw_band(top, grid, star + error)
    if error.any():
        alone, label = np.median(star, axis=0), "without the model error"
        top.plot(grid, alone, "--", color=style.TRUTH, lw=1, zorder=5, label=label)
    if series.outliers:
        mjd, value = np.transpose(series.outliers)
        at = orbit.node_phase(mjd, steady=series.extrapolated) + offset
        draw_outliers(top, at % 1, value - np.interp(mjd, series.mjd, fit.signal))
    remarks = ["slow signal removed"] * bool(fit.signal.any()) + remark
    top.set_title(", ".join([series.label, *remarks]), fontsize=10, loc="left", **style.LITERAL)
    top.set(ylabel="flux / mean", xlim=(0, 1))
    top.tick_params(labelbottom=False)
    bottom.plot(phase[shown], ((series.value - fit.model) / fit.error)[shown], "o", **DOTS)
    bottom.axhline(0, color=style.POSTERIOR, lw=1)
    bottom.set(xlabel="orbital phase from the ascending node", ylabel="residual (σ)")


def star_figure(posterior: Posterior, summary: Summary) -> Figure:
    # The medians of several modes together would be no star that fits.
    main = summary.modes[0].parameters if summary.modes else {}
    star = posterior.medians | {name: found.median for name, found in main.items()}
    corners, normal, surface = roche.fine_mesh(star["mass_ratio"], star["R_c"] / star["a"], _RINGS)
    heat = np.array([[star["T_eff"]], [star["T_irr"]]])
    darkening = posterior.problem.settings.model.gravity_darkening
    temperature = np.add(*fourth_powers(surface, heat[0], heat[1], darkening))[0] ** 0.25
    figure, scale = style.new_figure(11, 3.7), Normalize(temperature.min(), temperature.max())
    panels, reach = figure.subplots(1, len(_VIEWS), sharey=True), 1.1 * star["a"] * corners.max()
    for panel, (phase, side) in zip(panels, _VIEWS.items(), strict=True):
        toward, right, up = _view(phase, star["cos_i"])
        sky = star["a"] * np.einsum("ji,iab->abj", np.array([right, up]), corners)
        facets = np.stack([sky[:-1, :-1], sky[1:, :-1], sky[1:, 1:], sky[:-1, 1:]], axis=2)
        seen = toward @ normal.reshape(3, -1) > 0
        drawn = PolyCollection(list(facets.reshape(-1, 4, 2)[seen]), cmap="inferno", norm=scale)
        drawn.set(array=temperature[seen], edgecolor="face", linewidth=0.3, rasterized=True)
        panel.add_collection(drawn)
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="R☉")
        panel.set_title(f"phase {phase:g}: {side}", fontsize=10)
    panels[0].set_ylabel("R☉")
    figure.colorbar(drawn, ax=panels, label="temperature (K)", shrink=0.8, pad=0.015)
    return figure


def _view(phase: float, cos_i: float) -> tuple[Array, Array, Array]:
    """Unit vectors toward the observer, and right and up on the sky."""
    sine, cosine = np.sin(2 * np.pi * phase), np.cos(2 * np.pi * phase)
    sin_i = np.sqrt(1 - cos_i**2)
    toward, right = np.array([-sin_i * sine, -sin_i * cosine, cos_i]), np.array([cosine, -sine, 0])
    return toward, right, np.cross(toward, right)
