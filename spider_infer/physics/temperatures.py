"""The temperatures, density and heating of a Roche star, as papers quote them."""

import numpy as np

from spider_infer.arrays import Array, Values
from spider_infer.physics import roche
from spider_infer.physics.constants import M_SUN, R_SUN, SIGMA_SB
from spider_infer.physics.light_curve import fourth_powers

#: As astropy spells them.
QUOTED_UNITS = {"T_day": "K", "T_night": "K", "density": "g/cm3", "L_irr": "erg/s"}


def quoted(values: Values, gravity_darkening: float) -> dict[str, Array]:
    """A side's temperature is the effective one of its disc, seen along the line of centres."""
    surface, fourth = surface_temperatures(values, gravity_darkening)
    day, night = (
        np.average(fourth, axis=1, weights=surface.area * np.maximum(way * surface.normal_x, 0))
        for way in (1, -1)
    )
    density = M_SUN * values["m_c"] / (4 / 3 * np.pi * (R_SUN * values["R_c"]) ** 3)
    power = 4 * np.pi * (R_SUN * values["a"]) ** 2 * SIGMA_SB * values["T_irr"] ** 4
    found = np.broadcast_arrays(day**0.25, night**0.25, density, power)
    return dict(zip(QUOTED_UNITS, found, strict=True))


def surface_temperatures(values: Values, gravity_darkening: float) -> tuple[roche.Surface, Array]:
    """The mesh, and T⁴ of each of its elements."""
    wanted = values["mass_ratio"], values["R_c"] / values["a"], values["T_eff"], values["T_irr"]
    mass_ratio, radius, T_eff, T_irr = np.broadcast_arrays(*map(np.atleast_1d, wanted))
    surface = roche.surface(mass_ratio, radius)
    return surface, np.add(*fourth_powers(surface, T_eff, T_irr, gravity_darkening))
