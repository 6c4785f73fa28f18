"""The Gaussian that stands in for a row which is only an upper limit.

A limit L has the likelihood Φ((L − F)/σ). About a flux m, with z = (L − m)/σ, λ = φ(z)/Φ(z) and
w = λ(λ + z), that has the slope and the curvature of a value m − σλ/w with the error σ/√w.
A limit of nσ has σ = L/n, and m comes from the flexible fit in `cleaning`.
"""

import numpy as np
from scipy.special import erfcx

from spider_infer.arrays import Array

#: A limit this far above the star says nothing, and w would underflow farther out.
_FARTHEST = 6.0


def stand_ins(limit: Array, sigma: Array, flux: Array) -> tuple[Array, Array]:
    """Values and errors. A fitted flux may be negative, but the star's is not."""
    z = np.minimum((limit - np.maximum(flux, 0)) / sigma, _FARTHEST)
    slope = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
    # Far above the limit the sum cancels, and w tends to 1.
    weight = np.where(z < -100, 1.0, slope * (slope + z))
    return limit - sigma * (z + slope / weight), sigma / np.sqrt(weight)
