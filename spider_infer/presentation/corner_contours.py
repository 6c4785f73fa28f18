"""The 68% and 95% contours of a pair of parameters. The corner package draws all but thin ones."""

import warnings
from typing import NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Bbox, BboxTransformTo

from spider_infer.analysis.draws import spread
from spider_infer.arrays import Array, Indices
from spider_infer.presentation.parameter_axis import bulk
from spider_infer.presentation.ridge_contours import SHARES, smooth_density

with warnings.catch_warnings(action="ignore"):  # It imports ArviZ, which announces its own plans.
    import corner

BINS = 30
#: In bins: corner's smoothing, and the σ of a ridge that this would widen by 10%.
_SMOOTH, _THIN = 1.3, 2.9
#: Enough to tell a ridge's width to 2%.
_WIDTH_DRAWS = 4000


class BinnedDraws(NamedTuple):
    """One parameter's draws, binned once for all of its panels."""

    draws: Array
    #: Its own, or a narrow posterior beside a wide one would be a single bar.
    edges: Array
    #: Of each draw, counted from 1. Those beyond the edges have 0 and `BINS` + 1.
    bins: Indices

    @classmethod
    def of(cls, draws: Array) -> Self:
        edges = np.linspace(*bulk(draws), BINS + 1)
        return cls(np.ascontiguousarray(draws), edges, np.digitize(draws, edges))

    @property
    def counts(self) -> Indices:
        return np.bincount(self.bins, minlength=BINS + 2)[1:-1]

    @property
    def centres(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2


def draw_contours(panel: Axes, x: BinnedDraws, y: BinnedDraws, colour: str, opacity: float) -> None:
    shades = [to_rgba(colour, opacity * share) for share in (0, 0.6, 1.6)]
    if _is_thin_ridge(x, y):
        *surface, levels = smooth_density(x.draws, y.draws)
        panel.contourf(*surface, [*np.unique(levels), 2 * surface[2].max()], colors=shades[1:])
        panel.contour(*surface, np.unique(levels), colors=colour, linewidths=1)
    else:
        side = BINS + 2
        counts = np.bincount(x.bins * side + y.bins, minlength=side**2).reshape(side, side)
        corner.hist2d(
            *np.meshgrid(x.centres, y.centres, indexing="ij"),
            weights=counts[1:-1, 1:-1].ravel(),
            ax=panel,
            bins=BINS,
            range=[x.edges[[0, -1]], y.edges[[0, -1]]],
            color=colour,
            smooth=_SMOOTH,
            levels=SHARES[::-1],
            quiet=True,
            plot_datapoints=False,
            fill_contours=True,
            no_fill_contours=True,
            contour_kwargs={"linewidths": 1},
            contourf_kwargs={"colors": shades, "antialiased": True},
        )
    # Smoothing would otherwise carry them past a hard limit, such as the Roche lobe.
    reach = Bbox.from_extents(x.draws.min(), y.draws.min(), x.draws.max(), y.draws.max())
    for drawn in panel.collections[-2:]:
        drawn.set_clip_path(Path.unit_rectangle(), BboxTransformTo(reach) + panel.transData)


def _is_thin_ridge(x: BinnedDraws, y: BinnedDraws) -> bool:
    some = spread(len(x.draws), _WIDTH_DRAWS)
    in_bins = np.array([side.draws[some] / (side.edges[1] - side.edges[0]) for side in (x, y)])
    across = np.linalg.eigh(np.cov(in_bins))[1][:, 0] @ in_bins
    return bool(np.ptp(np.quantile(across, [0.16, 0.84])) < 2 * _THIN)
