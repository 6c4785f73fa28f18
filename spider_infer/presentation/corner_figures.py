"""Corner plots, of one posterior or of several overlaid. The corner package draws them."""

import warnings
from collections.abc import Sequence
from itertools import combinations_with_replacement

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox, BboxTransformTo
from matplotlib.typing import ColorType

from spider_infer.analysis.information import BOUNDED, prior_cdf
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import NOT_DETECTED, REJECTED, Summary
from spider_infer.arrays import Array
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation import style
from spider_infer.presentation.notation import estimate
from spider_infer.presentation.parameter_axis import Fit, ParameterAxis, bulk, parameter_axes
from spider_infer.presentation.ridge_contours import SHARES, smooth_density

with warnings.catch_warnings(action="ignore"):  # It imports ArviZ, which announces its own plans.
    import corner

_BINS, _MAX_DRAWS = 30, 40_000
#: In bins: corner's smoothing, and the σ of a ridge that this would widen by 10%.
_SMOOTH, _THIN = 1.3, 2.9
#: In inches.
_PANEL, _LEAST_GRID, _GAP, _TOP, _RIGHT, _LINE = 1.45, 5.6, 0.07, 0.6, 0.15, 0.21
_TIGHT = {"handlelength": 1, "borderaxespad": 0, "borderpad": 0, "fontsize": 9}


def corner_figure(posterior: Posterior, summary: Summary) -> Figure:
    grid = _Grid(parameter_axes([(posterior, summary)]))
    grid.add(posterior, style.POSTERIOR, opacity=0.4)
    grid.lay_out()
    # Or each title would keep a renderer of its own, as large as the figure.
    ruler = RendererAgg(1, 1, grid.figure.dpi)  # type: ignore[no-untyped-call]
    for panel, axis in zip(grid.panels.diagonal(), grid.axes, strict=True):
        edges = np.linspace(*axis.range, _BINS + 1)
        prior = np.diff(prior_cdf(axis.scaled(posterior.prior[axis.name]), edges))
        samples = axis.samples(posterior)
        prior /= np.diff(edges) * np.histogram(samples, _BINS, bulk(samples), density=True)[0].max()
        panel.set_ylim(0, 1.1 * max(1, np.median(prior)))
        panel.stairs(prior, edges, color=style.PRIOR, fill=True, alpha=0.35, zorder=0)
        found, title = summary.parameters[axis.name], PARAMETERS[axis.name].tex
        if summary.has_estimates and found.constraint != BOUNDED:
            title += f" = {estimate(found).tex()}"
        text = panel.set_title(f"${title}$\n{found.constraint}", fontsize=9.5, y=1)
        room = 0.97 * panel.bbox.width / text.get_window_extent(ruler).width
        text.set_fontsize(9.5 * min(1, room))
    x, y = grid.free_corner
    style.add_headline(grid.figure, summary, grid.free_width, x=x, y=y, ha="right")
    key = [("posterior (68%, 95%)", style.POSTERIOR), ("prior", style.PRIOR)]
    grid.finish(key, lines_above=len(grid.figure.get_suptitle().splitlines()))
    return grid.figure


@style.own_settings()
def overlay_figure(fits: list[Fit], labels: Sequence[str]) -> Figure:
    grid, key = _Grid(parameter_axes(fits)), []
    for (posterior, summary), label, colour in zip(fits, labels, style.OVERLAID, strict=False):
        grid.add(posterior, colour, opacity=0.2)
        caveats = [summary.verdict] if summary.verdict in (NOT_DETECTED, REJECTED) else []
        caveats += [] if summary.converged else ["NOT CONVERGED"]
        lines = [style.wrapped(label, grid.free_width), *(f"({caveat})" for caveat in caveats)]
        key.append(("\n".join(lines), colour))
    grid.lay_out()
    grid.finish(key)
    return grid.figure


