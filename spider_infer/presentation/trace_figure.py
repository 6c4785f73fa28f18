"""The walkers' paths."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import Summary
from spider_infer.presentation import style
from spider_infer.presentation.parameter_axis import parameter_axes, sampled

_TRACED_WALKERS, _TRACED_STEPS = 16, 1000
#: In inches, for a tick and the space on each side of its number.
_LABEL_GAP = 0.15


def trace_figure(posterior: Posterior, summary: Summary, parameters: list[str] | None) -> Figure:
    axes = parameter_axes([(posterior, summary)], parameters or sampled([(posterior, summary)]))
    steps, walkers, _ = posterior.chain.shape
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
    traced = f"{min(_TRACED_WALKERS, walkers)} of {walkers} walkers"
    panels[-1].set_xlabel(f"stored step after burn-in: {traced}, and the median of all")
    return figure


def _align_labels(figure: Figure) -> None:
    """Once. `align_ylabels` would measure every panel's ticks for each panel, at each drawing."""
    numbers = [number for panel in figure.axes for number in panel.get_yticklabels()]
    widest = max(number.get_window_extent().width for number in numbers) / figure.dpi
    shift = ScaledTranslation(-widest - _LABEL_GAP, 0, figure.dpi_scale_trans)
    for panel in figure.axes:
        panel.yaxis.set_label_coords(0, 0.5, panel.transAxes + shift)
