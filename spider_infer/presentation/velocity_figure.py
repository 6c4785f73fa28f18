"""The velocities against orbital phase, beside those of the star's centre of mass."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spider_infer.analysis.curves import Decomposition, decompose
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import Summary
from spider_infer.arrays import Array
from spider_infer.model.components.orbital_phase import offset_of
from spider_infer.model.kinds.velocities.line_velocity import HARMONICS
from spider_infer.model.kinds.velocities.velocity_curve import velocity_curves_in
from spider_infer.physics.visibility import harmonic_columns, shifted
from spider_infer.presentation import style
from spider_infer.presentation.marks import PHASE_LABEL, draw_band, thinned

_BAND_DRAWS, _MOST_NAMED = 500, 5
_GRID = np.linspace(0, 1, 241)
_COLOURS = (style.DATA, *style.OVERLAID[2:])


def velocity_figure(posterior: Posterior, summary: Summary) -> Figure:
    """Each set of lines has a column. Its lower panel leaves only the centre of light's part."""
    fits, by_lines = decompose(posterior, detected=False), dict[str, list[int]]()
    for number, curve in velocity_curves_in(posterior.problem.series).items():
        by_lines.setdefault(curve.lines, []).append(number)
    figure = style.new_figure(max(5 * len(by_lines), 7), 7.2)
    panels = figure.subplots(
        3, len(by_lines), sharex=True, sharey="row", squeeze=False, height_ratios=[3, 2, 1]
    )
    colours, K_c = cycle(_COLOURS), posterior.medians["K_c"]
    for (lines, numbers), column in zip(by_lines.items(), panels.T, strict=True):
        _draw_model(column, posterior, numbers[0])
        for number in numbers:
            phase = _phase(posterior, fits[number])
            _draw_rows(column, fits[number], phase, K_c, next(colours), len(numbers) <= _MOST_NAMED)
        column[0].set_title(f"{lines} lines", fontsize=10, loc="left")
        column[2].axhline(0, color=style.POSTERIOR, lw=1)
        column[2].set(xlabel=PHASE_LABEL, xlim=(0, 1))
    labels = "velocity less γ (km/s)", "less the centre\nof mass's (km/s)", "residual (σ)"
    for panel, label in zip(panels[:, 0], labels, strict=True):
        panel.set_ylabel(label)
    style.add_key(figure)
    for text in figure.legends[0].get_texts():
        text.set(**style.LITERAL)
    return figure


def _centre_of_mass(K_c: float, phase: Array) -> Array:
    return -K_c * np.cos(2 * np.pi * phase)


def _phase(posterior: Posterior, fit: Decomposition) -> Array:
    problem = posterior.problem
    offset = offset_of(fit.series, problem.series, posterior.medians)
    return (fit.series.phase(problem.timing.orbit) + offset) % 1


def _draw_model(column: list[Axes], posterior: Posterior, number: int) -> None:
    """Each draw is set against its own centre of mass, at its own phase."""
    every, stars = posterior.problem.series, posterior.stars(_BAND_DRAWS)
    terms = posterior.terms(_BAND_DRAWS)[number].fast
    terms = shifted(terms, -offset_of(every[number], every, stars))
    curves = terms @ harmonic_columns(_GRID, 0.0, HARMONICS).T
    own_centres = np.multiply.outer(stars["K_c"], _centre_of_mass(1.0, _GRID))
    centre = _centre_of_mass(posterior.medians["K_c"], _GRID)
    for panel, less, level in zip(
        column, (0 * curves, own_centres), (centre, 0 * centre), strict=False
    ):
        draw_band(panel, _GRID, curves - less, "centre of light (68%, 95%)")
        panel.plot(_GRID, level, "--", color=style.TRUTH, lw=1, zorder=5, label="centre of mass")


def _draw_rows(
    column: list[Axes], fit: Decomposition, phase: Array, K_c: float, colour: str, named: bool
) -> None:
    (some, remarks), velocity = thinned(len(phase)), fit.series.value - fit.nuisance
    marks: dict[str, Any] = {"color": colour, "ms": 3 if len(phase) < 300 else 1.5, "alpha": 0.8}
    # Matplotlib hides a label that starts with an underscore.
    label = ", ".join([f" {fit.series.label:.40}", *remarks]) if named else None
    for panel, y in zip(column, (velocity, velocity - _centre_of_mass(K_c, phase)), strict=False):
        panel.errorbar(phase[some], y[some], fit.error[some], fmt="o", lw=0.6, label=label, **marks)
    column[2].plot(phase[some], ((fit.series.value - fit.model) / fit.error)[some], "o", **marks)
