"""Corner plots, of one posterior or of several overlaid."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from spider_infer.analysis.information import prior_cdf
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import BOUNDED, NOT_DETECTED, REJECTED, Summary
from spider_infer.analysis.wording import limits_of
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation import style
from spider_infer.presentation.corner_contours import BINS, BinnedDraws, draw_contours
from spider_infer.presentation.notation import tex_quoted
from spider_infer.presentation.parameter_axis import Fit, ParameterAxis, bulk, parameter_axes

_MAX_DRAWS = 40_000
#: In inches.
_PANEL, _LEAST_GRID, _GAP, _TOP, _RIGHT, _LINE = 1.45, 5.6, 0.07, 0.6, 0.15, 0.21
_TIGHT = {"handlelength": 1, "borderaxespad": 0, "borderpad": 0, "fontsize": 9}
_TRUTH_LINE: dict[str, Any] = {"color": style.TRUTH, "lw": 1, "zorder": 1.5}


def corner_figure(posterior: Posterior, summary: Summary, parameters: list[str] | None) -> Figure:
    grid = _Grid(parameter_axes([(posterior, summary)], parameters))
    grid.add(posterior, style.POSTERIOR, opacity=0.4)
    grid.lay_out()
    for place, axis in enumerate(grid.axes):
        panel = grid.panels[place, place]
        edges = np.linspace(*axis.range, BINS + 1)
        prior = np.diff(prior_cdf(axis.scaled(posterior.prior[axis.name]), edges))
        samples = axis.samples(posterior)
        prior /= np.diff(edges) * np.histogram(samples, BINS, bulk(samples), density=True)[0].max()
        panel.set_ylim(0, 1.1 * max(1, np.median(prior)))
        panel.stairs(prior, edges, color=style.PRIOR, fill=True, alpha=0.35, zorder=0)
        found, title = summary.findings[axis.name], PARAMETERS[axis.name].tex
        if limits_of(found):
            title += tex_quoted(found)
        elif summary.has_estimates and found.constraint != BOUNDED:
            title += f" = {tex_quoted(found)}"
        text = panel.set_title(f"${title}$\n{found.constraint}", fontsize=9.5, y=1)
        room = 0.97 * panel.bbox.width / text.get_window_extent().width
        text.set_fontsize(9.5 * min(1, room))
    x, y = grid.free_corner
    style.add_headline(grid.figure, summary, grid.free_width, x=x, y=y, ha="right")
    key = [("posterior (68%, 95%)", style.POSTERIOR), ("prior", style.PRIOR)]
    grid.finish(key, lines_above=len(grid.figure.get_suptitle().splitlines()))
    return grid.figure


@style.own_settings()
def overlay_figure(fits: list[Fit], labels: Sequence[str], parameters: list[str] | None) -> Figure:
    grid, key = _Grid(parameter_axes(fits, parameters)), []
    for (posterior, summary), label, colour in zip(fits, labels, style.OVERLAID, strict=False):
        grid.add(posterior, colour, opacity=0.2)
        caveats = [summary.verdict] if summary.verdict in (NOT_DETECTED, REJECTED) else []
        caveats += ["synthetic data"] if summary.synthetic else []
        if not summary.converged:
            caveats.append("NOT CONVERGED")
        lines = [style.wrapped(label, grid.free_width), *(f"({caveat})" for caveat in caveats)]
        key.append(("\n".join(lines), colour))
    grid.lay_out()
    grid.finish(key)
    return grid.figure


@style.own_settings()
def fill_square(figure: Figure) -> None:
    """Add hidden panels above the diagonal, and list all by rows, as corner's functions expect."""
    panels = {spec.num1: panel for panel in figure.axes if (spec := panel.get_subplotspec())}
    cells = panels[0].get_gridspec()
    assert cells is not None
    for panel in panels.values():
        figure.delaxes(panel)
    for place in range(cells.nrows * cells.ncols):
        if place in panels:
            figure.add_axes(panels[place])
        else:
            figure.add_subplot(cells[place], visible=False)


