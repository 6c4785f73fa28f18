"""How much each element of a star's surface adds to each harmonic of its light curve.

The harmonics are of ψ = 2π (φ − 0.75), where φ counts orbits from the pulsar's ascending node. So
ψ = 0 shows the day side.

No phase is ever visited. An element with normal n is seen through max(μ, 0) and its square, with
μ = n · observer. Both are expanded in Legendre polynomials, and the addition theorem then splits
each harmonic into a factor of the element and a factor of the inclination.
"""

from functools import cache
from math import comb, factorial

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from spider_infer.arrays import Array, Floats, Real, Single
from spider_infer.physics.surface import Surface

#: Enough to hold any curve to about 10⁻⁴.
HARMONICS = 8
ORDERS = np.arange(1, HARMONICS + 1)
#: Where the cosines and the sines stand among a curve's terms, after its mean.
TERMS = 1 + 2 * HARMONICS
COSINES, SINES = slice(1, 1 + HARMONICS), slice(1 + HARMONICS, TERMS)
DAY_SIDE_PHASE = 0.75
_DEGREE = 12
_POWERS = _DEGREE // 2 + 1
#: The mirror image in y runs backwards in phase, which changes the sign of its sines.
_BACKWARDS = np.where(np.arange(TERMS) < SINES.start, 1, -1).astype(np.float32)


def harmonic_columns(phase: Array, exposure: Real = 0.0, count: int = HARMONICS) -> Array:
    """1, each cos kψ and each sin kψ, averaged over an exposure that is given in orbits."""
    orders = np.arange(1, count + 1)
    angles = 2 * np.pi * np.outer((phase - DAY_SIDE_PHASE) % 1, orders)
    smearing = np.sinc(np.multiply.outer(exposure, orders))
    waves = np.cos(angles) * smearing, np.sin(angles) * smearing
    return np.column_stack([np.ones_like(phase), *waves])


def to_terms(phase: Array, count: int = HARMONICS) -> Array:
    """The matrix from a curve's values at these phases to its terms."""
    return np.asarray(np.linalg.pinv(harmonic_columns(phase, 0.0, count)).T)


def shifted(terms: Array, offset: Real) -> Array:
    """The terms of F(φ + offset), from those of F(φ). There may be an offset for each row."""
    if not np.count_nonzero(offset):
        return terms
    even, odd = np.hsplit(terms[:, 1:], 2)
    angles = 2 * np.pi * np.multiply.outer(offset, np.arange(1, even.shape[1] + 1))
    cosine, sine = np.cos(angles), np.sin(angles)
    return np.hstack([terms[:, :1], even * cosine + odd * sine, odd * cosine - even * sine])


def observers(phase: Real, cos_i: Real) -> Array:
    """Unit vectors toward us, with x, y and z along the first axis."""
    angle, sin_i = 2 * np.pi * np.asarray(phase), np.sqrt(1 - cos_i**2)
    return np.array(np.broadcast_arrays(-sin_i * np.sin(angle), -sin_i * np.cos(angle), cos_i))


def views(cos_i: Array) -> Single:
    """The inclination's factors, shaped (stars, terms in μ, harmonics from 0, powers of n_z²)."""
    powers = np.vander(np.sqrt(1 - cos_i**2), _DEGREE + 1, increasing=True)
    table = _addition_table()
    factors = powers @ table.reshape(len(table), -1)
    return np.asarray(factors, np.float32).reshape(-1, *table.shape[1:])


def kernels(surface: Surface, views: Single) -> Floats:
    """What each element of a quarter adds to each term of the curve, for an intensity of 1 and
    for one of μ. Shaped (terms in μ, terms, stars, elements)."""
    heights, waves = _heights(surface, views), _waves(surface)
    found = np.empty((2, TERMS, *surface.area.shape), np.float32)
    np.multiply(heights, waves[:, 0], out=found[:, : COSINES.stop])
    np.multiply(heights[:, 1:], waves[1:, 1], out=found[:, SINES])
    return found


def harmonics(intensity: Floats, kernels: Floats) -> Floats:
    """Shaped (bands, stars, terms), from (terms in μ, bands, sides, stars, elements).

    A star that is given with one side has the same on the other.
    """
    _, bands, sides, stars, elements = intensity.shape
    by_star = intensity.reshape(2, -1, stars, elements).swapaxes(1, 2)
    sums = by_star @ kernels.transpose(0, 2, 3, 1)
    by_side = (sums[0] + sums[1]).reshape(stars, bands, sides, -1)
    mirrored = by_side[:, :, -1] * _BACKWARDS[: kernels.shape[1]]
    return np.asarray((by_side[:, :, 0] + mirrored) / 2).swapaxes(0, 1)


def _heights(surface: Surface, views: Single) -> Single:
    """The polynomials in n_z², shaped (terms in μ, harmonics from 0, stars, elements)."""
    square = np.square(surface.normal[2])
    powers = np.empty((_POWERS, *square.shape), np.float32)
    powers[0], powers[1] = 1, square
    for j in range(2, _POWERS):
        np.multiply(powers[j - 1], square, out=powers[j])
    # The stars and elements come last, where the products of `kernels` run fastest.
    heights = np.empty((2, 1 + HARMONICS, *square.shape), np.float32)
    np.matmul(views.swapaxes(0, 1), powers.swapaxes(0, 1), out=heights.swapaxes(1, 2))
    return heights


def _waves(surface: Surface) -> Single:
    """The area times (n_x − i n_y)ᵏ, shaped (k, real and imaginary, stars, elements).

    It follows Chebyshev's recurrence, wₖ = 2 n_x wₖ₋₁ − (1 − n_z²) wₖ₋₂.
    """
    (x, y, z), area = surface.normal, surface.area
    waves = np.empty((1 + HARMONICS, 2, *area.shape), np.float32)
    waves[0, 0], waves[0, 1] = area, 0
    waves[1, 0], waves[1, 1] = area * x, -area * y
    # One copy for each part, since for a few stars broadcasting costs more than the products.
    twice_x, in_plane = np.array([2 * x] * 2), np.array([1 - z * z] * 2)
    for k in range(2, len(waves)):
        np.subtract(twice_x * waves[k - 1], in_plane * waves[k - 2], out=waves[k])
    return waves


@cache
def _addition_table() -> Array:
    """Shaped (powers of sin i, terms in μ, harmonics, powers of n_z²)."""
    table = np.zeros((_DEGREE + 1, 2, HARMONICS + 1, _POWERS))
    # From powers of cos² i to powers of sin² i, by the binomial theorem.
    binomials = np.array([[(-1) ** m * comb(j, m) for j in range(_POWERS)] for m in range(_POWERS)])
    for degree in range(_DEGREE + 1):
        legendre = Legendre.basis(degree).convert(kind=Polynomial)
        parts = [(degree + 0.5) * (legendre * Polynomial.basis(p)).integ()(1.0) for p in (1, 2)]
        # The other orders are odd in n_z, and cancel between the star's halves.
        for k in range(degree % 2, min(degree, HARMONICS) + 1, 2):
            of_element = np.asarray(legendre.deriv(k).coef, dtype=np.float64)[::2]
            # The view has the same polynomial in cos² i, times sinᵏ i.
            count = len(of_element)
            of_view = binomials[:count, :count] @ of_element
            norm = (2 if k else 1) * factorial(degree - k) / factorial(degree + k)
            terms = norm * np.multiply.outer(of_view, np.outer(parts, of_element))
            table[k : degree + 1 : 2, :, k, :count] += terms
    return table
