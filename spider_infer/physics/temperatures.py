"""The temperatures of a heated star's two sides, and the other figures that papers quote."""

import numpy as np

from spider_infer.arrays import Array, Values, count_of
from spider_infer.physics.constants import M_SUN, R_SUN, SIGMA_SB
from spider_infer.physics.surface import Surface, quarter_surfaces


def quoted(values: Values, gravity_darkening: float) -> dict[str, Array]:
    day, night = np.empty((2, count_of(values)))
    for batch, surface in quarter_surfaces(values, gravity_darkening):
        day[batch], night[batch] = _disc_temperature(surface, 1), _disc_temperature(surface, -1)
    density = M_SUN * values["m_c"] / (4 / 3 * np.pi * (R_SUN * values["R_c"]) ** 3)
    # The spread adds heat.
    gain = 1 + np.square(np.pi * values.get("heat_spread", 0.0)) / 3
    power = 4 * np.pi * (R_SUN * values["a"]) ** 2 * SIGMA_SB * values["T_irr"] ** 4 * gain
    names = "T_day", "T_night", "density", "L_irr"
    return dict(zip(names, np.broadcast_arrays(day, night, density, power), strict=True))


def _disc_temperature(surface: Surface, sign_of_x: int) -> Array:
    """The effective temperature of the disc that is seen along the line of centres."""
    fourth_power = np.exp(4 * surface.ln_temperature, dtype=np.float64).mean(axis=0)
    projected_area = surface.area * np.maximum(sign_of_x * surface.normal[0], 0)
    return np.asarray(np.average(fourth_power, axis=-1, weights=projected_area) ** 0.25)
