"""Every observable, declared once for `forward`, `simulate`, `invert` and the likelihood.

An observable is A₁ v or A₁ v + A₂ v², where the curve v depends on ΔP(t) alone and each amplitude
is a power law of the parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import pi

import numpy as np

from spider_infer.arrays import Array, Values
from spider_infer.physics import curves, star
from spider_infer.physics.constants import L_SUN, M_SUN, R_SUN, G
from spider_infer.physics.power_law import PowerLaw
from spider_infer.physics.star import P_ma, R_c, Spin, a, m_c, shear


@dataclass(frozen=True)
class Observable:
    name: str
    column: str
    symbol: str
    #: As astropy spells it, and its size in cgs.
    unit: str
    unit_in_cgs: float
    curve: curves.Curve
    #: The amplitudes of v and, if there is one, of v², in cgs, given the spin rate Ω.
    amplitudes: Callable[[PowerLaw], tuple[PowerLaw, ...]]


def _luminosity(omega: PowerLaw) -> tuple[PowerLaw, ...]:
    momentum = -G * m_c**2 * a**2 / (6 * pi * R_c**3)
    return pi * shear * omega * momentum / P_ma, pi * momentum**2 / star.SHELL_INERTIA / P_ma


PERIOD = Observable(
    "period", "delta_P", "ΔP", "ms", 1e-3, curves.IDENTITY, lambda _: (PowerLaw(1),)
)
SEPARATION = Observable("separation", "delta_r", "Δr", "km", 1e5, curves.STRETCH, lambda _: (a,))
QUADRUPOLE = Observable(
    name="quadrupole",
    column="delta_Q",
    symbol="ΔQ",
    unit="solMass solRad2",
    unit_in_cgs=M_SUN * R_SUN**2,
    curve=curves.TORQUE_INTEGRAL,
    amplitudes=lambda omega: (m_c * omega * a**2 / (-18 * pi),),
)
MAGNETIC_FIELD = Observable(
    name="magnetic_field",
    column="delta_B",
    symbol="ΔB",
    unit="kG",
    unit_in_cgs=1e3,
    curve=curves.SIGNED_ROOT,
    amplitudes=lambda _: ((10 * G * m_c**2 * a**2 / (R_c**6 * P_ma)) ** 0.5,),
)
LUMINOSITY = Observable(
    "luminosity", "delta_L", "ΔL", "solLum", L_SUN, curves.TORQUE_INTEGRAL, _luminosity
)
#: ΔL / L_c. A band sees it through `star.band_response`.
PHOTOMETRY = Observable(
    name="photometry",
    column="flux",
    symbol="ΔF/F",
    unit="",
    unit_in_cgs=1.0,
    curve=curves.TORQUE_INTEGRAL,
    amplitudes=lambda omega: tuple(term / star.LUMINOSITY for term in _luminosity(omega)),
)

#: What `forward` tabulates and `invert` accepts.
PHYSICAL = {o.name: o for o in (PERIOD, SEPARATION, QUADRUPOLE, MAGNETIC_FIELD, LUMINOSITY)}
#: What a fit accepts. ΔP is the model's input, so it says nothing of the parameters.
FITTED = {o.name: o for o in (*PHYSICAL.values(), PHOTOMETRY) if o is not PERIOD}


class Signal:
    """An observable of one binary, in the observable's own unit."""

    def __init__(self, observable: Observable, period: float, spin: Spin) -> None:
        self.observable = observable
        self.period = period
        in_cgs = observable.amplitudes(star.spin_rate(spin, period))
        self.terms = tuple(term / observable.unit_in_cgs for term in in_cgs)
        self.parameters = {name for term in self.terms for name in term.exponents}

    @property
    def is_light(self) -> bool:
        """Whether it is ΔL, or follows from it: only that depends on the shear."""
        return "shear" in self.parameters

    def curves(self, delta_period: Array) -> Array:
        """The curve of each term, along the last axis."""
        return self.powers(self.observable.curve.of_delta_period(delta_period, self.period))

    def powers(self, curve: Array) -> Array:
        return np.stack([curve ** (k + 1) for k in range(len(self.terms))], axis=-1)

    def amplitudes(self, values: Values) -> Array:
        """The amplitude of each term, along the last axis."""
        return np.stack(np.broadcast_arrays(*(term(values) for term in self.terms)), axis=-1)

    def predict(self, delta_period: Array, values: Values) -> Array:
        """The observable, with the parameters' axis first and time last."""
        return self.amplitudes(values) @ self.curves(delta_period).T

    def invert(self, observed: Array, values: Values) -> Array:
        """ΔP on the branch through zero; NaN where no ΔP gives the observed value."""
        linear, quadratic = (*self.amplitudes(values), 0.0)[:2]
        with np.errstate(invalid="ignore", divide="ignore"):
            # This form of the quadratic's root keeps its digits when the v² term is small.
            root = np.sqrt(1 + 4 * quadratic * observed / linear**2)
            curve = 2 * observed / (linear * (1 + root))
            return self.observable.curve.to_delta_period(curve, self.period)
