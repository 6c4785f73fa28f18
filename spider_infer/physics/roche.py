"""The shape of a Roche star, as a mesh over its surface.

The shape depends on two numbers, so for many stars it is solved once on a grid of them and
interpolated. They are chosen to make it smooth: the Hill scale (m_c / M)^⅓, and √(1 − R / R_lobe).

R is the radius of a sphere of the star's volume. It is given over the separation. In the geometry
that is returned, positions are over R, areas over R² and the gravity over G m_c / R².
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly, chebpts1

from spider_infer.arrays import Array, Real, Single
from spider_infer.physics.potential import Geometry, Potential, gauss_rule, quarter_azimuths

#: The largest m_c / m_p that the grid covers.
MAX_MASS_RATIO = 4.0
_MAX_HILL_SCALE = (MAX_MASS_RATIO / (1 + MAX_MASS_RATIO)) ** (1 / 3)
#: How many Hill scales the grid has, and how many sizes at each.
_SCALES, _SIZES = 13, 14


class Mesh(NamedTuple):
    """How many elements a quarter of the star has around the x axis, and along it.

    The terminator is a kink in the brightness, so day and night each have a Gauss–Legendre rule.
    """

    azimuths: int
    day: int
    night: int

    @property
    def elements(self) -> int:
        return self.azimuths * (self.day + self.night)

    @property
    def equator(self) -> slice:
        """The elements nearest to it."""
        return slice(self.day + self.night)


FINE, PILOT = Mesh(5, 12, 8), Mesh(4, 6, 4)


def lobe_radius(mass_ratio: Real) -> Array:
    """The radius of a sphere with the true lobe's volume. Eggleton's is within 1% of it."""
    scale = _hill_scale(mass_ratio)
    over_scale = _powers_of_scale(scale.ravel()) @ _lobe_polynomial()
    return np.asarray(scale * over_scale.reshape(scale.shape))


def shapes(mass_ratio: Array, radius: Array) -> Single:
    """What `quarters` takes, for stars of this radius. One past its lobe just fills it."""
    return _basis_and_radius(mass_ratio, radius)[0].astype(np.float32)


def silhouettes(mass_ratio: Array, radius: Array) -> Array:
    """sin² of the angle from the star's centre to its edge, as the pulsar sees them.

    Each column is a polynomial in the squared sine of the azimuth from the orbit's plane.
    """
    basis, radius = _basis_and_radius(mass_ratio, radius)
    return np.asarray((basis @ _silhouette_table()).T * radius**2)


def quarters(shapes: Single, mesh: Mesh) -> Geometry:
    """The part of each star with y > 0 and z > 0, shaped (stars, elements).

    An element stands for its mirror images too, and has their area.
    """
    rows = shapes @ _shape_table(mesh)
    return Geometry(rows[:3], rows[3:6], *rows[6:])


def whole_star(mass_ratio: float, radius: float, rings: int) -> tuple[Array, Geometry]:
    """One star in rings × rings elements: their corners, and their geometry.

    The corners are over the separation, and shaped (3, around the x axis, along it).
    """
    potential = Potential(np.array([mass_ratio]))
    size = np.minimum([radius], lobe_radius(mass_ratio))
    level = potential.level_of(size)
    # Not quite from the nose, where a star that fills its lobe has no normal.
    angle = np.linspace(1e-3, np.pi, 2 * rings + 1)
    azimuth = np.linspace(0, 2 * np.pi, 2 * rings + 1)[:, None]
    corners = potential.points(level, angle[::2], azimuth[::2])[:, 0]
    middles = potential.points(level, angle[1::2], azimuth[1::2])
    solid_angle = -np.diff(np.cos(angle[::2])) * 2 * np.pi / rings
    return corners, _elements(potential.geometry(middles), solid_angle, size)


def _basis_and_radius(mass_ratio: Array, radius: Array) -> tuple[Array, Array]:
    """The radius is held at the lobe's."""
    scale = _hill_scale(mass_ratio)
    powers = _powers_of_scale(scale)
    lobe = scale * (powers @ _lobe_polynomial())
    radius = np.minimum(radius, lobe)
    return _basis(powers, np.sqrt(1 - radius / lobe)), radius


def _elements(geometry: Geometry, solid_angle: Array, radius: Array) -> Geometry:
    """From what `Potential.geometry` gives to each star's own units, and one axis of elements."""
    radius = radius[:, None, None]
    scaled = geometry._replace(
        position=geometry.position / radius,
        area=geometry.area * solid_angle / radius**2,
        ln_gravity=geometry.ln_gravity + np.log(radius**2),
    )
    return Geometry(*(field.reshape(*field.shape[:-2], -1) for field in scaled))


