"""The paper's five time figures, and the orbit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from spider_infer.presentation import style
from spider_infer.presentation.timing_figure import draw_error_band


@style.own_settings()
def forward_figures(
    name: str, table: Any, orbit: Any, scales: Mapping[str, float]
) -> dict[str, Figure]:
    curves = {
        "period": ("delta_P", "ΔP (ms)", None),
        "separation": ("delta_r", "$r_S - a$ (km)", None),
        "quadrupole": ("delta_Q", "$Q/Q_0 - 1$", (0.0, "$Q_0$")),
        "magnetic_field": ("delta_B", "ΔB (kG)", (scales["B_0"], "$B_0$")),
        "luminosity": ("delta_L", "ΔL (L☉)", (scales["L_0"], r"$\mathcal{L}_0$")),
    }
    figures, order = {}, np.argsort(table["mjd"])
    for key, (column, label, level) in curves.items():
        figures[key] = style.new_figure(7, 4)
        panel = figures[key].subplots()
        marker = "o" if len(order) < 50 else ""
        unit = scales["Q_0"] if key == "quadrupole" else 1.0
        mjd, values = table["mjd"][order], table[column][order] / unit
        panel.plot(mjd, values, color=style.POSTERIOR, marker=marker)
        if f"{column}_error" in table.colnames:
            draw_error_band(panel, mjd, values, table[f"{column}_error"][order] / unit)
        panel.axvline(scales["T_0"], color=style.PRIOR, ls="--", label="$T_0$")
        if level:
            panel.axhline(level[0], color=style.TRUTH, ls="--", label=level[1])
        panel.set(xlabel=style.TIME_LABEL, ylabel=label)
        panel.set_title(name, **style.LITERAL)
        panel.legend()
    return figures | {"orbit": _orbit_figure(name, orbit, scales["R_c"])}


def _orbit_figure(name: str, orbit: Any, radius: float) -> Figure:
    figure = style.new_figure(6, 6)
    panel = figure.subplots()
    for body, label, colour in (("p", "pulsar", style.TRUTH), ("c", "companion", style.POSTERIOR)):
        panel.plot(orbit[f"x_{body}"], orbit[f"y_{body}"], color=colour, label=label)
    disc = Circle((orbit["x_c"][0], orbit["y_c"][0]), radius, color=style.POSTERIOR, alpha=0.3)
    panel.add_patch(disc).set_label("companion, to scale")
    panel.plot(orbit["x_p"][0], orbit["y_p"][0], "o", color=style.TRUTH)
    panel.set(xlabel="$x_S$ (R☉)", ylabel="$y_S$ (R☉)", aspect="equal")
    panel.set_title(f"{name}: one orbit about the centre of mass", **style.LITERAL)
    style.add_key(figure)
    return figure
