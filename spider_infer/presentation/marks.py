"""How data, outliers and the model's band are drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from spider_infer.arrays import Array
from spider_infer.model.series import Series
from spider_infer.presentation import style

DOTS: dict[str, Any] = {"color": style.DATA, "ms": 2, "alpha": 0.5}
PHASE_LABEL = "orbital phase from the ascending node"
_MAX_POINTS, _MOST_PANELS = 5000, 12
#: Error bars darken where they cross only if they are in different lines. This many reach black.
_BAR_LINES = 8


def thinned(rows: int) -> tuple[slice, list[str]]:
    """The rows to show, and a remark if they are not all."""
    every = 1 + (rows - 1) // _MAX_POINTS
    return slice(None, None, every), [f"1 point in {every} shown"] if every > 1 else []


def longest(series: Sequence[Series]) -> list[int]:
    """The numbers of those that get a panel, in order. More would not fit on a page."""
    return sorted(sorted(range(len(series)), key=lambda n: -len(series[n].mjd))[:_MOST_PANELS])


def remark_on_longest(series: int) -> str | None:
    return f"the {_MOST_PANELS} longest of {series} series" if series > _MOST_PANELS else None


def draw_band(panel: Axes, x: Array, curves: Array, label: str = "model (68%, 95%)") -> None:
    for low, high in np.quantile(curves, [[0.025, 0.975], [0.16, 0.84]], axis=0):
        panel.fill_between(x, low, high, color=style.POSTERIOR, alpha=0.25, lw=0, zorder=3)
    panel.plot(x, np.median(curves, axis=0), color=style.POSTERIOR, lw=1.3, zorder=4, label=label)


def draw_points(panel: Axes, x: Array, y: Array, low: Array, high: Array) -> None:
    """With bars from `low` to `high`. A few broken lines draw far faster than a line for each."""
    gaps = np.full_like(x, np.nan)
    bars = np.transpose([[x, low], [x, high], [gaps, gaps]], (2, 0, 1))
    lines = [bars[first::_BAR_LINES].reshape(-1, 2) for first in range(min(_BAR_LINES, len(x)))]
    panel.add_collection(LineCollection(lines, color=style.DATA, alpha=0.5, lw=0.5, snap=True))
    panel.plot(x, y, "o", **DOTS)


def draw_limits(panel: Axes, x: Array, y: Array) -> None:
    if len(x):
        panel.plot(x, y, "v", color=style.PRIOR, ms=3, alpha=0.6, mew=0, label="upper limit")


def draw_outliers(panel: Axes, x: Array, y: Array) -> None:
    """Draw them last. One that would flatten the rest is pinned to the edge."""
    low, high = panel.get_ylim()
    margin = 0.1 * (high - low)
    pinned = np.clip(y, low - margin / 2, high + margin / 2)
    panel.plot(x, pinned, "x", color=style.ALARM, ms=5, label="outlier, set aside")
    panel.set_ylim(low - margin * (y < low).any(), high + margin * (y > high).any())
