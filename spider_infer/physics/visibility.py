"""How much each element of a star's surface adds to each harmonic of its light curve.

The harmonics are of ψ = 2π (φ − 0.75), where φ counts orbits from the pulsar's ascending node. So
ψ = 0 shows the day side.

No phase is ever visited. An element with normal n is seen through max(μ, 0) and its square, with
μ = n · observer. Both are expanded in Legendre polynomials, and the addition theorem then splits
each harmonic into a factor of the element and a factor of the inclination.

The mesh covers a quarter of the star. A brightness that is even in y gives cosines of ψ, and one
that is odd gives sines. One that is odd in z is seen only because the orbit is tilted.
"""

from functools import cache
from math import factorial
from typing import Any

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from numpy.typing import NDArray

from spider_infer.arrays import Array, Real

#: Enough to hold any curve to about 10⁻⁴.
HARMONICS = 8
DAY_SIDE_PHASE = 0.75
_DEGREE = 12
_POWERS = _DEGREE // 2 + 1
#: In single or double precision, as the normals are.
_Floats = NDArray[np.floating[Any]]


def harmonic_terms(phase: Array, exposure: Real = 0.0) -> tuple[Array, Array]:
    """cos kψ and sin kψ, shaped (phases, HARMONICS), averaged over an exposure given in orbits."""
    orders = np.arange(1, HARMONICS + 1)
    angles = 2 * np.pi * np.outer((phase - DAY_SIDE_PHASE) % 1, orders)
    smearing = np.sinc(np.multiply.outer(exposure, orders))
    return np.cos(angles) * smearing, np.sin(angles) * smearing


def by_latitude(normal_z: _Floats, cos_i: Array, *, odd: bool = False) -> _Floats:
    """The factor of n_z and i, shaped (terms in μ, stars, harmonics, elements)."""
    squares = normal_z**2
    powers = np.empty((_POWERS, *squares.shape), squares.dtype)
    powers[0] = normal_z if odd else 1
    for j in range(1, _POWERS):
        np.multiply(powers[j - 1], squares, out=powers[j])
    table = _addition_table(odd).reshape(2, _POWERS, -1)
    weights = np.vander(cos_i**2, _POWERS, increasing=True) @ table
    weights = weights.reshape(2, len(cos_i), HARMONICS + 1, _POWERS)
    tilts = np.vander(np.sqrt(1 - cos_i**2), HARMONICS + 1, increasing=True)
    weights *= (tilts * cos_i[:, None] if odd else tilts)[:, :, None]
    return np.asarray(weights.astype(squares.dtype, copy=False) @ powers.transpose(1, 0, 2))


def by_longitude(
    area: _Floats, normal_x: _Floats, normal_z: _Floats, normal_y: _Floats | None = None
) -> _Floats:
    """The area times Re (n_x + i n_y)ᵏ, or given n_y times Im, shaped (stars, harmonics, elements).

    Both follow Chebyshev's recurrence.
    """
    around = np.empty((HARMONICS + 1, *area.shape), area.dtype)
    around[0], around[1] = (area, area * normal_x) if normal_y is None else (0, area * normal_y)
    twice, flat = 2 * normal_x, 1 - normal_z**2
    for k in range(2, len(around)):
        around[k] = twice * around[k - 1] - flat * around[k - 2]
    return around.transpose(1, 0, 2)


@cache
def _addition_table(odd: bool) -> Array:
    """Shaped (terms in μ, powers of cos² i, harmonics, powers of n_z²)."""
    table = np.zeros((2, _POWERS, HARMONICS + 1, _POWERS))
    for degree in range(_DEGREE + 1):
        legendre = Legendre.basis(degree).convert(kind=Polynomial)
        parts = [(degree + 0.5) * (legendre * Polynomial.basis(p)).integ()(1.0) for p in (1, 2)]
        # The other orders have the other parity in n_z, and cancel between the star's halves.
        for k in range((degree + odd) % 2, min(degree, HARMONICS) + 1, 2):
            terms = np.asarray(legendre.deriv(k).coef, dtype=np.float64)[int(odd) :: 2]
            norm = (2 if k else 1) * factorial(degree - k) / factorial(degree + k)
            pairs = norm * np.outer(terms, terms)
            table[:, : len(terms), k, : len(terms)] += np.multiply.outer(parts, pairs)
    return table
