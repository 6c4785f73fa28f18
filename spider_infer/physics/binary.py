"""Kepler's law, the mass function and the Roche lobe. Solar units; periods in seconds."""

import numpy as np

from spider_infer.arrays import Array, Real, Values
from spider_infer.errors import InputError
from spider_infer.physics.constants import M_SUN, R_SUN, C, G
from spider_infer.physics.parameters import with_shear


def separation(total_mass: Real, period: float) -> Array:
    cubed = G * M_SUN * period**2 / (4 * np.pi**2) * np.asarray(total_mass)
    return np.asarray(np.cbrt(cubed) / R_SUN)


def mass_function(a1_light_seconds: float, period: float) -> float:
    return 4 * np.pi**2 * (a1_light_seconds * C) ** 3 / (G * period**2) / M_SUN


def companion_mass(total_mass: Real, sine: Real, mass_function: float) -> Array:
    return np.asarray(np.cbrt(mass_function * np.square(total_mass)) / sine)


def total_mass(m_p: Real, sine: Real, mass_function: float) -> Array:
    """m_p + m_c. The mass function is a cubic in its cube root, with one real root (Cardano)."""
    third = np.cbrt(mass_function) / (3 * np.asarray(sine))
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


def completed(known: Values, period: float, mass_function: float | None = None) -> dict[str, Real]:
    """With all that follows from the mass function, Kepler's law, the lobe and η + shear = 1."""
    star = dict(known)
    if mass_function and {"m_p", "m_c"} <= star.keys():
        sine = companion_mass(star["m_p"] + star["m_c"], star["m_c"], mass_function)
        if sine > 1:
            lightest = minimum_companion_mass(float(star["m_p"]), mass_function)
            raise InputError(
                f"m_c = {star['m_c']:g} is below the mass function's minimum of {lightest:.4g} M☉."
            )
        star["cos_i"] = np.sqrt(1 - sine**2)
    elif mass_function and {"m_p", "cos_i"} <= star.keys():
        star["m_c"] = total_mass(star["m_p"], sin_i(star), mass_function) - star["m_p"]
    if "cos_i" in star:
        star["inclination"] = np.degrees(np.arccos(star["cos_i"]))
    if {"m_p", "m_c"} <= star.keys():
        star["a"] = separation(star["m_p"] + star["m_c"], period)
        star["mass_ratio"] = star["m_c"] / star["m_p"]
        lobe = roche_radius(star["a"], star["mass_ratio"])
        if "R_c" in star:
            star["fill"] = star["R_c"] / lobe
        elif "fill" in star:
            star["R_c"] = star["fill"] * lobe
    if "distance" in star:
        star["parallax"] = 1 / star["distance"]
    return with_shear(star)


def sin_i(star: Values) -> Array:
    return np.asarray(np.sqrt(1 - np.square(star["cos_i"])))


def velocities(star: Values, period: float) -> dict[str, Array]:
    """The companion's radial-velocity amplitude and rotational broadening, in km/s."""
    orbit = star["a"] * star["m_p"] / (star["m_p"] + star["m_c"])
    speed = 2 * np.pi * R_SUN / 1e5 / period * sin_i(star)
    return {"K_c": speed * orbit, "v_sin_i": speed * star["R_c"]}


def fastest_companion(m_p: float, period: float) -> float:
    """K_c of a massless one, seen edge-on. With the mass function as m_p, it is the pulsar's K."""
    return float(2 * np.pi * R_SUN / 1e5 / period * separation(m_p, period))


def least_radius(m_c: Real) -> Array:
    """A little under that of a cold degenerate star, or of one on the main sequence."""
    return np.maximum(0.01 / np.cbrt(m_c), 0.6 * np.power(m_c, 0.9))


def from_orbit(K_c: float, mass_ratio: float, cos_i: float, period: float) -> dict[str, float]:
    """m_p and m_c, by K_c = 2π a sin i / (P (1 + m_c / m_p)) and Kepler's law."""
    a = K_c * 1e5 * period * (1 + mass_ratio) / (2 * np.pi * (1 - cos_i**2) ** 0.5) / R_SUN
    m_p = float(a / separation(1.0, period)) ** 3 / (1 + mass_ratio)
    return {"m_p": m_p, "m_c": mass_ratio * m_p}


def typical_radius(m_c: float) -> tuple[float, str]:
    """R_c by the rule in the paper's appendix, and the class of spider that it assumed."""
    return (m_c**0.8, "redback") if m_c >= 0.1 else (0.08, "black widow")
