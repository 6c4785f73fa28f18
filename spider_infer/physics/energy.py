"""Whether the companion can pay for the modulation."""

import numpy as np

from spider_infer.arrays import Array, Values
from spider_infer.physics import star
from spider_infer.physics.constants import L_SUN, M_SUN, R_SUN, YEAR, G
from spider_infer.physics.observables import Signal

#: Of the two-zone model. They come from a public calculator that quotes its paper.
_K1, _K2 = 0.133, 3.42
#: L_c in L☉.
STELLAR_LUMINOSITY = star.LUMINOSITY / L_SUN


def peak_signal(signal: Signal, delta_period: Array, values: Values) -> Array:
    """The largest size that the observable reaches over the range of `delta_period`."""
    levels = np.linspace(delta_period.min(), delta_period.max(), 65)
    return np.asarray(np.abs(signal.predict(levels, values)).max(axis=-1))


def two_zone_energy_ratio(
    *, m_c: float, R_c: float, a: float, luminosity: float, period: float, P_ma: float, swing: float
) -> float | None:
    """ΔE / (L P_ma) in the two-zone model of Völschow et al. (2016, A&A 587, A34).

        ΔE = k₁ m_c R_c² (1 − √(1 − A))² / P₀²,    A = k₂ G a² m_c P₀² swing / R_c⁵

    Solar units, `period` in seconds, `P_ma` in years; `swing` is the peak-to-peak ΔP/P.
    None means that no exchange of angular momentum can give that swing.
    """
    mass, radius = m_c * M_SUN, R_c * R_SUN
    demand = _K2 * G * (a * R_SUN) ** 2 * mass * period**2 * swing / radius**5
    if demand > 1:
        return None
    energy = _K1 * mass * (radius * (1 - np.sqrt(1 - demand)) / period) ** 2
    return float(energy / (luminosity * L_SUN * P_ma * YEAR))
