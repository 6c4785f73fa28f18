"""Coordinates for the shear and a free zero of ΔP, in which their ridge is straight.

The light's linear term is A − 2Bz, and A is proportional to the shear. So in ln shear and z its
ridge turns a corner, from where the shear makes that term to where the zero does. With z₀ and σ
the middle and the width of the zero's prior, let

    r = −A / (2Bσ)        ζ = (z − z₀) / σ
    across = asinh(r + ζ)        along = ζ + across − ln r

The first is set by the ratio of the light's two terms, whatever the star. The second follows ζ
where r is large, and −ln r where it is small. For a negative shear it takes −r, −ζ and −across.
"""

import numpy as np
from scipy.special import wrightomega

from spider_infer.arrays import Array, Real, Values
from spider_infer.model.priors import Prior
from spider_infer.physics.observables import PERIOD, Signal
from spider_infer.physics.parameters import FREE_ZERO


class ZeroRidge:
    def __init__(self, light: Signal, zero_prior: Prior) -> None:
        low, self._middle, high = zero_prior.quantile(np.array([0.16, 0.5, 0.84])).tolist()
        self._width = (high - low) / 2
        linear, quadratic = light.terms
        self._ratio = linear / quadratic / (-2 * self._width * PERIOD.unit_in_cgs)

    def coordinates(self, values: Values) -> tuple[Array, Array]:
        """Across the ridge, and along it."""
        r, zeta = self._ratio(values), (values[FREE_ZERO] - self._middle) / self._width
        across = np.arcsinh(r + zeta)
        return across, np.sign(r) * (zeta + across) - np.log(np.abs(r))

    def values(self, across: Array, along: Array, sign: Real, star: Values) -> dict[str, Real]:
        """The shear, which has this sign, and the zero."""
        # Wright's ω solves r + ln r = x.
        r = wrightomega(sign * (np.sinh(across) + across) - along)
        zeta = sign * (along + np.log(r)) - across
        shear = sign * r / self._ratio({**star, "shear": 1.0})
        return {"shear": shear, FREE_ZERO: self._middle + self._width * zeta}

    def ln_jacobian(self, across: Array, values: Values) -> Array:
        """ln |∂(shear, z) / ∂(across, along)|."""
        stretch = self._width * np.cosh(across) / (1 + np.abs(self._ratio(values)))
        return np.asarray(np.log(np.abs(values["shear"]) * stretch))
