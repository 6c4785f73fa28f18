"""The O−C diagram, and ΔP(t) with its error."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spider_infer.arrays import Array
from spider_infer.presentation import style
from spider_infer.presentation.terminal_text import printable
from spider_infer.readers.timing.solution import Timing

_CURVE_POINTS = 1001
#: Ticks closer than one part in this many would overlap.
_RUG_PLACES = 1500


@style.own_settings()
def timing_figure(timing: Timing, data_mjd: Array | None = None) -> Figure:
    """`data_mjd` are the times of a fit's data, which are marked below ΔP."""
    orbit = timing.orbit
    figure = style.new_figure(7.5, 6)
    upper, lower = figure.subplots(2, sharex=True)
    data = np.empty(0) if data_mjd is None else np.asarray(data_mjd)
    shown = np.concatenate([timing.span if timing.has_span or not data.size else [], data])
    first, last = shown.min(), shown.max()
    if timing.has_span:
        mjd = np.linspace(*timing.span, _CURVE_POINTS)
        # Against the mean period, as O−C diagrams are drawn: any other adds a steep line.
        level = orbit.with_zero("mean")
        curves = (
            (upper, level.node_delay(mjd), level.node_delay_error(mjd)),
            (lower, orbit.delta_period(mjd) * 1e3, orbit.delta_period_error(mjd) * 1e3),
        )
        for panel, values, errors in curves:
            # What rounding leaves of a constant period is not to be magnified.
            panel.plot(mjd, values.round(9), color=style.POSTERIOR)
            if not orbit.is_exact:
                draw_error_band(panel, mjd, values, errors)
        _draw_nodes(upper, timing)
        lower.axhline(0, color=style.PRIOR, lw=0.6, zorder=0)
    else:
        for panel in (upper, lower):
            panel.set_yticks([])
            panel.annotate("unknown", (0.5, 0.5), xycoords=panel, ha="center", color=style.PRIOR)
    if orbit.zero_is_epoch and orbit.varies and first < orbit.epoch < last:
        lower.axvline(orbit.epoch, color=style.PRIOR, ls="--", label="epoch, where ΔP = 0")
    if data.size:
        step = (last - first) / _RUG_PLACES or 1.0
        ticks = data[np.unique(np.round(data / step), return_index=True)[1]]
        rug = {"transform": lower.get_xaxis_transform(), "label": "times of the data"}
        lower.plot(ticks, np.full_like(ticks, 0.025), "|", color=style.TRUTH, **rug)
        lower.margins(y=0.12)
    upper.set_ylabel("O−C at the mean period (s)")
    lower.set(xlabel=style.TIME_LABEL, ylabel="ΔP (ms)")
    lower.ticklabel_format(axis="x", useOffset=False)
    upper.set_title(f"{printable(timing.name)}: {_caption(timing)}", **style.LITERAL)
    style.add_key(figure, columns=4)
    return figure


def draw_error_band(panel: Axes, mjd: Array, values: Array, errors: Array) -> None:
    low, high = values - errors, values + errors
    panel.fill_between(mjd, low, high, color=style.POSTERIOR, alpha=0.25, lw=0, label="±1σ")


def _draw_nodes(panel: Axes, timing: Timing) -> None:
    nodes = timing.residuals
    if nodes is None:
        return
    delay = nodes.delay + timing.orbit.with_zero("mean").node_delay(nodes.mjd)
    within = (nodes.mjd >= timing.span[0]) & (nodes.mjd <= timing.span[1])
    for secondary, marker, label in ((False, "o", "measured"), (True, "s", "secondary eclipses")):
        if (rows := within & (nodes.secondary == secondary)).any():
            points = nodes.mjd[rows], delay[rows].round(9), nodes.error[rows]
            dots = panel.errorbar(*points, fmt=marker, color=style.DATA, elinewidth=0.6, zorder=0.5)
            dots.lines[0].set(ms=2.5, mfc="white" if secondary else style.DATA)
            dots.set_label(label)


def _caption(timing: Timing) -> str:
    orbit = timing.orbit
    if not timing.has_span:
        return "the timing has no span, so ΔP is not used"
    if not orbit.varies:
        return "too few nodes to give ΔP" if timing.residuals else "the period is constant"
    if orbit.is_exact:
        return "ΔP is taken as exact"
    return f"ΔP from {len(timing.residuals.mjd)} nodes" if timing.residuals else "ΔP with its error"
