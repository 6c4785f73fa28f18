"""The plane of the companion's mass and radius, for one fit or for many."""

from collections.abc import Sequence
from functools import partial
from itertools import product, repeat

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import MEASURED, Summary, marked
from spider_infer.arrays import Array, Values
from spider_infer.physics import binary
from spider_infer.presentation import style
from spider_infer.presentation.parameter_axis import bulk

_NAMES = ("m_c", "R_c")
#: An axis is logarithmic if it spans more than this factor.
_WIDE = 5
#: With each of the colours. More fits than that are not named.
_MARKERS = "os^Dv"


def mass_radius_figure(posterior: Posterior, summary: Summary) -> Figure:
    figure = style.new_figure(7, 5.6)
    panel, draws, truth = figure.subplots(), posterior.draws(), summary.truth or {}
    prior: Values = {**posterior.fixed, **posterior.prior}
    for values, colour, label in (
        (prior, style.PRIOR, "prior"),
        (draws, style.POSTERIOR, "posterior"),
    ):
        x, y = np.broadcast_arrays(*(values[name] for name in _NAMES))
        panel.scatter(
            x, y, s=5, color=colour, alpha=0.4 if values is draws else 0.2, lw=0, label=label
        )
    ranges = [
        np.exp(bulk(np.log(v), truth.get(n) and np.log(truth[n])))
        for n, v in zip(_NAMES, (x, y), strict=True)
    ]
    m_p, m_c = posterior.medians["m_p"], np.geomspace(*_widened(ranges[0]), 100)
    lobe = binary.completed({"m_p": m_p, "m_c": m_c, "fill": 1.0}, posterior.period)["R_c"]
    # The lobe is drawn whole if it is near, and else its label says where it lies.
    label = rf"Roche lobe at $m_\mathrm{{p}}$ = {m_p:.2f} $M_\odot$"
    if np.min(lobe) < ranges[1][1] ** 3 / ranges[1][0] ** 2:
        ranges[1] = np.array([min(ranges[1][0], np.min(lobe)), max(ranges[1][1], np.max(lobe))])
        panel.plot(m_c, lobe, color=style.DATA, label=label)
    else:
        panel.plot([], [], " ", label=rf"{label}: {np.median(lobe):.2g} $R_\odot$")
    if {*_NAMES} <= truth.keys():
        # A ring, so that it hides no narrow posterior.
        (ring,) = panel.plot(truth["m_c"], truth["R_c"], "o", color=style.TRUTH, label="truth")
        ring.set(mfc="none", ms=11, mew=1.5)
    _frame(panel, ranges)
    figure.legend(loc="outside lower center", ncols=4, markerscale=1.3, scatterpoints=3, fontsize=9)
    return figure


@style.own_settings()
def population_figure(summaries: Sequence[Summary], labels: Sequence[str]) -> Figure:
    """Each fit's medians and 68% intervals. A fit that gave no star is left out."""
    shown = [
        (summary, marked(style.wrapped(label, 3), synthetic=summary.synthetic))
        for summary, label in zip(summaries, labels, strict=True)
        if summary.has_estimates and summary.is_sound
    ]
    looks = list(product(_MARKERS, style.OVERLAID))
    is_named = len(shown) <= len(looks)
    figure = style.new_figure(9.5 if is_named else 8.5, 6)
    panel, key = figure.subplots(), []
    for (summary, label), (marker, colour) in zip(
        shown, looks if is_named else repeat(looks[0]), strict=False
    ):
        x, y = (_interval(summary, name) for name in _NAMES)
        bars = (x[[0, 2]], y[[1, 1]]), (x[[1, 1]], y[[0, 2]])
        for name, bar in zip(_NAMES, bars, strict=True):
            is_measured = (
                name in summary.parameters and summary.parameters[name].constraint == MEASURED
            )
            panel.plot(*bar, color=colour, lw=1.2, ls="-" if is_measured else ":")
        (point,) = panel.plot(x[1], y[1], marker, color=colour, ms=5)
        key += [(point, label)] if is_named else []
    ends = [[end for own, _ in shown for end in _interval(own, name)] or [0.1] for name in _NAMES]
    _frame(panel, [np.array([min(own), max(own)]) for own in ends])
    key.append((Line2D([], [], color=style.PRIOR), "measured (68%)"))
    key.append((Line2D([], [], color=style.PRIOR, ls=":"), "depends on the priors"))
    if left_out := len(summaries) - len(shown):
        key.append((Line2D([], [], ls=""), f"not shown: {left_out} with no star"))
    legend = figure.legend(*zip(*key, strict=True), loc="outside right upper", fontsize=8)
    for text in legend.get_texts():
        text.set(**style.LITERAL)
    if not is_named:
        style.mark_if_synthetic(figure, summaries)
    return figure


def _interval(summary: Summary, name: str) -> Array:
    if found := summary.parameters.get(name):
        return np.array([found.q16, found.median, found.q84])
    return np.full(3, summary.fixed[name])


def _widened(ends: Array) -> tuple[float, float]:
    margin = max((ends[1] / ends[0]) ** 0.12, 1.001)
    return float(ends[0] / margin), float(ends[1] * margin)


def _frame(panel: Axes, ranges: list[Array]) -> None:
    panel.set(xlabel=r"$m_\mathrm{c}$ ($M_\odot$)", ylabel=r"$R_\mathrm{c}$ ($R_\odot$)")
    for letter, ticks, ends in zip("xy", (panel.xaxis, panel.yaxis), ranges, strict=True):
        low, high = _widened(ends)
        if high > _WIDE * low:
            panel.set(**{f"{letter}scale": "log"})
            # Labels crowd at the top of each decade.
            ticks.set_major_formatter("{x:g}")
            ticks.set_minor_formatter(partial(_minor_label, "2346" if high < 20 * low else "25"))
        panel.set(**{f"{letter}lim": (low, high)})


def _minor_label(digits: str, value: float, _position: int) -> str:
    return f"{value:g}" if f"{value:e}"[0] in digits else ""
