"""Corner plots, of one posterior or of several overlaid.

The grid is laid out as the corner package's is. The contours are our own, because smoothing on a
square grid would widen the thin ridges that these posteriors have.
"""

from collections.abc import Sequence
from math import floor, log10

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, BboxTransformTo
from scipy.ndimage import gaussian_filter, map_coordinates

from spider_infer.analysis.information import BOUNDED, prior_cdf
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import NOT_DETECTED, REJECTED, Summary
from spider_infer.arrays import Array
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation import style
from spider_infer.presentation.notation import estimate
from spider_infer.presentation.parameter_axis import Fit, ParameterAxis, bulk, parameter_axes

_BINS, _CELLS = 30, 128
_MAX_DRAWS = 40_000
_SHARES = (0.95, 0.68)
#: In inches.
_PANEL, _LEAST_GRID, _GAP, _TOP, _RIGHT, _LINE = 1.45, 5.6, 0.07, 0.6, 0.15, 0.21


def corner_figure(posterior: Posterior, summary: Summary) -> Figure:
    grid = _Grid(parameter_axes([(posterior, summary)]))
    grid.add(posterior, style.POSTERIOR)
    for panel, axis in zip(grid.panels.diagonal(), grid.axes, strict=True):
        edges = np.linspace(*axis.range, _BINS + 1)
        prior = np.diff(prior_cdf(axis.scaled(posterior.prior[axis.name]), edges)) / np.diff(edges)
        panel.set_ylim(0, max(panel.get_ylim()[1], 1.1 * np.median(prior)))
        panel.stairs(prior, edges, color=style.PRIOR, fill=True, alpha=0.35, zorder=0)
        found, title = summary.parameters[axis.name], PARAMETERS[axis.name].tex
        if summary.has_estimates and found.constraint != BOUNDED:
            title += f" = {estimate(found).tex()}"
        text = panel.set_title(f"${title}$\n{found.constraint}", fontsize=9.5, y=1)
        text.set_fontsize(9.5 * min(1, 0.97 * panel.bbox.width / text.get_window_extent().width))
    x, y = grid.free_corner
    style.add_headline(grid.figure, summary, grid.free_width, x=x, y=y, ha="right")
    key = [("posterior (68%, 95%)", style.POSTERIOR), ("prior", style.PRIOR)]
    grid.add_key(key, lines_above=len(grid.figure.get_suptitle().splitlines()))
    return grid.figure


@style.own_settings()
def overlay_figure(fits: list[Fit], labels: Sequence[str]) -> Figure:
    grid, key = _Grid(parameter_axes(fits)), []
    for (posterior, summary), label, colour in zip(fits, labels, style.OVERLAID, strict=False):
        grid.add(posterior, colour, overlaid=True)
        caveats = [summary.verdict] * (summary.verdict in (NOT_DETECTED, REJECTED)) + [
            "NOT CONVERGED"
        ] * (not summary.converged)
        lines = [style.wrapped(label, grid.free_width), *(f"({caveat})" for caveat in caveats)]
        key.append(("\n".join(lines), colour))
    grid.add_key(key)
    return grid.figure


