"""The share of the orbit in which the star hides the pulsar.

Seen from the pulsar, the star's edge lies at an angle θ from its centre. sin² θ is a function S of
u, the squared sine of the azimuth from the orbit's plane. A turn of Δ from conjunction, we lie at

    sin² θ = cos² i + sin² i sin² Δ,      u = cos² i / sin² θ

So the eclipse ends where sin² θ = S(u), and its share of the orbit is Δ / π.
"""

import numpy as np

from spider_infer.arrays import Array, Values, columns_of
from spider_infer.physics import roche

#: The star is nearly round, so each pass gains a digit.
_PASSES = 5


def eclipsed_share(values: Values) -> Array:
    """Of stars with a mass_ratio, R_c, a and cos_i. It is 0 for one that never eclipses."""
    edge, tilt = _edge_and_tilt(values)
    reach = edge.sum(axis=0)
    for _ in range(_PASSES):
        reach = np.polynomial.polynomial.polyval(np.minimum(tilt / reach, 1), edge, tensor=False)
    return np.asarray(np.arcsin(np.sqrt(np.maximum(reach - tilt, 0) / (1 - tilt))) / np.pi)


def clearance(values: Values) -> Array:
    """cos² i less sin² θ over the pole. It is positive if the star never eclipses."""
    edge, tilt = _edge_and_tilt(values)
    return np.asarray(tilt - edge.sum(axis=0))


def _edge_and_tilt(values: Values) -> tuple[Array, Array]:
    """S's coefficients of the powers of u, and cos² i."""
    mass_ratio, R_c, a, cos_i = columns_of(values, ("mass_ratio", "R_c", "a", "cos_i"))
    return roche.silhouettes(np.minimum(mass_ratio, roche.MAX_MASS_RATIO), R_c / a), cos_i**2
