"""The light of a stretched and heated star over its orbit, as a series of harmonics.

In a band b, at the distance d and behind dust that lets the share D through,

    F_b = (a / d)² Σ f_b(T, g) / π · D_b(T, A_V) · (1 − u + uμ) / (1 − u/3) · μ dA
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Floats, Real, Values, columns_of
from spider_infer.physics import atmosphere, visibility
from spider_infer.physics.atmosphere import Band, BandTables, Cells, bilinear
from spider_infer.physics.constants import KILOPARSEC, R_SUN
from spider_infer.physics.heating import GRAVITY_DARKENING
from spider_infer.physics.surface import Surface, quarter_surfaces

#: A colder star's light comes from too small a patch for the elements to resolve.
MIN_TEMPERATURE = 700.0


class Light(NamedTuple):
    """In µJy at 1 kpc. The first axes are (bands, stars)."""

    #: Of the columns of `visibility.harmonic_columns`.
    harmonics: Array
    #: ∂⟨F⟩ / ∂ ln T_eff⁴. It is zero unless it was asked for.
    response: Array


def light_curves(
    values: Values,
    bands: Sequence[Band],
    surfaces: Iterable[tuple[slice, Surface]] | None = None,
    *,
    with_response: bool = False,
) -> Light:
    """Of stars as `quarter_surfaces` takes them, seen at their cos_i and behind any A_V.

    By default their surfaces have the usual gravity darkening.
    """
    R_c, cos_i, A_V = columns_of({"A_V": 0.0, **values}, ("R_c", "cos_i", "A_V"))
    tables, views = atmosphere.tables_of(bands), visibility.views(cos_i)
    harmonics = np.empty((len(bands), len(R_c), visibility.TERMS))
    response = np.zeros((len(bands), len(R_c)))
    for batch, surface in surfaces or quarter_surfaces(values, GRAVITY_DARKENING):
        intensity = intensities(tables, surface.cells, A_V[batch])
        kernels = visibility.kernels(surface, views[batch])
        harmonics[:, batch] = visibility.harmonics(intensity, kernels)
        if with_response:
            # u and D are held, so each element's light rises by γ (1 − h) / 4.
            rise = intensity * (bilinear(tables.gamma, surface.cells) * (surface.unheated / 4))
            response[:, batch] = visibility.harmonics(rise, kernels[:, :1])[..., 0]
    unit = flux_unit(R_c)
    return Light(harmonics * unit[:, None], response * unit)


def intensities(tables: BandTables, cells: Cells, A_V: Array) -> Floats:
    """π times the intensity's terms in 1 and in μ, shaped (2, bands, sides, stars, elements)."""
    u = bilinear(tables.limb_darkening, cells)
    at_centre = atmosphere.fluxes(tables, cells, A_V) / (1 - u / 3)
    by_mu = at_centre * u
    return np.array([at_centre - by_mu, by_mu])


def flux_unit(R_c: Real) -> Array:
    """From Σ `intensities` μ dA, with the areas of a `Surface`, to µJy at 1 kpc."""
    return np.asarray(atmosphere.FLUX_UNIT / np.pi * (R_SUN / KILOPARSEC) ** 2 * R_c**2)
