"""The companion: its parameters as power laws in cgs, its spin and its light."""

from math import pi
from typing import Literal

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.physics import constants as cgs
from spider_infer.physics.power_law import PowerLaw

Spin = Literal["keplerian", "synchronous"]

m_c = PowerLaw(cgs.M_SUN, {"m_c": 1})
R_c = PowerLaw(cgs.R_SUN, {"R_c": 1})
a = PowerLaw(cgs.R_SUN, {"a": 1})
P_ma = PowerLaw(cgs.YEAR, {"P_ma": 1})
T_eff = PowerLaw(1.0, {"T_eff": 1})
shear = PowerLaw(1.0, {"shear": 1})

LUMINOSITY = 4 * pi * cgs.SIGMA_SB * R_c**2 * T_eff**4
QUADRUPOLE = cgs.SHELL_MASS * m_c * R_c**2 / 3
SHELL_INERTIA = 2 / 3 * cgs.SHELL_MASS * m_c * R_c**2


def spin_rate(spin: Spin, period: float) -> PowerLaw:
    """Ω of the outer layers."""
    return (cgs.G * m_c / R_c**3) ** 0.5 if spin == "keplerian" else PowerLaw(2 * pi / period)


def planck_exponent(wavelength: Real, temperature: Real) -> Array:
    """hc / λkT, at a wavelength in ångström."""
    return np.asarray(cgs.H * cgs.C / (wavelength * cgs.ANGSTROM * cgs.K_B) / temperature)


def ln_planck(wavelength: Real, temperature: Real) -> Array:
    """ln of π B_ν, the flux at a black body's surface, in µJy."""
    y = planck_exponent(wavelength, temperature)
    scale = 2 * pi * cgs.H * cgs.C / (wavelength * cgs.ANGSTROM) ** 3 / cgs.MICROJANSKY
    return np.asarray(np.log(scale) - y - np.log(-np.expm1(-y)))


def band_response(wavelength: float, temperature: Real) -> Array:
    """κ = d ln F / d ln L of a black body of fixed radius."""
    y = planck_exponent(wavelength, temperature)
    return np.asarray(y / (-4 * np.expm1(-y)))
