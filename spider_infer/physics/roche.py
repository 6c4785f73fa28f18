"""The shape of a co-rotating star in a circular orbit, as a mesh over a quarter of its surface.

Lengths are in units of the separation. The origin is the star's centre, x points to the pulsar and
z along the orbital axis. The shape depends on two numbers, so it is solved once on a grid of them
and interpolated. They are chosen to make it smooth: the Hill scale (m_c / M)^⅓, and √(1 − R /
R_lobe).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebval, chebvander
from numpy.polynomial.legendre import leggauss

from spider_infer.arrays import Array, Real, Single

#: The largest m_c / m_p that the grid covers.
MAX_MASS_RATIO = 4.0
_MAX_HILL_SCALE = (MAX_MASS_RATIO / (1 + MAX_MASS_RATIO)) ** (1 / 3)
_GRID = (13, 14)
_DEGREES = np.nonzero(np.add.outer(*map(np.arange, _GRID)) < max(_GRID))
#: Elements around the x axis, and along it by day and by night. The terminator is a kink in the
#: brightness, so each side has its own Gauss–Legendre rule.
_AZIMUTHS, _DAY, _NIGHT = 5, 14, 10
_QUARTER = (np.arange(_AZIMUTHS)[:, None] + 0.5) * np.pi / (2 * _AZIMUTHS)
_VOLUME_NODES = 32
#: The elements of the first azimuth.
NEAR_EQUATOR = slice(_DAY + _NIGHT)
#: The coarse mesh has 14 rings by 10 azimuths over the whole star. The third of a quarter's
#: azimuths lies in the mirror y = 0, and so counts by half.
_COARSE_RINGS, _COARSE_SHARES = 14, np.array([[0.4], [0.4], [0.2]])
_COARSE_AZIMUTHS = np.radians([[18.0], [54.0], [90.0]])


class Surface(NamedTuple):
    """Each is shaped (stars, elements). The mirror images in y and z are implied."""

    normal_x: Array
    normal_z: Array
    #: Shares of the whole area.
    area: Array
    #: ln of the gravity, up to a constant for each star.
    ln_gravity: Array
    #: max(cos χ, 0) / d², where χ is the pulsar's angle from the zenith and d its distance.
    irradiation: Array


class Sizes(NamedTuple):
    """What `Surface` leaves out, over that of a lone sphere of the same volume."""

    area: Array
    ln_gravity: Array


class CoarseSurface(NamedTuple):
    """As `Surface`, with fewer elements, which lie in the fixed `coarse_directions`."""

    normal_x: Single
    normal_y: Single
    normal_z: Single
    area: Single
    ln_gravity: Single
    #: cos χ, and 1 / d².
    incidence: Single
    dilution: Single


def lobe_radius(mass_ratio: Real) -> Array:
    """The radius of a sphere with the true lobe's volume. Eggleton's is within 1% of it."""
    scale = np.cbrt(mass_ratio / (1 + mass_ratio))
    return np.asarray(scale * chebval(2 * scale / _MAX_HILL_SCALE - 1, _tables()[0]))


def surface(mass_ratio: Array, radius: Array) -> Surface:
    """Of stars with the volume of a sphere of this radius. One past its lobe just fills it."""
    return Surface(*(_basis_of(mass_ratio, radius) @ _tables()[1]))


def both_meshes(mass_ratio: Array, radius: Array) -> tuple[Surface, Sizes, CoarseSurface]:
    basis, (_, outline, sizes) = _basis_of(mass_ratio, radius), _tables()
    coarse = CoarseSurface(*(basis.astype(np.float32) @ _coarse_table()))
    return Surface(*(basis @ outline)), Sizes(*(sizes @ basis.T)), coarse


def coarse_directions() -> tuple[Array, Array]:
    """Each element's angle from the x axis, and its azimuth from y toward z."""
    angle, azimuth = np.broadcast_arrays(np.pi * _gauss(_COARSE_RINGS)[0], _COARSE_AZIMUTHS)
    return angle.ravel(), azimuth.ravel()


