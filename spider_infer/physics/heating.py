"""The temperature over a Roche star's surface.

    T⁴ = T_eff⁴ g^4β / ⟨g^4β⟩  +  T_irr⁴ w ln(1 + e^(cos χ / w)) / d²

w is `heat_spread`. χ is the angle from the normal to the pulsar, once the direction to the pulsar
is turned about the orbit's axis by −`heat_lag`.
"""

import numpy as np

from spider_infer.arrays import Floats
from spider_infer.physics.potential import Geometry

#: β of a convective envelope (Lucy 1967).
GRAVITY_DARKENING = 0.08
#: A star that does not name these keeps its heat where it falls.
STILL_HEAT = {"heat_spread": 0.0, "heat_lag": 0.0}
#: Beyond this many w from the terminator, the spread changes nothing in single precision.
_FAR = 20.0
_LEAST_SPREAD = 1e-9


def own_flux(geometry: Geometry, gravity_darkening: float) -> Floats:
    """g^4β / ⟨g^4β⟩, shaped (stars, elements)."""
    darkening = np.exp(4 * gravity_darkening * geometry.ln_gravity)
    mean = np.vecdot(darkening, geometry.area) / geometry.area.sum(axis=-1)
    return np.asarray(darkening / mean[:, None])


def irradiation(geometry: Geometry, spread: Floats, lag: Floats) -> Floats:
    """w ln(1 + e^(cos χ / w)) / d², shaped (sides, stars, elements).

    The spread is shaped (stars, 1). The lag is in radians, and shaped (sides, stars, 1).
    """
    on_both_sides = np.cos(lag[0]) * geometry.along + geometry.vertical
    incidence = on_both_sides + np.sin(lag) * geometry.across
    spread = np.maximum(spread, _LEAST_SPREAD)
    softened = spread * np.log(1 + np.exp((incidence / spread).clip(-_FAR, _FAR)))
    return np.asarray(geometry.dilution * np.maximum(softened, incidence))
