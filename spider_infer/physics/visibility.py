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

from spider_infer.arrays import Array, Real
from spider_infer.physics.roche import Surface

#: Enough to hold any curve to about 10⁻⁴.
HARMONICS = 8
DAY_SIDE_PHASE = 0.75
_DEGREE = 12


def harmonic_terms(phase: Array, exposure: Real = 0.0) -> tuple[Array, Array]:
    """cos kψ and sin kψ, shaped (phases, HARMONICS), averaged over an exposure given in orbits."""
    orders = np.arange(1, HARMONICS + 1)
    angles = 2 * np.pi * np.outer((phase - DAY_SIDE_PHASE) % 1, orders)
    smearing = np.sinc(np.multiply.outer(exposure, orders))
    return np.cos(angles) * smearing, np.sin(angles) * smearing


def kernels_of(surface: Surface, cos_i: Array) -> Array:
    """Shaped (terms in μ, stars, harmonics from 0, elements)."""
    squares = surface.normal_z**2
    powers = np.ones((_DEGREE // 2 + 1, *squares.shape))
    for j in range(1, len(powers)):
        np.multiply(powers[j - 1], squares, out=powers[j])
    # The area times Re (n_x + i n_y)ᵏ, by Chebyshev's recurrence.
    around = np.empty((HARMONICS + 1, *squares.shape))
    around[0], around[1] = surface.area, surface.area * surface.normal_x
    twice, flat = 2 * surface.normal_x, 1 - squares
    for k in range(2, len(around)):
        around[k] = twice * around[k - 1] - flat * around[k - 2]
    table = _addition_table()
    weights = np.vander(cos_i**2, len(powers), increasing=True) @ table.reshape(2, len(powers), -1)
    weights = weights.reshape(2, len(cos_i), len(around), len(powers))
    weights *= np.vander(np.sqrt(1 - cos_i**2), len(around), increasing=True)[:, :, None]
    kernels: Array = weights @ powers.transpose(1, 0, 2)
    kernels *= around.transpose(1, 0, 2)
    return kernels


@cache
def _addition_table() -> Array:
    """Shaped (terms in μ, powers of cos² i, harmonics, powers of n_z²)."""
    size = _DEGREE // 2 + 1
    table = np.zeros((2, size, HARMONICS + 1, size))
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
