"""The shape of a co-rotating star in a circular orbit, as a mesh over its surface.

Lengths are in units of the separation. The origin is the star's centre, x points to the pulsar and
z along the orbital axis. The shape depends on two numbers, so for many stars it is solved once on a
grid of them and interpolated. They are chosen to make it smooth: the Hill scale (m_c / M)^⅓, and
√(1 − R / R_lobe).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebval, chebvander
from numpy.polynomial.legendre import leggauss

from spider_infer.arrays import Array, Floats, Real, Single

#: The largest m_c / m_p that the grid covers.
MAX_MASS_RATIO = 4.0
_MAX_HILL_SCALE = (MAX_MASS_RATIO / (1 + MAX_MASS_RATIO)) ** (1 / 3)
_GRID = (13, 14)
_DEGREES = np.nonzero(np.add.outer(*map(np.arange, _GRID)) < max(_GRID))
_VOLUME_AZIMUTHS, _VOLUME_RINGS = 4, 32


class Mesh(NamedTuple):
    """How many elements a quarter of the star has around the x axis, and along it.

    The terminator is a kink in the brightness, so day and night each have a Gauss–Legendre rule.
    """

    azimuths: int
    day: int
    night: int


FINE, PILOT = Mesh(5, 12, 8), Mesh(4, 6, 4)


class Surface(NamedTuple):
    """Each is shaped (stars, elements). R is the radius of a sphere of the star's volume."""

    normal_x: Floats
    normal_y: Floats
    normal_z: Floats
    #: Over R². An element of a quarter stands for its mirror images too, and has their area.
    area: Floats
    #: ln of the gravity, over G m_c / R².
    ln_gravity: Floats
    #: With n the normal and p the direction to the pulsar: n_x p_x + n_y p_y, n_x p_y − n_y p_x
    #: and n_z p_z. So if p is turned about z by −δ, n · p = along cos δ + across sin δ + vertical.
    along: Floats
    across: Floats
    vertical: Floats
    #: 1 / d², at the distance d from the pulsar.
    dilution: Floats


def lobe_radius(mass_ratio: Real) -> Array:
    """The radius of a sphere with the true lobe's volume. Eggleton's is within 1% of it."""
    scale = np.cbrt(mass_ratio / (1 + mass_ratio))
    return np.asarray(scale * chebval(2 * scale / _MAX_HILL_SCALE - 1, _lobe_table()))


def shapes(mass_ratio: Array, radius: Array) -> Single:
    """What `quarters` takes, for stars of this radius. One past its lobe just fills it."""
    scale = np.cbrt(mass_ratio / (1 + mass_ratio)) / _MAX_HILL_SCALE
    room = np.sqrt(np.maximum(1 - radius / lobe_radius(mass_ratio), 0))
    return _basis(2 * scale - 1, 2 * room - 1).astype(np.float32)


def quarters(shapes: Single, mesh: Mesh = FINE) -> Surface:
    """The part of each star with y > 0 and z > 0. The elements nearest the equator come first."""
    return Surface(*(shapes @ _shape_table(mesh)))


def whole_star(mass_ratio: float, radius: float, rings: int) -> tuple[Array, Array, Surface]:
    """One star in rings × rings elements: their corners, their directions, and their surface.

    The corners are shaped (3, around the x axis, along it), and the directions (3, elements).
    """
    potential = _Potential(np.array([mass_ratio]))
    size = np.minimum([radius], lobe_radius(mass_ratio))
    # Not quite from the nose, where a star that fills its lobe has no normal.
    angle = np.linspace(1e-3, np.pi, 2 * rings + 1)
    azimuth, level = np.linspace(0, 2 * np.pi, 2 * rings + 1)[:, None], potential.level_of(size)
    corners = potential.points(level, angle[::2], azimuth[::2])[:, 0]
    middles = potential.points(level, angle[1::2], azimuth[1::2])
    solid_angle = -np.diff(np.cos(angle[::2])) * 2 * np.pi / rings
    directions = (middles / np.linalg.norm(middles, axis=0)).reshape(3, -1)
    return corners, directions, _flattened(potential.surface(middles), solid_angle, size)


