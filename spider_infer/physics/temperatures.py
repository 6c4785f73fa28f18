"""The temperature over a Roche star's surface, and the figures that papers quote of it.

    T⁴ = T_eff⁴ g^4β / ⟨g^4β⟩  +  T_irr⁴ w ln(1 + e^(cos χ / w)) / d²

w is `heat_spread`. χ is the angle from the normal to the pulsar, once the direction to the pulsar
is turned about the orbit's axis by −`heat_lag`.
"""

from math import log
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Floats, Values, columns_of
from spider_infer.physics import roche
from spider_infer.physics.constants import M_SUN, R_SUN, SIGMA_SB, G

#: β of a convective envelope (Lucy 1967).
GRAVITY_DARKENING = 0.08
#: A star that does not name these keeps its heat where it falls.
STILL_HEAT = {"heat_spread": 0.0, "heat_lag": 0.0}
#: As astropy spells them.
QUOTED_UNITS = {"T_day": "K", "T_night": "K", "density": "g/cm3", "L_irr": "erg/s"}
#: The sign of y on each side of the star.
BOTH_SIDES, ONE_SIDE = (1.0, -1.0), (1.0,)
#: Beyond this many w from the terminator, the spread changes nothing in single precision.
_FAR = 20.0


class Atmospheres(NamedTuple):
    """The conditions in each element. They broadcast to (stars, sides, elements)."""

    ln_temperature: Floats
    #: log₁₀ of the gravity, in cgs.
    log_g: Floats
    #: The share of T⁴ that comes from within the star.
    unheated: Floats


def atmospheres(
    surface: roche.Surface, values: Values, gravity_darkening: float, sides: tuple[float, ...]
) -> Atmospheres:
    """For each of `sides`, the surface is mirrored in y by that sign."""
    names = ("m_c", "R_c", "T_eff", "T_irr", "heat_spread", "heat_lag")
    m_c, R_c, T_eff, T_irr, spread, lag = columns_of(STILL_HEAT | dict(values), names)
    ln_sphere = np.log(G * M_SUN * m_c / (R_SUN * R_c) ** 2)
    by_star = np.log(T_eff), (T_irr / T_eff) ** 4, np.maximum(spread, 1e-9), np.radians(lag)
    precision, at = surface.area.dtype, roche.Surface(*(field[:, None] for field in surface))
    ln_T_eff, heat, spread, lag, ln_sphere = np.array([*by_star, ln_sphere], precision)[
        ..., None, None
    ]

    own = np.exp(4 * gravity_darkening * at.ln_gravity)
    own *= at.area.sum(axis=2, keepdims=True) / (own @ at.area.mT)
    turned = np.sin(lag) * np.array(sides, precision)[:, None] * at.across
    incidence = turned + (np.cos(lag) * at.along + at.vertical)
    softened = spread * np.log(1 + np.exp(np.clip(incidence / spread, -_FAR, _FAR)))
    total = own + heat * at.dilution * np.maximum(softened, incidence)
    log_g = (at.ln_gravity + ln_sphere) / log(10)
    return Atmospheres(ln_T_eff + np.log(total) / 4, log_g, own / total)


def surface_temperatures(values: Values, gravity_darkening: float) -> tuple[roche.Surface, Array]:
    """A quarter of each star, and its temperatures on both sides."""
    mass_ratio, R_c, a = columns_of(values, ("mass_ratio", "R_c", "a"))
    surface = roche.quarters(roche.shapes(mass_ratio, R_c / a))
    ln_temperature = atmospheres(surface, values, gravity_darkening, BOTH_SIDES).ln_temperature
    return surface, np.exp(ln_temperature, dtype=np.float64)


def quoted(values: Values, gravity_darkening: float) -> dict[str, Array]:
    """A side's temperature is the effective one of its disc, seen along the line of centres."""
    surface, temperature = surface_temperatures(values, gravity_darkening)
    fourth = np.square(np.square(temperature)).mean(axis=1)
    day, night = (
        np.average(fourth, axis=1, weights=surface.area * np.maximum(way * surface.normal_x, 0))
        for way in (1, -1)
    )
    density = M_SUN * values["m_c"] / (4 / 3 * np.pi * (R_SUN * values["R_c"]) ** 3)
    # The spread adds heat.
    gain = 1 + np.square(np.pi * values["heat_spread"]) / 3
    power = 4 * np.pi * (R_SUN * values["a"]) ** 2 * SIGMA_SB * values["T_irr"] ** 4 * gain
    found = np.broadcast_arrays(day**0.25, night**0.25, density, power)
    return dict(zip(QUOTED_UNITS, found, strict=True))
