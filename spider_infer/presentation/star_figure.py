"""The star itself: as it is seen at four phases, and its temperature round the equator."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path

from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import Summary
from spider_infer.arrays import Array
from spider_infer.physics import roche
from spider_infer.physics.surface import SIDES, Surface, quarter_surfaces, whole_surface
from spider_infer.presentation import style
from spider_infer.presentation.marks import draw_band

_DRAWS, _RINGS, _SHADES = 500, 48, 128
_VIEWS = {0.0: "side", 0.25: "night side", 0.5: "other side", 0.75: "day side"}


def star_figure(posterior: Posterior, summary: Summary) -> Figure:
    # The medians of several modes together would be no star that fits.
    main = summary.modes[0].parameters if summary.modes else {}
    star = posterior.medians | {name: found.median for name, found in main.items()}
    darkening = posterior.problem.settings.model.gravity_darkening
    corners, surface = whole_surface(star, darkening, _RINGS)
    normals, temperature = surface.normal[:, 0], np.exp(surface.ln_temperature).ravel()
    figure, scale = style.new_figure(11, 6.4), Normalize(temperature.min(), temperature.max())
    above, below = figure.subfigures(2, height_ratios=[1.1, 1], squeeze=False)[:, 0]
    panels, reach = above.subplots(1, len(_VIEWS), sharey=True), 1.1 * star["a"] * corners.max()
    for panel, (phase, side) in zip(panels, _VIEWS.items(), strict=True):
        toward, right, up = _view(phase, star["cos_i"])
        sky = star["a"] * np.einsum("ji,iab->abj", np.array([right, up]), corners)
        facets = np.stack([sky[:-1, :-1], sky[1:, :-1], sky[1:, 1:], sky[:-1, 1:]], axis=2)
        seen = toward @ normals > 0
        drawn = _isotherms(facets.reshape(-1, 4, 2)[seen], temperature[seen], scale)
        panel.add_collection(drawn, autolim=False)
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="R☉")
        panel.set_title(f"phase {phase:g}: {side}", fontsize=10)
    panels[0].set_ylabel("R☉")
    bar = above.colorbar(drawn, ax=panels, label="temperature (K)", shrink=0.8, pad=0.015)
    assert bar.solids is not None
    bar.solids.set(rasterized=False, edgecolor="face")
    _draw_profile(below.subplots(), posterior, summary, darkening)
    return figure


def _isotherms(facets: Array, temperature: Array, scale: Normalize) -> PathCollection:
    """The facets of each colour as one path, since thousands of paths are slow to draw."""
    shades = np.round(np.asarray(scale(temperature)) * _SHADES)
    alike = [shades == shade for shade in np.unique(shades)]
    paths = [Path.make_compound_path_from_polys(facets[chosen]) for chosen in alike]
    # The edges cover the seams between neighbours.
    drawn = PathCollection(paths, cmap="inferno", norm=scale, edgecolor="face", linewidth=0.7)
    drawn.set_array([temperature[chosen].mean() for chosen in alike])
    return drawn


def _draw_profile(panel: Axes, posterior: Posterior, summary: Summary, darkening: float) -> None:
    grid = np.linspace(-180, 180, 361)
    batches = quarter_surfaces(posterior.draws(_DRAWS), darkening)
    curves = np.vstack([_round_the_equator(surface, grid) for _, surface in batches])
    draw_band(panel, grid, curves, "along the equator (68%, 95%)")
    quoted = summary.orbit.star if summary.orbit else {}
    sides = (("T_day", [(-90, 90)], "--"), ("T_night", [(-180, -90), (90, 180)], ":"))
    for name, spans, line in sides:
        if name in quoted:
            mean, side = quoted[name].median, name.removeprefix("T_")
            label = f"{side} side: {mean:.0f} K"
            starts, ends = np.transpose(spans)
            panel.hlines([mean] * len(spans), starts, ends, colors=style.DATA, ls=line, label=label)
    panel.set(xlim=(-180, 180), xticks=range(-180, 181, 45), ylabel="temperature (K)")
    panel.set_xlabel("angle from the line to the pulsar (°), positive on the side seen at phase 0")
    panel.legend()


def _round_the_equator(surface: Surface, grid: Array) -> Array:
    """Each star's temperature at these angles from the line to the pulsar, in degrees."""
    x, y, _ = surface.normal[..., roche.FINE.equator]
    # Phase 0, which follows the day side, shows y < 0. A positive lag heats that side.
    angles = -np.degrees(np.arctan2(y, x)) * SIDES[:, None, None]
    temperatures = np.exp(surface.ln_temperature[..., roche.FINE.equator], dtype=np.float64)
    # A star that is given with one side has the same on the other.
    both_sides = np.hstack([temperatures[0], temperatures[-1]])
    stars = zip(np.hstack(list(angles)), both_sides, strict=True)
    return np.array([np.interp(grid, *star, period=360) for star in stars])


def _view(phase: float, cos_i: float) -> tuple[Array, Array, Array]:
    """Unit vectors toward the observer, and right and up on the sky."""
    sine, cosine = np.sin(2 * np.pi * phase), np.cos(2 * np.pi * phase)
    sin_i = np.sqrt(1 - cos_i**2)
    toward, right = np.array([-sin_i * sine, -sin_i * cosine, cos_i]), np.array([cosine, -sine, 0])
    return toward, right, np.cross(toward, right)
