"""The P–P plot of a calibration."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from spider_infer.arrays import Array
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation import style


@style.own_settings()
def pp_figure(ranks: Mapping[str, Array], p_values: Mapping[str, float], failed: int) -> Figure:
    figure = style.new_figure(6.5, 6.5)
    panel, level = figure.subplots(), np.linspace(0, 1, 201)
    trials = max(map(len, ranks.values()))
    spread = np.sqrt(level * (1 - level) / trials)
    for sigmas in (1, 2, 3):
        band = level - sigmas * spread, level + sigmas * spread
        panel.fill_between(level, *band, color=style.PRIOR, alpha=0.15, lw=0)
    for name, found in ranks.items():
        label = f"${PARAMETERS[name].tex}$ (p = {p_values[name]:.2g})"
        panel.plot(level, np.mean(found[:, None] <= level, axis=0), lw=1.2, label=label)
    panel.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel="posterior quantile")
    panel.set_ylabel("share of truths below it")
    panel.set_title(f"{trials} trials, and {failed} that failed. Bands: 1, 2 and 3σ")
    panel.legend(loc="upper left")
    return figure