class _Grid:
    """A triangle of panels, with room for long numbers and for the headline.

    Panels and ticks take most of the time, so there are none that a reader would not use.
    """

    def __init__(self, axes: list[ParameterAxis]) -> None:
        self.axes, count = axes, len(axes)
        self._letters = max(axis.letters for axis in axes)
        # A lone panel leaves a column free for the headline and the key.
        columns, self._margin = max(count, 2), 0.55 + 0.075 * self._letters
        self._pitch = pitch = max(_PANEL + _GAP, _LEAST_GRID / columns)
        width, height = self._margin + pitch * columns + _RIGHT, self._margin + pitch * count + _TOP
        self.figure = style.new_figure(width, height, layout=None)
        size, gap = self.figure.get_size_inches(), _GAP / (pitch - _GAP)
        far = self._margin + pitch * count - _GAP
        (left, bottom), (right, top) = self._margin / size, far / size
        self.figure.subplots_adjust(left, bottom, right, top, gap, gap)
        cells = self.figure.add_gridspec(count, count)
        self.panels: dict[tuple[int, int], Axes] = {
            (row, column): self.figure.add_subplot(cells[row, column], autoscale_on=False)
            for row, column in product(range(count), repeat=2)
            if column <= row
        }
        self.free_width = pitch * (columns // 2)
        self.free_corner = (1 - _RIGHT / width, 1 - _RIGHT / height)

    def add(self, posterior: Posterior, colour: str, opacity: float) -> None:
        marginals = {
            place: BinnedDraws.of(axis.samples(posterior)[-_MAX_DRAWS:])
            for place, axis in enumerate(self.axes)
            if axis.name in posterior.names
        }
        for (row, column), panel in self.panels.items():
            if not {row, column} <= marginals.keys():
                continue
            x, y = marginals[column], marginals[row]
            if row == column:
                panel.stairs(x.counts / x.counts.max(), x.edges, color=colour, lw=1.3)
            else:
                draw_contours(panel, x, y, colour, opacity)

    def lay_out(self) -> None:
        label_place = -(self._margin - 0.3) / (self._pitch - _GAP)
        for (row, column), panel in self.panels.items():
            x, y = self.axes[column], self.axes[row]
            panel.set_xlim(x.range)
            panel.set_ylim((0, 1.1) if row == column else y.range)
            if row == len(self.axes) - 1:
                panel.tick_params("x", labelsize=9, labelrotation=45 if self._letters <= 4 else 90)
                _graduate(panel.xaxis, x)
                panel.xaxis.set_label_coords(0.5, label_place)
            else:
                panel.xaxis.set_visible(False)
            if column == 0 and row > 0:
                panel.tick_params("y", labelsize=9)
                _graduate(panel.yaxis, y)
                panel.yaxis.set_label_coords(label_place, 0.5)
            else:
                panel.yaxis.set_visible(False)
            # A title with no height of its own is placed by measuring the whole panel.
            panel.set_title("", y=1)

    def finish(self, key: list[tuple[str, str]], lines_above: int = 0) -> None:
        """With the truths and the key."""
        for (row, column), panel in self.panels.items():
            if (truth := self.axes[column].truth) is not None:
                panel.axvline(truth, **_TRUTH_LINE)
            if row != column and (truth := self.axes[row].truth) is not None:
                panel.axhline(truth, **_TRUTH_LINE)
        if any(axis.truth is not None for axis in self.axes):
            key = [*key, ("truth", style.TRUTH)]
        x, y = self.free_corner
        lines = [Line2D([], [], color=colour, linewidth=3) for _, colour in key]
        legend = self.figure.legend(lines, [label for label, _ in key], loc="upper right", **_TIGHT)
        below = _LINE * (lines_above + 0.3) / self.figure.get_figheight()
        legend.set_bbox_to_anchor((x, y - below))
        for text in legend.get_texts():
            text.set(**style.LITERAL)


def _graduate(ticks: Axis, axis: ParameterAxis) -> None:
    places = np.array(MaxNLocator(4, prune="lower").tick_values(*axis.range))
    # A tick at the edge would meet the next panel's.
    ticks.set_ticks(places[np.abs(places - np.mean(axis.range)) < 0.42 * np.ptp(axis.range)])
    ticks.set_label_text(axis.label)
