"""The separate modes of a posterior, found as valleys in the density of any one parameter."""

import numpy as np

from spider_infer.analysis.draws import Draws
from spider_infer.analysis.summary import Mode, statistics
from spider_infer.arrays import Array, Indices, quantiles
from spider_infer.physics.parameters import PARAMETERS

#: A mode matters if it holds this share of the posterior.
_LEAST_SHARE = 0.02
#: Enough that chance alone makes no valley.
_DRAWS_PER_BIN = 80
#: A valley's density is below this share of the peaks on both sides.
_DEPTH = 1 / 3


def find_modes(posterior: Draws) -> list[Mode]:
    """The heaviest first. Empty if there is only one."""
    samples = posterior.samples
    scaled = {
        name: np.log(values) if PARAMETERS[name].wide and values.min() > 0 else values
        for name, values in samples.items()
        if name == "fill" or name in posterior.space.free
    }
    total = len(posterior.chain) * posterior.chain.shape[1]
    groups = _split(scaled, np.arange(total), max(_LEAST_SHARE * total, _DRAWS_PER_BIN), [])
    modes = [
        Mode(
            share=len(rows) / total,
            set_apart_by=names,
            parameters={name: statistics(values[rows]) for name, values in samples.items()},
        )
        for rows, names in sorted(groups, key=lambda group: -len(group[0]))
    ]
    return modes if len(modes) > 1 else []


def split_by(modes: list[Mode]) -> set[str]:
    """The parameters on which the modes disagree, so that the data do not settle them."""
    return {
        name
        for other in modes[1:]
        for name, main in modes[0].parameters.items()
        if abs(other.parameters[name].median - main.median) > 2 * (main.q84 - main.q16)
    }


def _split(
    samples: dict[str, Array], rows: Indices, per_bin: float, names: list[str]
) -> list[tuple[Indices, list[str]]]:
    valleys = [(*_valley(values[rows], per_bin), name) for name, values in samples.items()]
    depth, edge, name = min(valleys)
    if depth > _DEPTH:
        return [(rows, names)]
    below, names = samples[name][rows] < edge, list(dict.fromkeys([*names, name]))
    return [g for side in (below, ~below) for g in _split(samples, rows[side], per_bin, names)]


def _valley(values: Array, per_bin: float) -> tuple[float, float]:
    """The depth and place of the deepest. Bins hold as many draws each, so a wide one is low."""
    bins = int(len(values) / per_bin)
    if bins < 3:
        return 1.0, 0.0
    edges = quantiles(values, np.linspace(0, 1, bins + 1))
    widths = np.diff(edges) + 1e-300
    left, right = np.minimum.accumulate(widths), np.minimum.accumulate(widths[::-1])[::-1]
    depths = np.maximum(left, right) / widths
    deepest = int(depths.argmin())
    return float(depths[deepest]), float(edges[deepest : deepest + 2].mean())