def solve_surface(mass_ratio: Array, filling: Array) -> tuple[Surface, Sizes]:
    """Without interpolation. `filling` is the radius over the true lobe's."""
    potential = _Potential(mass_ratio)
    radius = filling * potential.volume_radius(potential.critical_level)[0]
    level = potential.level_of(radius)
    terminator = potential.terminator(level)
    day, day_weights = _gauss(_DAY)
    night, night_weights = _gauss(_NIGHT)
    # Even in angle by day, to resolve the nose. Even in its cosine by night, as suits a sphere.
    night_range = 1 + np.cos(terminator)
    angle = np.concatenate([terminator * day, np.arccos(night_range * night - 1)], axis=-1)
    by_day = terminator * day_weights * np.sin(terminator * day)
    solid_angle = np.concatenate([by_day, night_range * night_weights], axis=-1)
    patch = potential.patch(level, angle)
    area = patch.area * solid_angle
    whole = area.sum(axis=(1, 2), keepdims=True)
    area /= whole
    ln_gravity = np.log(patch.gravity)
    mean = (area * ln_gravity).sum(axis=(1, 2), keepdims=True)
    ln_gravity -= mean
    outline = patch.normal[0], patch.normal[2], area, ln_gravity, np.maximum(patch.irradiation, 0)
    sphere = radius**2
    sizes = Sizes(whole.ravel() / (2 * _AZIMUTHS * sphere), mean.ravel() + np.log(sphere))
    return Surface(*(column.reshape(len(mass_ratio), -1) for column in outline)), sizes


def fine_mesh(mass_ratio: float, radius: float, rings: int) -> tuple[Array, Array, Surface]:
    """A whole star, to draw: the corners of its elements, their normals, and their surface.

    The first two are shaped (3, around the x axis, along it).
    """
    potential = _Potential(np.array([mass_ratio]))
    level = potential.level_of(np.array([radius]))
    angle = np.linspace(0.005, np.pi, 2 * rings + 1)
    patch = potential.patch(level, angle, np.linspace(0, 2 * np.pi, 2 * rings + 1)[:, None])
    middles = (..., 0, slice(1, None, 2), slice(1, None, 2))
    normal, area = patch.normal[middles], (patch.area * np.sin(angle))[middles]
    ln_gravity = np.log(patch.gravity[middles])
    irradiation = np.maximum(patch.irradiation[middles], 0)
    columns = normal[0], normal[2], area / area.sum(), ln_gravity, irradiation
    return patch.point[:, 0, ::2, ::2], normal, Surface(*(c.reshape(1, -1) for c in columns))


class _Patch(NamedTuple):
    radius: Array
    point: Array
    normal: Array
    gravity: Array
    #: For each unit of solid angle.
    area: Array
    #: Negative on the night side.
    irradiation: Array


class _Potential:
    """Ψ = 1/r + Q (1/d − 1 − x) + (1 + Q)(x² + y²)/2, on arrays of (stars, azimuths, angles)."""

    def __init__(self, mass_ratio: Array) -> None:
        self.q = q = 1 / mass_ratio[:, None, None]
        near, far = np.zeros_like(q), np.ones_like(q)
        for _ in range(50):
            x = (near + far) / 2
            inside = q / (1 - x) ** 2 - q + (1 + q) * x < 1 / x**2
            near, far = np.where(inside, x, near), np.where(inside, far, x)
        self.critical_level = 1 / x + q * x**2 / (1 - x) + (1 + q) * x**2 / 2

    def patch(self, level: Array, angle: Array, azimuth: Array = _QUARTER) -> _Patch:
        """Where rays at this angle from the x axis meet the level."""
        q, sine, zero = self.q, np.sin(angle), 0 * level
        parts = np.cos(angle) + zero, sine * np.cos(azimuth), sine * np.sin(azimuth)
        ray = np.array(np.broadcast_arrays(*parts))
        spin = (1 + q) * (1 - ray[2] ** 2)
        # Ψ is convex along a ray, so Newton's method from inside never overshoots.
        r = 0.8 / level + 0 * spin
        for _ in range(40):
            distance = np.sqrt(1 + r * (r - 2 * ray[0]))
            excess = 1 / r + q * (1 / distance - 1 - r * ray[0]) + spin * r * r / 2 - level
            slope = q * ((ray[0] - r) / (distance * distance * distance) - ray[0]) + spin * r
            step = excess / (1 / r**2 - slope)
            r = r + step
            if np.abs(step / r).max() < 1e-8:
                break
        point = r * ray
        to_pulsar = np.array([1 - point[0], -point[1], -point[2]])
        distance = np.linalg.norm(to_pulsar, axis=0)
        outward = point / r**3 - q * to_pulsar / distance**3
        outward[:2] -= (1 + q) * point[:2]
        outward[0] += q
        gravity = np.linalg.norm(outward, axis=0)
        normal = outward / gravity
        irradiation = (normal * to_pulsar).sum(axis=0) / distance**3
        return _Patch(r, point, normal, gravity, r**2 / (normal * ray).sum(axis=0), irradiation)

    def volume_radius(self, level: Array) -> tuple[Array, Array]:
        """The radius of a sphere of the same volume, and its derivative by the level."""
        nodes, weights = _gauss(_VOLUME_NODES)
        patch = self.patch(level, np.pi * nodes)
        shares = weights * np.sin(np.pi * nodes) * np.pi / (2 * _AZIMUTHS)
        radius = np.cbrt((patch.radius**3 * shares).sum(axis=(1, 2)))
        return radius, -(patch.area / patch.gravity * shares).sum(axis=(1, 2)) / radius**2

    def level_of(self, radius: Array) -> Array:
        level = self.critical_level
        for _ in range(6):
            # 1 / radius is nearly linear in the level.
            found, slope = self.volume_radius(level)
            step = (1 - found / radius) * found / slope
            level = np.maximum(level + step[:, None, None], self.critical_level)
        return level

    def terminator(self, level: Array) -> Array:
        """The angle at which the pulsar sets, by the secant method."""
        before, angle = (np.full((len(level), _AZIMUTHS, 1), start) for start in (1.0, 1.5))
        height_before = self.patch(level, before).irradiation
        for _ in range(7):
            height = self.patch(level, angle).irradiation
            change = np.where(height == height_before, np.inf, height - height_before)
            before, angle = angle, angle - height * (angle - before) / change
            height_before = height
        return angle


