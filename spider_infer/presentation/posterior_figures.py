"""Figures of the parameters: the corner plot, the walkers and the mass–radius plane."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spider_infer.analysis import statement
from spider_infer.analysis.information import prior_cdf
from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array
from spider_infer.physics import binary
from spider_infer.presentation import style
from spider_infer.presentation.notation import TEX_NAMES, estimate, tex_unit

_BINS = 30
_MAX_DRAWS = 40_000
_TRACED_WALKERS, _TRACED_STEPS = 16, 1000


class _Axis:
    """One parameter as plotted: in log₁₀ if it is a shear that spans decades."""

    def __init__(self, name: str, posterior: Posterior, summary: Mapping[str, Any]) -> None:
        self.name, self.found = name, summary["parameters"][name]
        samples, prior = posterior.samples[name], posterior.prior[name]
        positive = name == "shear" and min(samples.min(), prior.min()) > 0
        self.logarithmic = positive and self.found["q95"] > 5 * self.found["q05"]
        self.samples, self.prior = self.scaled(samples), self.scaled(prior)
        truth = (summary["truth"] or {}).get(name)
        usable = truth is not None and (truth > 0 or not self.logarithmic)
        self.truth = float(self.scaled(np.array(truth))) if usable else None
        low, high = np.quantile(self.samples, [0.001, 0.997])
        if self.truth is not None and 2 * low - high < self.truth < 2 * high - low:
            low, high = min(low, self.truth), max(high, self.truth)
        margin = max(0.04 * (high - low), 1e-11 * abs(high))
        self.range = (low - margin, high + margin)

    def scaled(self, values: Array) -> Array:
        return np.log10(values) if self.logarithmic else values

    @property
    def label(self) -> str:
        if self.logarithmic:
            return rf"$\log_{{10}}({TEX_NAMES[self.name]})$"
        unit = tex_unit(self.found["unit"])
        return f"${TEX_NAMES[self.name]}$" + (f" (${unit}$)" if unit else "")


def _axes(posterior: Posterior, summary: Mapping[str, Any]) -> list[_Axis]:
    shown = {"m_c", "R_c", "a", *posterior.problem.space.free}
    return [_Axis(name, posterior, summary) for name in posterior.names if name in shown]


def corner_figure(posterior: Posterior, summary: Mapping[str, Any]) -> Figure:
    # corner imports ArviZ if it is installed, which announces its own plans.
    with warnings.catch_warnings(action="ignore"):
        import corner

    axes = _axes(posterior, summary)
    side = max(1.75 * len(axes) + 1, 6.5)
    figure = Figure(figsize=(side, side))
    samples = np.stack([axis.samples for axis in axes], axis=1)[-_MAX_DRAWS:]
    corner.corner(
        samples,
        fig=figure,
        bins=_BINS,
        range=[axis.range for axis in axes],
        labels=[axis.label for axis in axes],
        # corner cannot mark a truth in a single panel.
        truths=[axis.truth for axis in axes] if len(axes) > 1 else None,
        truth_color=style.TRUTH,
        color=style.POSTERIOR,
        levels=(0.68, 0.95),
        smooth=0.8,
        fill_contours=True,
        plot_datapoints=False,
        max_n_ticks=4,
        labelpad=0.08,
        quiet=True,
    )
    grid = np.array(figure.axes).reshape(len(axes), len(axes))
    for panel, axis in zip(grid.diagonal(), axes, strict=True):
        edges = np.linspace(*axis.range, _BINS + 1)
        expected = len(samples) * np.diff(prior_cdf(axis.prior, edges))
        panel.stairs(expected, edges, color=style.PRIOR, fill=True, alpha=0.35, zorder=0)
        panel.set_ylim(0, max(panel.get_ylim()[1], 1.1 * np.median(expected)))
        if len(axes) == 1 and axis.truth is not None:
            panel.axvline(axis.truth, color=style.TRUTH)
        title = f"${TEX_NAMES[axis.name]}$"
        if summary["verdict"] != statement.NOT_DETECTED:
            title = f"${TEX_NAMES[axis.name]} = {estimate(axis.found).tex()}$"
        panel.set_title(f"{title}\n{axis.found['constraint']}", fontsize=9.5)
    for panel in figure.axes:
        for ticks in (panel.xaxis, panel.yaxis):
            if hasattr(formatter := ticks.get_major_formatter(), "set_useOffset"):
                formatter.set_useOffset(False)
    key = {"posterior (68%, 95%)": style.POSTERIOR, "prior": style.PRIOR}
    if summary["truth"]:
        key["truth"] = style.TRUTH
    handles = [Line2D([], [], color=colour, linewidth=3) for colour in key.values()]
    figure.legend(handles, key, loc="upper right", bbox_to_anchor=(0.98, 0.89), frameon=False)
    top = 1 - (1.4 if len(axes) == 1 else 0.6) / side
    figure.subplots_adjust(left=1.05 / side, bottom=1.05 / side, right=0.97, top=top)
    style.add_headline(figure, summary, x=0.98, y=0.98, ha="right")
    return figure


def trace_figure(posterior: Posterior, summary: Mapping[str, Any]) -> Figure:
    axes, (steps, walkers, _) = _axes(posterior, summary), posterior.chain.shape
    figure = style.new_figure(8, 1.25 * len(axes) + 1.2)
    panels = figure.subplots(len(axes), sharex=True, squeeze=False)[:, 0]
    shown = np.arange(0, steps, 1 + steps // _TRACED_STEPS)
    for panel, axis in zip(panels, axes, strict=True):
        walks = axis.samples.reshape(steps, walkers)[shown]
        panel.plot(shown, walks[:, :_TRACED_WALKERS], color=style.POSTERIOR, alpha=0.3, lw=0.6)
        panel.plot(shown, np.median(walks, axis=1), color=style.DATA)
        panel.set_ylabel(axis.label)
    panels[-1].set_xlabel(
        f"stored step after burn-in: {_TRACED_WALKERS} of {walkers} walkers, and the median of all"
    )
    style.add_headline(figure, summary)
    return figure


def mass_radius_figure(posterior: Posterior, summary: Mapping[str, Any]) -> Figure:
    figure = style.new_figure(7, 5.2)
    panel, draws, space = figure.subplots(), posterior.draws(), posterior.problem.space
    for values, colour, label in (
        (space.constants | posterior.prior, style.PRIOR, "prior"),
        (draws, style.POSTERIOR, "posterior"),
    ):
        x, y = np.broadcast_arrays(values["m_c"], values["R_c"])
        panel.scatter(x, y, s=4, color=colour, alpha=0.4, lw=0, label=label, rasterized=True)
    panel.set(xscale="log", yscale="log", xlabel=r"$m_\mathrm{c}$ ($M_\odot$)")
    panel.set_ylabel(r"$R_\mathrm{c}$ ($R_\odot$)")
    m_p, m_c = posterior.medians["m_p"], np.geomspace(*panel.get_xlim(), 100)
    lobe = binary.roche_radius(binary.separation(m_p + m_c, space.period), m_c / m_p)
    panel.plot(m_c, lobe, color=style.DATA, label=rf"Roche lobe, $m_\mathrm{{p}}$ = {m_p:.2f}")
    panel.set_xlim(m_c[0], m_c[-1])
    if {"m_c", "R_c"} <= (truth := summary["truth"] or {}).keys():
        panel.plot(truth["m_c"], truth["R_c"], "X", color=style.TRUTH, ms=8, label="truth")
    for ticks, (low, high) in ((panel.xaxis, panel.get_xlim()), (panel.yaxis, panel.get_ylim())):
        digits = "123456789" if high < 12 * low else "25"
        ticks.set_major_formatter("{x:g}")
        ticks.set_minor_formatter(partial(_minor_label, digits))
    panel.legend(loc="lower right", markerscale=1.5, scatterpoints=3)
    style.add_headline(figure, summary)
    return figure


def _minor_label(digits: str, value: float, _position: int) -> str:
    return f"{value:g}" if f"{value:e}"[0] in digits else ""
