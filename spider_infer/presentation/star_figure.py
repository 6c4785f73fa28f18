"""The fitted star with its spots: its looks at four phases, and its equator's temperature."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path

from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import Summary
from spider_infer.arrays import Array, Values, take
from spider_infer.model.kinds.photometry.star_departures import SPOTS
from spider_infer.physics import roche
from spider_infer.physics.departures import spot_maps
from spider_infer.physics.surface import SIDES, Surface, quarter_surfaces, whole_surface
from spider_infer.presentation import style
from spider_infer.presentation.marks import draw_band

_DRAWS, _RINGS, _SHADES = 500, 48, 128
_VIEWS = {0.0: "side", 0.25: "night side", 0.5: "other side", 0.75: "day side"}


def star_figure(posterior: Posterior, summary: Summary) -> Figure:
    stars, spots = _main_mode(posterior, summary)
    star = {name: float(np.median(values)) for name, values in stars.items()}
    darkening = posterior.problem.settings.model.gravity_darkening
    corners, surface = whole_surface(star, darkening, _RINGS)
    spotting = spots.mean(axis=0) @ spot_maps(surface.position[:, 0])
    normals, temperature = surface.normal[:, 0], np.exp(surface.ln_temperature.ravel() + spotting)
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
    _draw_profile(below.subplots(), stars, spots, summary, darkening)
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


def _main_mode(posterior: Posterior, summary: Summary) -> tuple[Values, Array]:
    """Its stars and their spots. The medians of several modes would be no star that fits."""
    stars, gaussians = posterior.stars(), posterior.curves.gaussians
    unspotted = np.zeros((posterior.curves.draw_count, len(spot_maps(np.ones(3)))))
    spots = next((gaussians[name] for name in SPOTS if name in gaussians), unspotted)
    distances = [
        sum(
            np.square((stars[name] - own.median) / own.sd)
            for name, own in mode.parameters.items()
            if name in stars and own.sd
        )
        for mode in summary.modes
    ]
    rows = (
        np.flatnonzero(np.array(distances).argmin(axis=0) == 0)
        if distances
        else np.arange(len(spots))
    )
    rows = rows[:: 1 + len(rows) // _DRAWS]
    return take(stars, rows), spots[rows]


def _draw_profile(
    panel: Axes, stars: Values, spots: Array, summary: Summary, darkening: float
) -> None:
    grid, batches = np.linspace(-180, 180, 361), [*quarter_surfaces(stars, darkening)]
    spotted, plain = (
        np.vstack([_round_the_equator(surface, own[batch], grid) for batch, surface in batches])
        for own in (spots, 0 * spots)
    )
    whose = "main mode, " if summary.modes else ""
    draw_band(panel, grid, spotted, f"along the equator ({whose}68%, 95%)")
    if spots.any():
        panel.plot(
            grid,
            np.median(plain, axis=0),
            "--",
            color=style.TRUTH,
            lw=1,
            zorder=5,
            label="without the spots",
        )
    quoted = summary.orbit.star if summary.orbit and not summary.modes else {}
    sides = (("T_day", [(-90, 90)], "-."), ("T_night", [(-180, -90), (90, 180)], ":"))
    for name, spans, line in sides:
        if name in quoted:
            mean, side = quoted[name].median, name.removeprefix("T_")
            label = f"{side} side: {mean:.0f} K"
            starts, ends = np.transpose(spans)
            panel.hlines([mean] * len(spans), starts, ends, colors=style.DATA, ls=line, label=label)
    panel.set(xlim=(-180, 180), xticks=range(-180, 181, 45), ylabel="temperature (K)")
    panel.set_xlabel("angle from the line to the pulsar (°), positive on the side seen at phase 0")
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)


def _round_the_equator(surface: Surface, spots: Array, grid: Array) -> Array:
    """Each star's temperature at these angles from the line to the pulsar, in degrees."""
    x, y, _ = surface.normal[..., roche.FINE.equator]
    # Phase 0, which follows the day side, shows y < 0. A positive lag heats that side.
    angles = -np.degrees(np.arctan2(y, x)) * SIDES[:, None, None]
    temperatures = np.exp(surface.ln_temperature[..., roche.FINE.equator], dtype=np.float64)
    # A star that is given with one side has the same on the other.
    both_sides = np.hstack([temperatures[0], temperatures[-1]])
    side = surface.position[..., roche.FINE.equator] * np.array([1, 1, 0])[:, None, None]
    places = np.concatenate([side, side * np.array([1, -1, 1])[:, None, None]], axis=-1)
    both_sides = both_sides * np.exp(np.einsum("sm,mse->se", spots, spot_maps(places)))
    stars = zip(np.hstack(list(angles)), both_sides, strict=True)
    return np.array([np.interp(grid, *star, period=360) for star in stars])


def _view(phase: float, cos_i: float) -> tuple[Array, Array, Array]:
    """Unit vectors toward the observer, and right and up on the sky."""
    sine, cosine = np.sin(2 * np.pi * phase), np.cos(2 * np.pi * phase)
    sin_i = np.sqrt(1 - cos_i**2)
    toward, right = np.array([-sin_i * sine, -sin_i * cosine, cos_i]), np.array([cosine, -sine, 0])
    return toward, right, np.cross(toward, right)