def _hill_scale(mass_ratio: Real) -> Array:
    return np.asarray(np.cbrt(mass_ratio / (1 + mass_ratio)))


def _mass_ratio(scale: Array) -> Array:
    return np.asarray(scale**3 / (1 - scale**3))


def _powers_of_scale(scale: Array) -> Array:
    """Of the Hill scale, stretched to run from −1 to 1."""
    return np.vander(2 / _MAX_HILL_SCALE * scale - 1, _SCALES, increasing=True)


def _basis(powers_of_scale: Array, room: Array) -> Array:
    """Products of Chebyshev polynomials, in the Hill scale and in √(1 − R / R_lobe)."""
    in_scale, in_room = _chebyshev_factors()
    powers_of_room = np.vander(2 * room - 1, _SIZES, increasing=True)
    return np.asarray((powers_of_scale @ in_scale) * (powers_of_room @ in_room))


@cache
def _chebyshev_factors() -> tuple[Array, Array]:
    """Each product's two factors, as columns of coefficients of powers."""
    coefficients = np.zeros((_SIZES, _SIZES))
    for degree in range(_SIZES):
        coefficients[: degree + 1, degree] = cheb2poly([0] * degree + [1])
    # Products of high degree in both add nothing.
    in_scale, in_room = np.nonzero(np.add.outer(np.arange(_SCALES), np.arange(_SIZES)) < _SIZES)
    return coefficients[:_SCALES, in_scale], coefficients[:, in_room]


def _nodes(count: int) -> Array:
    """Chebyshev's, on [0, 1]."""
    return np.asarray((chebpts1(count) + 1) / 2)


@cache
def _lobe_polynomial() -> Array:
    """The lobe's radius over the Hill scale, as coefficients of `_powers_of_scale`."""
    scale = _MAX_HILL_SCALE * _nodes(_SCALES)
    potential = Potential(_mass_ratio(scale))
    lobes = potential.volume_radius(potential.critical_level)[0]
    return np.asarray(np.linalg.solve(_powers_of_scale(scale), lobes / scale))


@cache
def _grid_stars() -> tuple[Potential, Array, Array, Array]:
    """Their potentials, levels and radii, and the matrix from their values to coefficients."""
    grid = np.meshgrid(_MAX_HILL_SCALE * _nodes(_SCALES), _nodes(_SIZES), indexing="ij")
    scale, room = (axis.ravel() for axis in grid)
    potential = Potential(ratio := _mass_ratio(scale))
    radius = lobe_radius(ratio) * (1 - room**2)
    fit = np.asarray(np.linalg.pinv(_basis(_powers_of_scale(scale), room)), dtype=np.float64)
    return potential, potential.level_of(radius), radius, fit


@cache
def _silhouette_table() -> Array:
    """Coefficients of `_basis`. The edge that the pulsar sees is the terminator."""
    (potential, level, radius, fit), azimuth = _grid_stars(), quarter_azimuths(FINE.azimuths)
    x, y, z = potential.points(level, potential.terminator(level, azimuth), azimuth)[..., 0]
    edge = (y * y + z * z) / ((1 - x) ** 2 + y * y + z * z) / radius[:, None] ** 2
    powers = np.vander(np.sin(azimuth[:, 0]) ** 2, increasing=True)
    return np.asarray(fit @ np.linalg.solve(powers, edge.T).T)


@cache
def _shape_table(mesh: Mesh) -> Single:
    """Coefficients of `_basis`, for each field of `Geometry` and each part of its vectors."""
    (potential, level, radius, fit), azimuth = _grid_stars(), quarter_azimuths(mesh.azimuths)
    terminator = potential.terminator(level, azimuth)
    (day, day_weights), (night, night_weights) = gauss_rule(mesh.day), gauss_rule(mesh.night)
    # Even in angle by day, to resolve the nose. Even in its cosine by night, as suits a sphere.
    night_range = 1 + np.cos(terminator)
    angle = np.concatenate([terminator * day, np.arccos(night_range * night - 1)], axis=-1)
    by_day = terminator * day_weights * np.sin(terminator * day)
    rings = np.concatenate([by_day, night_range * night_weights], axis=-1)
    geometry = potential.geometry(potential.points(level, angle, azimuth))
    position, normal, *scalars = _elements(geometry, rings * 2 * np.pi / mesh.azimuths, radius)
    return np.asarray(fit @ np.array([*position, *normal, *scalars]), dtype=np.float32)