def _gauss(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _basis_of(mass_ratio: Array, radius: Array) -> Array:
    scale = np.cbrt(mass_ratio / (1 + mass_ratio)) / _MAX_HILL_SCALE
    room = np.sqrt(np.maximum(1 - radius / lobe_radius(mass_ratio), 0))
    return _basis(2 * scale - 1, 2 * room - 1)


def _basis(first: Array, second: Array) -> Array:
    """Products of Chebyshev polynomials. Those of high degree in both add nothing."""
    angles = np.arccos(np.clip([first, second], -1, 1))[:, :, None]
    polynomials = np.cos(angles * np.arange(max(_GRID)))
    return np.asarray(polynomials[0][:, _DEGREES[0]] * polynomials[1][:, _DEGREES[1]])


def _grid_stars() -> tuple[Array, Array, Array]:
    """Their mass ratios and fillings, and the matrix that turns their values into coefficients."""
    scale, room = (axis.ravel() for axis in np.meshgrid(*map(chebpts1, _GRID), indexing="ij"))
    hill = _MAX_HILL_SCALE * (scale + 1) / 2
    fit = np.asarray(np.linalg.pinv(_basis(scale, room)), dtype=np.float64)
    return hill**3 / (1 - hill**3), 1 - ((room + 1) / 2) ** 2, fit


@cache
def _tables() -> tuple[Array, Array, Array]:
    """Chebyshev coefficients: of the lobe's radius over the Hill scale, `Surface` and `Sizes`."""
    ratios, fillings, fit = _grid_stars()
    scales, potential = chebpts1(_GRID[0]), _Potential(ratios[:: _GRID[1]])
    hill = _MAX_HILL_SCALE * (scales + 1) / 2
    lobes = potential.volume_radius(potential.critical_level)[0] / hill
    outline, sizes = solve_surface(ratios, fillings)
    return (
        np.asarray(np.linalg.solve(chebvander(scales, _GRID[0] - 1), lobes), dtype=np.float64),
        np.asarray(fit @ np.array(outline), dtype=np.float64),
        np.asarray(np.array(sizes) @ fit.T, dtype=np.float64),
    )


@cache
def _coarse_table() -> Single:
    ratios, fillings, fit = _grid_stars()
    potential, (nodes, weights) = _Potential(ratios), _gauss(_COARSE_RINGS)
    level = potential.level_of(fillings * lobe_radius(ratios))
    patch = potential.patch(level, np.pi * nodes, _COARSE_AZIMUTHS)
    area = patch.area * weights * np.sin(np.pi * nodes) * _COARSE_SHARES
    area /= area.sum(axis=(1, 2), keepdims=True)
    ln_gravity = np.log(patch.gravity)
    ln_gravity -= (area * ln_gravity).sum(axis=(1, 2), keepdims=True)
    squared = 1 + patch.radius**2 - 2 * patch.point[0]
    columns = np.array([*patch.normal, area, ln_gravity, patch.irradiation * squared, 1 / squared])
    return np.asarray(fit @ columns.reshape(len(columns), len(ratios), -1), dtype=np.float32)