class _Grid:
    """A figure for corner, with room for long numbers and for the headline."""

    def __init__(self, axes: list[ParameterAxis]) -> None:
        self.axes, count = axes, len(axes)
        self._letters = max(axis.letters for axis in axes)
        # A lone panel leaves a column free for the headline and the key.
        columns, self._margin = max(count, 2), 0.55 + 0.075 * self._letters
        self._pitch = pitch = max(_PANEL + _GAP, _LEAST_GRID / columns)
        width, height = self._margin + pitch * columns + _RIGHT, self._margin + pitch * count + _TOP
        self.figure = style.new_figure(width, height, layout=None)
        self.panels = self.figure.subplots(count, count, squeeze=False)
        self.free_width = pitch * (columns // 2)
        self.free_corner = (1 - _RIGHT / width, 1 - _RIGHT / height)

    @matplotlib.rc_context({"axes.formatter.useoffset": False})
    def add(self, posterior: Posterior, colour: str, opacity: float) -> None:
        held = {k: axis for k, axis in enumerate(self.axes) if axis.name in posterior.names}
        draws = {k: axis.samples(posterior)[-_MAX_DRAWS:] for k, axis in held.items()}
        # corner wants every column. What it draws for one that this fit lacks is removed below.
        columns = [draws.get(k, draws[min(draws)]) for k in range(len(self.axes))]
        shades = [to_rgba(colour, opacity * share) for share in (0, 0.6, 1.6)]
        corner.corner(
            np.transpose(columns),
            fig=self.figure,
            # Bins of its own, or a narrow posterior beside a wide one would be a single bar.
            bins=_BINS,
            range=[bulk(column) for column in columns],
            color=colour,
            labels=[axis.label for axis in self.axes],
            labelpad=(self._margin - 0.3) / (self._pitch - _GAP) - 0.3,
            max_n_ticks=4,
            smooth=_SMOOTH,
            levels=SHARES[::-1],
            quiet=True,
            plot_datapoints=False,
            fill_contours=True,
            no_fill_contours=True,
            hist_kwargs={"lw": 1.3},
            contour_kwargs={"linewidths": 1},
            contourf_kwargs={"colors": shades, "antialiased": True},
        )
        for column, row in combinations_with_replacement(range(len(columns)), 2):
            panel = self.panels[row, column]
            if not {row, column} <= draws.keys():
                for drawn in panel.patches[-1:] if row == column else panel.collections[-2:]:
                    drawn.remove()
            elif row == column:
                outline = panel.patches[-1].get_xy()
                panel.patches[-1].set_xy(outline / [1, outline[:, 1].max()])
            else:
                _mend_contours(panel, draws[column], draws[row], shades[1:])

    def lay_out(self) -> None:
        size, gap = self.figure.get_size_inches(), _GAP / (self._pitch - _GAP)
        far = self._margin + self._pitch * len(self.axes) - _GAP
        (left, bottom), (right, top) = self._margin / size, far / size
        self.figure.subplots_adjust(left, bottom, right, top, gap, gap)
        for (row, column), panel in np.ndenumerate(self.panels):
            heights = (0, 1.1) if row == column else self.axes[row].range
            panel.set(visible=column <= row, xlim=self.axes[column].range, ylim=heights)
            for ticks in (panel.xaxis, panel.yaxis):
                # One at the edge would meet the next panel's.
                places, ends = np.array(ticks.get_ticklocs()), ticks.get_view_interval()
                ticks.set_ticks(places[np.abs(places - np.mean(ends)) < 0.42 * np.ptp(ends)])
            panel.tick_params("x", labelsize=9, labelrotation=45 if self._letters <= 4 else 90)
            panel.tick_params("y", labelsize=9, labelrotation=0)

    def finish(self, key: list[tuple[str, str]], lines_above: int = 0) -> None:
        """With the truths and the key."""
        truths = [axis.truth for axis in self.axes]
        if any(truth is not None for truth in truths):
            if len(truths) > 1:
                corner.overplot_lines(self.figure, truths, color=style.TRUTH, lw=1, zorder=1.5)
            else:  # corner fails on a lone panel.
                self.panels[0, 0].axvline(truths[0], color=style.TRUTH, lw=1)
            key = [*key, ("truth", style.TRUTH)]
        x, y = self.free_corner
        lines = [Line2D([], [], color=colour, linewidth=3) for _, colour in key]
        legend = self.figure.legend(lines, [label for label, _ in key], loc="upper right", **_TIGHT)
        below = _LINE * (lines_above + 0.3) / self.figure.get_figheight()
        legend.set_bbox_to_anchor((x, y - below))
        for text in legend.get_texts():
            text.set(**style.LITERAL)


def _mend_contours(panel: Axes, x: Array, y: Array, shades: Sequence[ColorType]) -> None:
    """Replace corner's if they widen a thin ridge, and stop either kind at the last draw."""
    in_bins = np.array([_BINS * draws / np.ptp(bulk(draws)) for draws in (x, y)])
    across = np.linalg.eigh(np.cov(in_bins))[1][:, 0] @ in_bins
    if np.ptp(np.quantile(across, [0.16, 0.84])) < 2 * _THIN:
        for drawn in panel.collections[-2:]:
            drawn.remove()
        *surface, levels = smooth_density(x, y)
        panel.contourf(*surface, [*np.unique(levels), 2 * surface[2].max()], colors=shades)
        panel.contour(*surface, np.unique(levels), colors=[to_rgba(shades[0], 1)], linewidths=1)
    # Smoothing would otherwise carry them past a hard limit, such as the Roche lobe.
    reach = Bbox.from_extents(x.min(), y.min(), x.max(), y.max())
    for drawn in panel.collections[-2:]:
        drawn.set_clip_path(Path.unit_rectangle(), BboxTransformTo(reach) + panel.transData)
