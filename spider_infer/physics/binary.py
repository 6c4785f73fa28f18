"""Kepler's law, the mass function and the Roche lobe. Solar units; periods in seconds."""

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.physics.constants import M_SUN, R_SUN, C, G


def separation(total_mass: Real, period: float) -> Array:
    cubed = G * M_SUN * period**2 / (4 * np.pi**2) * np.asarray(total_mass)
    return np.asarray(np.cbrt(cubed) / R_SUN)


def mass_function(a1_light_seconds: float, period: float) -> float:
    return 4 * np.pi**2 * (a1_light_seconds * C) ** 3 / (G * period**2) / M_SUN


def companion_mass(total_mass: Real, sin_i: Real, mass_function: float) -> Array:
    return np.asarray(np.cbrt(mass_function * np.square(total_mass)) / sin_i)


def total_mass(m_p: Real, sin_i: Real, mass_function: float) -> Array:
    """m_p + m_c. The mass function is a cubic in its cube root, with one real root (Cardano)."""
    third = np.cbrt(mass_function) / (3 * np.asarray(sin_i))
    cube, half = third * third * third, np.asarray(m_p) / 2
    root = np.cbrt(cube + half + np.sqrt(half * (half + 2 * cube)))
    return np.asarray((third + root + third * third / root) ** 3)


def minimum_companion_mass(m_p: float, mass_function: float) -> float:
    """m_c of an orbit seen edge-on."""
    return float(companion_mass(total_mass(m_p, 1.0, mass_function), 1.0, mass_function))


def roche_radius(a: Real, mass_ratio: Real) -> Array:
    """Eggleton's (1983) radius of the companion's lobe, with mass_ratio = m_c / m_p."""
    third = np.cbrt(mass_ratio)
    return np.asarray(0.49 * third**2 / (0.6 * third**2 + np.log1p(third)) * a)


def projected_speed(radius: Real, sin_i: Real, period: float) -> Array:
    """In km/s, of a point that circles at this radius once an orbit."""
    return np.asarray(2 * np.pi * R_SUN / 1e5 / period * radius * sin_i)


def typical_radius(m_c: float) -> tuple[float, str]:
    """R_c by the rule in the paper's appendix, and the class of spider that it assumed."""
    return (m_c**0.8, "redback") if m_c >= 0.1 else (0.08, "black widow")
