"""Figures of the parameters: the walkers and the mass–radius plane."""

from functools import partial

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import Summary
from spider_infer.arrays import Real
from spider_infer.physics import binary
from spider_infer.presentation import style
from spider_infer.presentation.parameter_axis import parameter_axes

_TRACED_WALKERS, _TRACED_STEPS = 16, 1000
#: In inches, for a tick and the space on each side of its number.
_LABEL_GAP = 0.15


def trace_figure(posterior: Posterior, summary: Summary) -> Figure:
    axes, (steps, walkers, _) = parameter_axes([(posterior, summary)]), posterior.chain.shape
    figure = style.new_figure(8, 1.25 * len(axes) + 1.2)
    panels = figure.subplots(len(axes), sharex=True, squeeze=False)[:, 0]
    shown = np.arange(0, steps, 1 + steps // _TRACED_STEPS)
    for panel, axis in zip(panels, axes, strict=True):
        walks = axis.samples(posterior).reshape(steps, walkers)[shown]
        lines = [np.column_stack([shown, walk]) for walk in walks.T[:_TRACED_WALKERS]]
        panel.add_collection(LineCollection(lines, color=style.POSTERIOR, alpha=0.3, lw=0.6))
        panel.plot(shown, np.median(walks, axis=1), color=style.DATA)
        panel.set_ylabel(axis.label)
        panel.locator_params("y", nbins=4)
        panel.xaxis.set_visible(panel is panels[-1])
    _align_labels(figure)
    panels[-1].set_xlabel(
        f"stored step after burn-in: {_TRACED_WALKERS} of {walkers} walkers, and the median of all"
    )
    return figure


def _align_labels(figure: Figure) -> None:
    """Once. `align_ylabels` would measure every panel's ticks for each panel, at each drawing."""
    numbers = [number for panel in figure.axes for number in panel.get_yticklabels()]
    widest = max(number.get_window_extent().width for number in numbers) / figure.dpi
    shift = ScaledTranslation(-widest - _LABEL_GAP, 0, figure.dpi_scale_trans)
    for panel in figure.axes:
        panel.yaxis.set_label_coords(0, 0.5, panel.transAxes + shift)


def mass_radius_figure(posterior: Posterior, summary: Summary) -> Figure:
    figure = style.new_figure(7, 5.2)
    panel, draws = figure.subplots(), posterior.draws()
    prior: dict[str, Real] = {**posterior.fixed, **posterior.prior}
    for values, colour, label in (
        (prior, style.PRIOR, "prior"),
        (draws, style.POSTERIOR, "posterior"),
    ):
        x, y = np.broadcast_arrays(values["m_c"], values["R_c"])
        panel.scatter(x, y, s=4, color=colour, alpha=0.4, lw=0, label=label)
    panel.set(xscale="log", yscale="log", xlabel=r"$m_\mathrm{c}$ ($M_\odot$)")
    panel.set_ylabel(r"$R_\mathrm{c}$ ($R_\odot$)")
    m_p, m_c = posterior.medians["m_p"], np.geomspace(*panel.get_xlim(), 100)
    lobe = binary.completed({"m_p": m_p, "m_c": m_c, "fill": 1.0}, posterior.period)["R_c"]
    panel.plot(m_c, lobe, color=style.DATA, label=rf"Roche lobe, $m_\mathrm{{p}}$ = {m_p:.2f}")
    panel.set_xlim(m_c[0], m_c[-1])
    if {"m_c", "R_c"} <= (truth := summary.truth or {}).keys():
        # A ring, so that it hides no narrow posterior.
        (ring,) = panel.plot(truth["m_c"], truth["R_c"], "o", color=style.TRUTH, label="truth")
        ring.set(mfc="none", ms=11, mew=1.5)
    for ticks, (low, high) in ((panel.xaxis, panel.get_xlim()), (panel.yaxis, panel.get_ylim())):
        # Labels crowd at the top of each decade.
        digits = "123456789" if high < 4 * low else "2346" if high < 20 * low else "25"
        ticks.set_major_formatter("{x:g}")
        ticks.set_minor_formatter(partial(_minor_label, digits))
    panel.legend(loc="lower right", markerscale=1.5, scatterpoints=3, frameon=True)
    return figure


def _minor_label(digits: str, value: float, _position: int) -> str:
    return f"{value:g}" if f"{value:e}"[0] in digits else ""
