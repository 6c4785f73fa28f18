"""The Roche potential of a co-rotating star in a circular orbit, and its level surfaces.

Lengths are in units of the separation. The origin is the star's centre, x points to the pulsar and
z along the orbital axis.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from spider_infer.arrays import Array, Floats

_VOLUME_AZIMUTHS, _VOLUME_RINGS = 4, 32


class Geometry(NamedTuple):
    """Of places on a level surface. A vector has x, y and z along its first axis."""

    position: Floats
    normal: Floats
    area: Floats
    ln_gravity: Floats
    #: With n the normal and p the direction to the pulsar: n_x p_x + n_y p_y, n_x p_y − n_y p_x
    #: and n_z p_z. So if p is turned about z by −δ, n · p = along cos δ + across sin δ + vertical.
    along: Floats
    across: Floats
    vertical: Floats
    #: 1 / d², at the distance d from the pulsar.
    dilution: Floats


class Potential:
    """Ψ = 1/r + Q (1/d − 1 − x) + (1 + Q)(x² + y²)/2, on arrays of (stars, azimuths, angles)."""

    def __init__(self, mass_ratio: Array) -> None:
        self.q = q = 1 / mass_ratio[:, None, None]
        # The lobe is the level through L1, where ∂Ψ/∂x = 0. Bisection finds it.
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

    def geometry(self, points: Array) -> Geometry:
        """The area is that in each unit of solid angle."""
        q, to_pulsar = self.q, np.array([1 - points[0], -points[1], -points[2]])
        r, distance = np.linalg.norm([points, to_pulsar], axis=1)
        p = to_pulsar / distance
        outward = points / (r * r * r) - q * p / distance**2
        outward[:2] -= (1 + q) * points[:2]
        outward[0] += q
        gravity = np.linalg.norm(outward, axis=0)
        n = outward / gravity
        return Geometry(
            position=points,
            normal=n,
            area=r * r * r / (n * points).sum(axis=0),
            ln_gravity=np.log(gravity),
            along=n[0] * p[0] + n[1] * p[1],
            across=n[0] * p[1] - n[1] * p[0],
            vertical=n[2] * p[2],
            dilution=1 / distance**2,
        )

    def volume_radius(self, level: Array) -> tuple[Array, Array]:
        """The radius of a sphere of the same volume, and its derivative by the level."""
        nodes, weights = gauss_rule(_VOLUME_RINGS)
        points = self.points(level, np.pi * nodes, quarter_azimuths(_VOLUME_AZIMUTHS))
        shares = weights * np.sin(np.pi * nodes) * np.pi / (2 * _VOLUME_AZIMUTHS)
        radius = np.cbrt((np.linalg.norm(points, axis=0) ** 3 * shares).sum(axis=(1, 2)))
        geometry = self.geometry(points)
        growth = geometry.area * np.exp(-geometry.ln_gravity) * shares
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
            geometry = self.geometry(self.points(level, angle, azimuth))
            return np.asarray(geometry.along + geometry.vertical)

        before, angle = (np.full((len(level), len(azimuth), 1), start) for start in (1.0, 1.5))
        height_before = incidence(before)
        for _ in range(7):
            height = incidence(angle)
            change = np.where(height == height_before, np.inf, height - height_before)
            before, angle = angle, angle - height * (angle - before) / change
            height_before = height
        return angle


def quarter_azimuths(count: int) -> Array:
    """Evenly spaced, as a column."""
    return (np.arange(count)[:, None] + 0.5) * np.pi / (2 * count)


@cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2