def smooth_density(x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
    """A grid's x and y, the density on it, and the levels that enclose 95% and 68% of the draws.

    The grid and the kernel lie along the draws' regression line, however thin it is.
    """
    slope = np.mean((x - x.mean()) * (y - y.mean())) / (x.var() or 1.0)
    points = np.stack([x, y - y.mean() - slope * (x - x.mean())])
    low, high = np.quantile(points, [0.002, 0.998], axis=1)[..., None]
    width = np.maximum(high - low, 1e-12 * np.abs([[x.mean()], [y.mean()]]) + 1e-300)
    start, step = low - 0.15 * width, 1.3 * width / _CELLS
    cells = (points - start) / step
    # Near Scott's rule, but held down where long tails or two modes inflate the spread.
    kernel = np.maximum(1.2 * np.minimum(cells.std(axis=1), _CELLS / 5) * len(x) ** (-1 / 6), 1)
    pilot = map_coordinates(_blurred(cells, kernel), cells - 0.5, order=1)
    # Where draws are sparse, a wider kernel keeps the outer contour from breaking up.
    sparse = pilot < 0.25 * np.median(pilot)
    density = _blurred(cells[:, ~sparse], kernel) + _blurred(cells[:, sparse], 1.7 * kernel)
    levels = np.quantile(map_coordinates(density, cells - 0.5, order=1), 1 - np.array(_SHARES))
    across, along = np.meshgrid(*(start + step * (np.arange(_CELLS) + 0.5)), indexing="ij")
    return across, along + y.mean() + slope * (across - x.mean()), density, levels


def _blurred(cells: Array, kernel: Array) -> Array:
    counts = np.histogram2d(cells[0], cells[1], bins=np.arange(_CELLS + 1))[0]
    return np.asarray(gaussian_filter(counts, kernel, mode="constant"))


class _Grid:
    """The empty panels, with margins that leave room for their labels."""

    def __init__(self, axes: list[ParameterAxis]) -> None:
        self.axes, count = axes, len(axes)
        ticks = [_ticks(*axis.range) for axis in axes]
        letters = max(len(text) for _, texts, _ in ticks for text in texts)
        margin = 0.55 + 0.075 * letters
        # A lone panel leaves a column free for the headline and the key.
        columns = max(count, 2)
        pitch = max(_PANEL + _GAP, _LEAST_GRID / columns)
        width, height = margin + pitch * columns + _RIGHT, margin + pitch * count + _TOP
        self.figure = style.new_figure(width, height, layout=None)
        self.free_width = pitch * (columns // 2)
        self.free_corner = (1 - _RIGHT / width, 1 - _RIGHT / height)
        extent = pitch * count - _GAP
        spacing = {"wspace": _GAP / (pitch - _GAP), "hspace": _GAP / (pitch - _GAP)}
        self.figure.subplots_adjust(
            *(margin / width, margin / height),
            *((margin + extent) / width, (margin + extent) / height),
            **spacing,
        )
        self.panels = self.figure.subplots(count, count, squeeze=False)
        for (row, column), panel in np.ndenumerate(self.panels):
            panel.set_visible(column <= row)
            if column > row:
                continue
            for side, k, outer in (("x", column, row == count - 1), ("y", row, column == 0)):
                if side == "y" and row == column:
                    panel.set_yticks([])
                    continue
                places, texts, exponent = ticks[k]
                line = getattr(panel, f"{side}axis")
                line.set_ticks(places, texts if outer else [""] * len(texts))
                panel.set(**{f"{side}lim": axes[k].range})
                if outer:
                    line.set_label_text(axes[k].label(exponent))
                if axes[k].truth is not None:
                    mark = panel.axvline if side == "x" else panel.axhline
                    mark(axes[k].truth, color=style.TRUTH, lw=1, zorder=1.5)
            panel.tick_params(labelsize=9)
            panel.tick_params("x", labelrotation=45 if letters <= 4 else 90)
        self.figure.align_xlabels(self.panels[-1])
        self.figure.align_ylabels(self.panels[:, 0])

    def add(self, posterior: Posterior, colour: str, *, overlaid: bool = False) -> None:
        draws = {
            k: axis.samples(posterior)[-_MAX_DRAWS:]
            for k, axis in enumerate(self.axes)
            if axis.name in posterior.names
        }
        for row, y in draws.items():
            # Bins of its own, or a narrow posterior beside a wide one would be a single bar.
            counts, edges = np.histogram(y, _BINS, bulk(y), density=True)
            heights = counts / counts.max() if overlaid else counts
            self.panels[row, row].stairs(heights, edges, color=colour, lw=1.3)
            for column, x in draws.items():
                if column < row:
                    _contours(self.panels[row, column], x, y, colour, 0.2 if overlaid else 0.4)

    def add_key(self, key: list[tuple[str, str]], lines_above: int = 0) -> None:
        if any(axis.truth is not None for axis in self.axes):
            key = [*key, ("truth", style.TRUTH)]
        x, y = self.free_corner
        legend = self.figure.legend(
            [Line2D([], [], color=colour, linewidth=3) for _, colour in key],
            [label for label, _ in key],
            loc="upper right",
            bbox_to_anchor=(x, y - _LINE * (lines_above + 0.3) / self.figure.get_figheight()),
            frameon=False,
            handlelength=1,
            borderaxespad=0,
            borderpad=0,
            fontsize=9,
        )
        for text in legend.get_texts():
            text.set(**style.LITERAL)


def _contours(panel: Axes, x: Array, y: Array, colour: str, opacity: float) -> None:
    *surface, levels = smooth_density(x, y)
    levels = np.unique(levels)
    shades = [to_rgba(colour, opacity * share) for share in (0.6, 1.6)]
    filled = panel.contourf(*surface, [*levels, 2 * surface[2].max()], colors=shades)
    lines = panel.contour(*surface, levels, colors=colour, linewidths=1)
    # Smoothing would otherwise carry them past a hard limit, such as the Roche lobe.
    reach = Bbox.from_extents(x.min(), y.min(), x.max(), y.max())
    for drawn in (filled, lines):
        drawn.set_clip_path(Path.unit_rectangle(), BboxTransformTo(reach) + panel.transData)


def _ticks(low: float, high: float) -> tuple[Array, list[str], int]:
    """Places, their labels, and the power of ten left out of these.

    They keep away from the ends, where they would meet those of the next panel.
    """
    low, high = low + 0.1 * (high - low), high - 0.1 * (high - low)
    places = np.asarray(MaxNLocator(4, steps=[1, 2, 4, 5, 10]).tick_values(low, high))
    step, size = places[1] - places[0], max(abs(low), abs(high))
    places = places[(places >= low - 1e-6 * step) & (places <= high + 1e-6 * step)]
    exponent = 0 if 1e-2 <= size < 1e5 else floor(log10(size))
    decimals = max(exponent - floor(log10(step) + 1e-3), 0)
    texts = [f"{place / 10.0**exponent:z.{decimals}f}".replace("-", "−") for place in places]
    return places, texts, exponent
