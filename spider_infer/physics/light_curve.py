"""The light of a stretched and heated black body over its orbit, as a cosine series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Real, Values
from spider_infer.physics import roche
from spider_infer.physics.star import planck_exponent
from spider_infer.physics.visibility import HARMONICS, kernels_of

#: β of a convective envelope (Lucy 1967).
GRAVITY_DARKENING = 0.08
#: A colder star's light comes from too small a patch for the elements to resolve.
MIN_TEMPERATURE = 700.0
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
    kernels = kernels_of(surface, cos_i)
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
