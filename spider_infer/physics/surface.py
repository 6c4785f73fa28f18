"""The surface of a stretched and heated star. All that is computed from the star reads it.

The origin is the star's centre, x points to the pulsar and z along the orbital axis. R is the
radius of a sphere of the star's volume. Nothing here depends on where the star is seen from.
"""

from collections.abc import Iterator, Mapping
from math import log
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Floats, Values, columns_of
from spider_infer.physics import heating, roche
from spider_infer.physics.atmosphere import Cells, cells
from spider_infer.physics.constants import M_SUN, R_SUN, G
from spider_infer.physics.potential import Geometry

#: The sign of y on each side of a star.
SIDES = np.array([1.0, -1.0], np.float32)
#: Elements at a time, so that the arrays stay in the processor's cache.
_BATCH_ELEMENTS = 12_000
_PARAMETERS = ("mass_ratio", "a", "m_c", "R_c", "T_eff", "T_irr", "heat_spread", "heat_lag")


class Surface(NamedTuple):
    """Of a batch of stars. The last two axes of each field are (stars, elements)."""

    #: Over R. Both have x, y and z along the first axis.
    position: Floats
    normal: Floats
    #: Over R².
    area: Floats
    #: ln of the gravity over G m_c / R², and log₁₀ of the gravity in cgs.
    ln_gravity: Floats
    log_g: Floats
    #: These two have `SIDES` along the first axis: the elements, and their mirror images in y.
    #: There is only the first if the two are alike, or if the elements cover the whole star.
    ln_temperature: Floats
    #: The share of T⁴ that comes from within the star.
    unheated: Floats
    #: Where each side's elements lie in the atmosphere's tables.
    cells: Cells


def quarter_surfaces(
    values: Values, gravity_darkening: float, mesh: roche.Mesh = roche.FINE
) -> Iterator[tuple[slice, Surface]]:
    """Each batch of these stars, with the part of their surface that has y > 0 and z > 0.

    An element stands for its three mirror images too, and has their area. The stars have m_c,
    mass_ratio, R_c, a, T_eff and T_irr, and may have a heat_spread and a heat_lag.
    """
    mass_ratio, radius, conditions = _read(values)
    shapes = roche.shapes(mass_ratio, radius)
    conditions = conditions.astype(shapes.dtype)
    sides = SIDES if np.count_nonzero(values.get("heat_lag", 0.0)) else SIDES[:1]
    size = _BATCH_ELEMENTS // mesh.elements
    for start in range(0, len(shapes), size):
        batch = slice(start, start + size)
        geometry = roche.quarters(shapes[batch], mesh)
        yield batch, _heated(geometry, conditions[:, batch], gravity_darkening, sides)


def whole_surface(
    star: Mapping[str, float], gravity_darkening: float, rings: int
) -> tuple[Array, Surface]:
    """For what has no symmetry: the corners of `roche.whole_star`, and that one star's surface."""
    mass_ratio, radius, conditions = _read(star)
    corners, geometry = roche.whole_star(mass_ratio.item(), radius.item(), rings)
    return corners, _heated(geometry, conditions, gravity_darkening, SIDES[:1])


def _read(values: Values) -> tuple[Array, Array, Array]:
    """Each star's mass ratio and R / a, and a row for each of the conditions of `_heated`."""
    columns = columns_of({**heating.STILL_HEAT, **values}, _PARAMETERS)
    mass_ratio, a, m_c, R_c, T_eff, T_irr, spread, lag = columns
    ln_sphere_gravity = np.log(G * M_SUN / R_SUN**2 * m_c / R_c**2)
    conditions = ln_sphere_gravity, np.log(T_eff), (T_irr / T_eff) ** 4, spread, np.radians(lag)
    return mass_ratio, R_c / a, np.array(conditions)


def _heated(
    geometry: Geometry, conditions: Floats, gravity_darkening: float, sides: Floats
) -> Surface:
    ln_sphere_gravity, ln_T_eff, strength, spread, lag = conditions[..., None]
    # Both are T⁴ over T_eff⁴. In a mirror image the heat lags the other way.
    own = heating.own_flux(geometry, gravity_darkening)
    total = own + strength * heating.irradiation(geometry, spread, sides[:, None, None] * lag)
    log_g = (geometry.ln_gravity + ln_sphere_gravity) / log(10)
    ln_temperature = ln_T_eff + np.log(total) / 4
    return Surface(
        position=geometry.position,
        normal=geometry.normal,
        area=geometry.area,
        ln_gravity=geometry.ln_gravity,
        log_g=log_g,
        ln_temperature=ln_temperature,
        unheated=own / total,
        cells=cells(ln_temperature, log_g),
    )