def _flattened(surface: Surface, solid_angle: Array, radius: Array) -> Surface:
    """From what `_Potential.surface` gives."""
    square = radius[:, None, None] ** 2
    area, ln_gravity = surface.area * solid_angle / square, surface.ln_gravity + np.log(square)
    scaled = surface._replace(area=area, ln_gravity=ln_gravity)
    return Surface(*(column.reshape(len(radius), -1) for column in scaled))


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

    def points(self, level: Array, angle: Array, azimuth: Array) -> Array:
        """Where rays at this angle from the x axis, and azimuth from y to z, meet the level."""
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
        return np.asarray(r * ray)

    def surface(self, points: Array) -> Surface:
        """In units of the separation, with the area in each unit of solid angle."""
        q, to_pulsar = self.q, np.array([1 - points[0], -points[1], -points[2]])
        r, distance = np.linalg.norm([points, to_pulsar], axis=1)
        p = to_pulsar / distance
        outward = points / (r * r * r) - q * p / distance**2
        outward[:2] -= (1 + q) * points[:2]
        outward[0] += q
        gravity = np.linalg.norm(outward, axis=0)
        n = outward / gravity
        incidence = n[0] * p[0] + n[1] * p[1], n[0] * p[1] - n[1] * p[0], n[2] * p[2]
        area = r * r * r / (n * points).sum(axis=0)
        return Surface(n[0], n[1], n[2], area, np.log(gravity), *incidence, 1 / distance**2)

    def volume_radius(self, level: Array) -> tuple[Array, Array]:
        """The radius of a sphere of the same volume, and its derivative by the level."""
        nodes, weights = _gauss(_VOLUME_RINGS)
        points = self.points(level, np.pi * nodes, _azimuths(_VOLUME_AZIMUTHS))
        shares = weights * np.sin(np.pi * nodes) * np.pi / (2 * _VOLUME_AZIMUTHS)
        radius = np.cbrt((np.linalg.norm(points, axis=0) ** 3 * shares).sum(axis=(1, 2)))
        surface = self.surface(points)
        growth = surface.area * np.exp(-surface.ln_gravity) * shares
        return radius, -growth.sum(axis=(1, 2)) / radius**2

    def level_of(self, radius: Array) -> Array:
        level = self.critical_level
        for _ in range(5):
            # 1 / radius is nearly linear in the level.
            found, slope = self.volume_radius(level)
            step = (1 - found / radius) * found / slope
            level = np.maximum(level + step[:, None, None], self.critical_level)
        return level

    def terminator(self, level: Array, azimuth: Array) -> Array:
        """The angle at which the pulsar sets, by the secant method."""

        def incidence(angle: Array) -> Array:
            surface = self.surface(self.points(level, angle, azimuth))
            return np.asarray(surface.along + surface.vertical)

        before, angle = (np.full((len(level), len(azimuth), 1), start) for start in (1.0, 1.5))
        height_before = incidence(before)
        for _ in range(7):
            height = incidence(angle)
            change = np.where(height == height_before, np.inf, height - height_before)
            before, angle = angle, angle - height * (angle - before) / change
            height_before = height
        return angle


def _azimuths(count: int) -> Array:
    """Of a quarter."""
    return (np.arange(count)[:, None] + 0.5) * np.pi / (2 * count)


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _basis(first: Array, second: Array) -> Array:
    """Products of Chebyshev polynomials. Those of high degree in both add nothing."""
    rows, columns = (
        chebvander(x, count - 1).T for x, count in zip((first, second), _GRID, strict=True)
    )
    return np.asarray((rows[_DEGREES[0]] * columns[_DEGREES[1]]).T)


def _mass_ratio(scale: Array) -> Array:
    """At a Hill scale that runs from −1 to 1."""
    cube = (_MAX_HILL_SCALE * (scale + 1) / 2) ** 3
    return np.asarray(cube / (1 - cube))


@cache
def _lobe_table() -> Array:
    """Chebyshev coefficients of the lobe's radius over the Hill scale."""
    scales = chebpts1(13)
    potential = _Potential(_mass_ratio(scales))
    lobes = potential.volume_radius(potential.critical_level)[0]
    over_hill = lobes / (_MAX_HILL_SCALE * (scales + 1) / 2)
    return np.asarray(np.linalg.solve(chebvander(scales, len(scales) - 1), over_hill))


@cache
def _grid_stars() -> tuple[_Potential, Array, Array, Array]:
    """Their potentials, levels and radii, and the matrix from their values to coefficients."""
    scale, room = (axis.ravel() for axis in np.meshgrid(*map(chebpts1, _GRID), indexing="ij"))
    potential = _Potential(ratio := _mass_ratio(scale))
    radius = lobe_radius(ratio) * (1 - ((room + 1) / 2) ** 2)
    fit = np.asarray(np.linalg.pinv(_basis(scale, room)), dtype=np.float64)
    return potential, potential.level_of(radius), radius, fit


@cache
def _shape_table(mesh: Mesh) -> Single:
    """Chebyshev coefficients of each field of `Surface`."""
    (potential, level, radius, fit), azimuth = _grid_stars(), _azimuths(mesh.azimuths)
    terminator = potential.terminator(level, azimuth)
    (day, day_weights), (night, night_weights) = _gauss(mesh.day), _gauss(mesh.night)
    # Even in angle by day, to resolve the nose. Even in its cosine by night, as suits a sphere.
    night_range = 1 + np.cos(terminator)
    angle = np.concatenate([terminator * day, np.arccos(night_range * night - 1)], axis=-1)
    by_day = terminator * day_weights * np.sin(terminator * day)
    rings = np.concatenate([by_day, night_range * night_weights], axis=-1)
    surface = potential.surface(potential.points(level, angle, azimuth))
    flat = _flattened(surface, rings * 2 * np.pi / mesh.azimuths, radius)
    return np.asarray(fit @ np.array(flat), dtype=np.float32)
