"""The light of a stretched and heated star over its orbit, as a series of harmonics.

In a band b, at the distance d and behind dust that lets the share D through,

    F_b = (a / d)² Σ f_b(T, g) / π · D_b(T, A_V) · (1 − u + uμ) / (1 − u/3) · μ dA
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Floats, Real, Values, columns_of, take
from spider_infer.physics import atmosphere, roche, temperatures, visibility
from spider_infer.physics.atmosphere import Band, Cells
from spider_infer.physics.constants import KILOPARSEC, R_SUN
from spider_infer.physics.temperatures import BOTH_SIDES, GRAVITY_DARKENING, ONE_SIDE

#: A colder star's light comes from too small a patch for the elements to resolve.
MIN_TEMPERATURE = 700.0
#: Elements at a time, so that the arrays stay in the processor's cache.
_BLOCK_ELEMENTS = 12_000


class Light(NamedTuple):
    """In µJy at 1 kpc. The first axes are (bands, stars)."""

    #: Of the columns of `visibility.harmonic_columns`.
    harmonics: Array
    #: ∂⟨F⟩ / ∂ ln T_eff⁴. It is zero unless it was asked for.
    response: Array


def light_curves(
    values: Values,
    bands: Sequence[Band],
    gravity_darkening: float = GRAVITY_DARKENING,
    mesh: roche.Mesh = roche.FINE,
    *,
    with_response: bool = False,
) -> Light:
    """Of stars with these m_c, mass_ratio, R_c, a, cos_i, T_eff and T_irr.

    They may also have a heat_spread, a heat_lag and an A_V.
    """
    mass_ratio, R_c, a, cos_i = columns_of(values, ("mass_ratio", "R_c", "a", "cos_i"))
    shapes, views = roche.shapes(mass_ratio, R_c / a), visibility.views(cos_i)
    sides = BOTH_SIDES if np.any(values.get("heat_lag", 0.0)) else ONE_SIDE
    light = Light(np.empty((len(bands), len(a), visibility.TERMS)), np.zeros((len(bands), len(a))))
    step = _BLOCK_ELEMENTS // (mesh.azimuths * (mesh.day + mesh.night))
    for block in (slice(start, start + step) for start in range(0, len(a), step)):
        stars, surface = take(values, block), roche.quarters(shapes[block], mesh)
        local = temperatures.atmospheres(surface, stars, gravity_darkening, sides)
        cells = atmosphere.cells(local.ln_temperature, local.log_g)
        intensity = np.stack([intensities(band, cells, stars) for band in bands], axis=2)
        kernels = visibility.kernels(surface, views[block])
        light.harmonics[:, block] = visibility.harmonics(intensity, kernels)
        if with_response:
            # u and D are held, so each element's light rises by γ (1 − h) / 4.
            gamma = np.stack([atmosphere.gamma(band, cells) for band in bands], axis=1)
            warming = intensity * (gamma * (local.unheated[:, None] / 4))
            light.response[:, block] = visibility.harmonics(warming, kernels[:, :, :1])[..., 0]
    unit = flux_unit(R_c)
    return Light(light.harmonics * unit[:, None], light.response * unit)


def intensities(band: Band, cells: Cells, stars: Values) -> Floats:
    """π times the intensity's terms in 1 and in μ, along a new first axis."""
    A_V = columns_of(stars, ["A_V"])[0] if "A_V" in stars else None
    u = atmosphere.limb_darkening(band, cells)
    whole = atmosphere.flux(band, cells, A_V) / (1 - u / 3)
    by_mu = whole * u
    return np.array([whole - by_mu, by_mu])


def flux_unit(R_c: Real) -> Array:
    """From Σ `intensities` μ dA, with the areas of `roche.Surface`, to µJy at 1 kpc."""
    return np.asarray(atmosphere.FLUX_UNIT / np.pi * (R_SUN * R_c / KILOPARSEC) ** 2)
