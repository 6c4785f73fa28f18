"""How much each element of a star's surface adds to each harmonic of its light curve.

The harmonics are of ψ = 2π (φ − 0.75), where φ counts orbits from the pulsar's ascending node. So
ψ = 0 shows the day side.

No phase is ever visited. An element with normal n is seen through max(μ, 0) and its square, with
μ = n · observer. Both are expanded in Legendre polynomials, and the addition theorem then splits
each harmonic into a factor of the element and a factor of the inclination.
"""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from spider_infer.arrays import Array, Floats, Real, Single
from spider_infer.physics.roche import Surface

#: Enough to hold any curve to about 10⁻⁴.
HARMONICS = 8
ORDERS = np.arange(1, HARMONICS + 1)
#: Where the cosines and the sines stand among a curve's terms, after its mean.
TERMS = 1 + 2 * HARMONICS
COSINES, SINES = slice(1, 1 + HARMONICS), slice(1 + HARMONICS, TERMS)
DAY_SIDE_PHASE = 0.75
_DEGREE = 12
_POWERS = _DEGREE // 2 + 1


def harmonic_columns(phase: Array, exposure: Real = 0.0) -> Array:
    """1, each cos kψ and each sin kψ, averaged over an exposure that is given in orbits."""
    angles = 2 * np.pi * np.outer((phase - DAY_SIDE_PHASE) % 1, ORDERS)
    smearing = np.sinc(np.multiply.outer(exposure, ORDERS))
    waves = np.cos(angles) * smearing, np.sin(angles) * smearing
    return np.column_stack([np.ones_like(phase), *waves])


def shifted(terms: Array, offset: Real) -> Array:
    """The terms of F(φ + offset), from those of F(φ). There may be an offset for each row."""
    if not np.any(offset):
        return terms
    angles = 2 * np.pi * np.multiply.outer(offset, ORDERS)
    even, odd, cosine, sine = terms[:, COSINES], terms[:, SINES], np.cos(angles), np.sin(angles)
    return np.hstack([terms[:, :1], even * cosine + odd * sine, odd * cosine - even * sine])


def observers(phase: Real, cos_i: float) -> Array:
    """Unit vectors toward us, with x, y and z along the first axis."""
    angle, sin_i = 2 * np.pi * np.asarray(phase), np.sqrt(1 - cos_i**2)
    return np.array([-sin_i * np.sin(angle), -sin_i * np.cos(angle), np.full_like(angle, cos_i)])


def views(cos_i: Array) -> Single:
    """The inclination's factors, shaped (stars, terms in μ, harmonics from 0, powers of n_z²)."""
    table = _addition_table().swapaxes(0, 1)
    found = np.vander(cos_i**2, _POWERS, increasing=True) @ table.reshape(_POWERS, -1)
    tilts = np.vander(np.sqrt(1 - cos_i**2), 1 + HARMONICS, increasing=True)[:, None, :, None]
    return np.asarray(found.reshape(-1, *table.shape[1:]) * tilts, np.float32)


def kernels(surface: Surface, views: Single) -> Floats:
    """What each element of a quarter adds to each term of the curve, for an intensity of 1 and
    for one of μ. Shaped (terms in μ, stars, terms, elements)."""
    squares = surface.normal_z**2
    powers = np.empty((_POWERS, *squares.shape), np.float32)
    powers[0] = 1
    for j in range(1, _POWERS):
        np.multiply(powers[j - 1], squares, out=powers[j])
    # The stars and elements come last, where the products below run fastest.
    heights = np.empty((2, 1 + HARMONICS, *squares.shape), np.float32)
    np.matmul(views.swapaxes(0, 1), powers.swapaxes(0, 1), out=heights.swapaxes(1, 2))
    # The area times the two parts of (n_x − i n_y)ᵏ, by Chebyshev's recurrence.
    around = np.empty((1 + HARMONICS, 2, *squares.shape), np.float32)
    around[0, 0], around[0, 1] = surface.area, 0
    around[1] = surface.area * surface.normal_x, -surface.area * surface.normal_y
    twice, flat = 2 * surface.normal_x, 1 - squares
    for k in range(2, len(around)):
        np.subtract(twice * around[k - 1], flat * around[k - 2], out=around[k])
    found = np.empty((2, TERMS, *squares.shape), np.float32)
    np.multiply(heights, around[:, 0], out=found[:, : COSINES.stop])
    np.multiply(heights[:, 1:], around[1:, 1], out=found[:, SINES])
    return found.swapaxes(1, 2)


def harmonics(intensity: Floats, kernels: Floats) -> Array:
    """Shaped (bands, stars, terms), from (terms in μ, stars, bands, sides, elements).

    A star that is given with one side has the same on the other.
    """
    _, stars, bands, sides, elements = intensity.shape
    by_side = intensity.reshape(2, stars, -1, elements) @ kernels.mT
    found = (by_side[0] + by_side[1]).reshape(stars, bands, sides, -1)
    # The mirror image in y runs backwards in phase.
    mirror = np.where(np.arange(kernels.shape[2]) < SINES.start, 1.0, -1.0)
    return np.asarray((found[:, :, 0] + mirror * found[:, :, -1]) / 2).swapaxes(0, 1)


@cache
def _addition_table() -> Array:
    """Shaped (terms in μ, powers of cos² i, harmonics, powers of n_z²)."""
    table = np.zeros((2, _POWERS, HARMONICS + 1, _POWERS))
    for degree in range(_DEGREE + 1):
        legendre = Legendre.basis(degree).convert(kind=Polynomial)
        parts = [(degree + 0.5) * (legendre * Polynomial.basis(p)).integ()(1.0) for p in (1, 2)]
        # The other orders are odd in n_z, and cancel between the star's halves.
        for k in range(degree % 2, min(degree, HARMONICS) + 1, 2):
            even = np.asarray(legendre.deriv(k).coef, dtype=np.float64)[::2]
            norm = (2 if k else 1) * factorial(degree - k) / factorial(degree + k)
            pairs = norm * np.outer(even, even)
            table[:, : len(even), k, : len(even)] += np.multiply.outer(parts, pairs)
    return table
