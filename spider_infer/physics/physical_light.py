"""The absolute light of a Roche star with model atmospheres.

In a band b, at the distance d and without extinction,

    F_b = (a / d)² Σ f_b(T, g) / π · (1 − u + uμ) / (1 − u/3) · μ dA
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Single, Values
from spider_infer.physics import atmosphere, roche
from spider_infer.physics.atmosphere import Filter
from spider_infer.physics.constants import KILOPARSEC, M_SUN, R_SUN, G
from spider_infer.physics.departures import SPECTRUM, HeatedStars, fill_departures
from spider_infer.physics.light_curve import GRAVITY_DARKENING, fourth_powers
from spider_infer.physics.passband import LN_PER_MAG, Passband
from spider_infer.physics.visibility import HARMONICS, kernels_of

#: Stars at a time, so that the arrays stay in the processor's cache.
_BLOCK = 64


class Light(NamedTuple):
    """In µJy at 1 kpc. The first axes are (bands, stars)."""

    #: The mean, and then the coefficient of each cos kψ.
    cosines: Array
    #: ∂⟨F⟩ / ∂ ln T_eff⁴.
    response: Array
    #: For each departure at 1σ: the mean, each cos kψ, and each sin kψ.
    departures: Single


def physical_light(
    values: Values,
    bands: Sequence[Filter],
    gravity_darkening: float = GRAVITY_DARKENING,
    *,
    departures: bool = False,
) -> Light:
    """Of stars with these m_c, mass_ratio, R_c, a, cos_i, T_eff and T_irr."""
    names = ("m_c", "mass_ratio", "R_c", "a", "cos_i", "T_eff", "T_irr")
    every = np.array(np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in names)))
    shape = len(bands), every.shape[1]
    loadings = np.zeros((*shape, SPECTRUM.stop * departures, 1 + 2 * HARMONICS), np.float32)
    light = Light(np.empty((*shape, 1 + HARMONICS)), np.empty(shape), loadings)
    for block in (slice(start, start + _BLOCK) for start in range(0, shape[1], _BLOCK)):
        m_c, mass_ratio, R_c, a, cos_i, T_eff, T_irr = every[:, block]
        surface, sizes, coarse = roche.both_meshes(mass_ratio, R_c / a)
        ln_gravity = np.log(G * M_SUN * m_c / (R_SUN * R_c) ** 2) + sizes.ln_gravity
        # The meshes' areas are shares of the whole, and the intensity is f / π.
        unit = atmosphere.FLUX_UNIT * 4 * (R_SUN * R_c / KILOPARSEC) ** 2 * sizes.area
        stars = HeatedStars(cos_i, T_eff, T_irr, ln_gravity, unit, gravity_darkening)
        light.cosines[:, block], light.response[:, block] = _curves(surface, stars, bands)
        if departures:
            fill_departures(loadings[:, block], coarse, stars, bands)
    return light


def dimming(values: Values, passband: Passband) -> Array:
    """What the distance and the dust leave of the flux at 1 kpc."""
    absorbed = LN_PER_MAG * atmosphere.extinction(passband) * values["A_V"]
    return np.asarray(np.exp(-absorbed) / np.square(values["distance"]))


def _curves(
    surface: roche.Surface, stars: HeatedStars, bands: Sequence[Filter]
) -> tuple[Array, Array]:
    own, heating = fourth_powers(surface, stars.T_eff, stars.T_irr, stars.gravity_darkening)
    total, log_g = own + heating, (surface.ln_gravity + stars.ln_gravity[:, None]) / np.log(10)
    flux, u, gamma = atmosphere.emission(bands, np.log(total) / 4, log_g)
    whole = 3 * flux / (3 - u)
    # The intensity's terms in 1 and in μ.
    light, kernels = np.array([whole * (1 - u), whole * u]), kernels_of(surface, stars.cos_i)
    cosines = (light.swapaxes(1, 2).astype(np.float64) @ kernels.mT).sum(axis=0).swapaxes(0, 1)
    unheated = (kernels[:, :, 0] * (own / total)).astype(np.float32)
    rise = np.einsum("pbse,pse->bs", light * gamma, unheated)
    return cosines * stars.unit[:, None], rise * stars.unit / 4
