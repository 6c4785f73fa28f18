"""The light of a tidally stretched and heated star over its orbit, as a cosine series.

The angle of the series is ψ = 2π (φ − 0.75), where φ counts orbits from the pulsar's ascending
node. So ψ = 0 shows the day side.

No phase is ever visited. An element with normal n is seen through max(μ, 0) and its square, with
μ = n · observer. Both are expanded in Legendre polynomials, and the addition theorem then splits
each harmonic into a factor of the element and a factor of the inclination.
"""

from collections.abc import Sequence
from functools import cache
from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from spider_infer.arrays import Array, Real, Values
from spider_infer.physics import roche
from spider_infer.physics.star import planck_exponent

#: Enough to hold any curve to about 10⁻⁴.
HARMONICS = 8
DAY_SIDE_PHASE = 0.75
#: β of a convective envelope (Lucy 1967).
GRAVITY_DARKENING = 0.08
#: A colder star's light comes from too small a patch for the elements to resolve.
MIN_TEMPERATURE = 700.0
_DEGREE = 12
#: A grey atmosphere shows T⁴ times these at the centre of the disc and at its limb.
_CENTRE, _LIMB = 1.25, 0.5
#: Stars at a time, so that the arrays stay in the processor's cache.
_BLOCK = 86


class Band(NamedTuple):
    #: In ångström.
    wavelength: float
    #: The coefficient u of the linear law. None takes a grey atmosphere's.
    limb_darkening: float | None = None


class CosineSeries(NamedTuple):
    #: Of cos kψ from k = 1, in the flux over its mean. Shaped (stars, bands, HARMONICS).
    cosines: Array
    #: κ = ∂ ln⟨F⟩ / ∂ ln T_eff⁴, shaped (stars, bands).
    response: Array


def light_curves(
    values: Values, bands: Sequence[Band], gravity_darkening: float = GRAVITY_DARKENING
) -> CosineSeries:
    """Of stars with these mass_ratio, R_c, a, cos_i, T_eff and T_irr."""
    wanted = [values[name] for name in ("mass_ratio", "cos_i", "T_eff", "T_irr")]
    stars = np.array(np.broadcast_arrays(np.atleast_1d(values["R_c"] / values["a"]), *wanted))
    count = stars.shape[1]
    curves = CosineSeries(np.empty((count, len(bands), HARMONICS)), np.empty((count, len(bands))))
    for start in range(0, count, _BLOCK):
        block = slice(start, start + _BLOCK)
        found = _curves(stars[:, block], bands, gravity_darkening)
        curves.cosines[block], curves.response[block] = found
    return curves


def harmonic_terms(phase: Array, exposure: Real = 0.0) -> tuple[Array, Array]:
    """cos kψ and sin kψ, shaped (phases, HARMONICS), averaged over an exposure given in orbits."""
    orders = np.arange(1, HARMONICS + 1)
    angles = 2 * np.pi * np.outer((phase - DAY_SIDE_PHASE) % 1, orders)
    smearing = np.sinc(np.multiply.outer(exposure, orders))
    return np.cos(angles) * smearing, np.sin(angles) * smearing


def fourth_powers(
    surface: roche.Surface, T_eff: Array, T_irr: Array, gravity_darkening: float
) -> tuple[Array, Array]:
    """Each element's T⁴ from within the star, and from the pulsar."""
    darkening = np.exp(4 * gravity_darkening * surface.ln_gravity)
    mean = np.einsum("se,se->s", darkening, surface.area)
    return darkening * (T_eff**4 / mean)[:, None], surface.irradiation * (T_irr**4)[:, None]


def _curves(stars: Array, bands: Sequence[Band], gravity_darkening: float) -> tuple[Array, Array]:
    radius, mass_ratio, cos_i, T_eff, T_irr = stars
    surface = roche.surface(mass_ratio, radius)
    own, heating = fourth_powers(surface, T_eff, T_irr, gravity_darkening)
    total = own + heating
    temperature = np.sqrt(np.sqrt(total))
    kernels = _kernels(surface, cos_i)
    light, gain = np.empty((2, len(bands), 2, *total.shape))
    for index, band in enumerate(bands):
        _shine(band, temperature, light[index], gain[index])
    fluxes = (light.transpose(1, 2, 0, 3) @ kernels.mT).sum(axis=0)
    rise = np.einsum("bpse,pse->sb", gain, kernels[:, :, 0] * (own / total))
    return fluxes[:, :, 1:] / fluxes[:, :, :1], rise / (4 * fluxes[:, :, 0])


def _shine(band: Band, temperature: Array, light: Array, gain: Array) -> None:
    """Fill in the intensity's terms in 1 and μ, and their derivatives by ln T."""
    y = planck_exponent(band.wavelength, temperature)
    planck, slope = _planck(y)
    limb: Real
    if band.limb_darkening is None:
        (dim, dim_slope), (bright, bright_slope) = (_planck(y / f**0.25) for f in (_LIMB, _CENTRE))
        limb = dim / bright
        shift = (dim_slope - bright_slope) * limb / (2 + limb)
    else:
        limb, shift = 1 - band.limb_darkening, np.zeros(1)
    # (1 − u + uμ) / (1 − u/3) with limb = 1 − u, up to a factor of 3.
    whole = planck / (2 + limb)
    light[0] = whole * limb
    light[1] = whole - light[0]
    shift = shift * whole
    gain[0] = light[0] * slope + 2 * shift
    gain[1] = light[1] * slope - 3 * shift


def _planck(y: Array) -> tuple[Array, Array]:
    """B_λ up to a constant, and ∂ ln B_λ / ∂ ln T."""
    planck = 1 / (np.exp(y) - 1)
    return planck, y * (1 + planck)


def _kernels(surface: roche.Surface, cos_i: Array) -> Array:
    """What each element adds to each harmonic, shaped (terms in μ, stars, harmonics, elements)."""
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
