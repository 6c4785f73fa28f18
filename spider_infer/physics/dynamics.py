"""The paper's time series and reference scales, from any solution for ΔP, Δr and ΔQ."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spider_infer.arrays import Array
from spider_infer.physics import binary, curves, observables, star
from spider_infer.physics.constants import DAY, L_SUN, M_SUN, R_SUN, G
from spider_infer.physics.observables import Signal
from spider_infer.physics.timing import Orbit


@dataclass(frozen=True)
class Binary:
    """One binary: its orbit, and m_p, m_c, R_c, a, shear and P_ma."""

    orbit: Orbit
    values: Mapping[str, float]
    spin: star.Spin

    def signal(self, observable: observables.Observable) -> Signal:
        return Signal(observable, self.orbit.period, self.spin)

    @property
    def fill(self) -> float:
        return float(binary.completed(self.values, self.orbit.period)["fill"])

    @property
    def quadrupole(self) -> float:
        """Q₀ in M☉ R☉²."""
        return float(star.QUADRUPOLE(self.values)) / observables.QUADRUPOLE.unit_in_cgs


@dataclass(frozen=True)
class Motion:
    """What each method solves for."""

    delta_period: Array
    #: x = Δr / a.
    stretch: Array
    #: u = ∫ (r_S / a)² dΔP, to which ΔQ and ΔJ are proportional.
    torque_integral: Array


def closed_form(delta_period: Array, period: float) -> Motion:
    solved = (curves.IDENTITY, curves.STRETCH, curves.TORQUE_INTEGRAL)
    return Motion(*(curve.of_delta_period(delta_period, period) for curve in solved))


def observe(system: Binary, motion: Motion) -> dict[str, Array]:
    """Every physical observable, by column name, in its own unit."""
    root = np.sign(motion.delta_period) * np.sqrt(np.abs(motion.delta_period))
    solved = {
        curves.STRETCH: motion.stretch,
        curves.TORQUE_INTEGRAL: motion.torque_integral,
        curves.SIGNED_ROOT: root * (1 + motion.stretch),
    }
    columns = {}
    for observable in observables.PHYSICAL.values():
        signal = system.signal(observable)
        curve = solved.get(observable.curve)
        terms = signal.curves(motion.delta_period) if curve is None else signal.powers(curve)
        columns[observable.column] = terms @ signal.amplitudes(system.values)
    return columns


def spread(below: Array, value: Array, above: Array) -> Array:
    """Half the interval that ±1σ maps to, which a slope would miss at ΔB = 0; or its one side."""
    sides = np.abs(below - value), np.abs(above - value)
    return np.where(np.isnan(below + above), np.fmax(*sides), (sides[0] + sides[1]) / 2)


def timing_errors(system: Binary, mjd: Array) -> dict[str, Array]:
    """The error that ΔP's gives each physical observable, by the observable's column name."""
    orbit = system.orbit
    delta, error = orbit.delta_period(mjd), orbit.delta_period_error(mjd)
    below, at, above = (
        observe(system, closed_form(delta + n * error, orbit.period)) for n in (-1, 0, 1)
    )
    return {column: spread(below[column], at[column], above[column]) for column in at}


def trajectory(system: Binary, mjd: Array, stretch: Array, delta_Q: Array) -> dict[str, Array]:
    """r_S, Q, θ_S = ω(t) (t − T₀) and both bodies' positions about the centre of mass."""
    m_p, m_c, a = (system.values[name] for name in ("m_p", "m_c", "a"))
    r, Q = a * (1 + stretch), system.quadrupole + delta_Q
    omega = np.sqrt(G * (m_p + m_c) * M_SUN / (r * R_SUN) ** 3 * (1 + 4.5 * Q / (m_c * r**2)))
    theta = omega * (mjd - system.orbit.reference_mjd) * DAY
    x, y = r * np.cos(theta) / (m_p + m_c), r * np.sin(theta) / (m_p + m_c)
    positions = {"x_p": -m_c * x, "y_p": -m_c * y, "x_c": m_p * x, "y_c": m_p * y}
    return {"r_S": r, "Q": Q, "theta_S": theta, **positions}


def reference_scales(system: Binary) -> dict[str, float]:
    """The paper's 𝒜 (mean ΔP/P), Q₀ (M☉ R☉²), B₀ (kG) and ℒ₀ (L☉).

    B₀ and ℒ₀ take 𝒜P₀ for ΔP, and P_ma for the period of the modulation. ℒ₀ is as the paper prints
    it, with a factor 1/9 that follows from ηΩ. ΔL has (1 − η) Ω, as the paper's text says.
    """
    orbit = system.orbit
    mjd = orbit.grid()
    delta = orbit.delta_period(mjd)
    mean = float(np.trapezoid(delta / (orbit.period + delta), mjd) / (mjd[-1] - mjd[0]))
    trend = mean * orbit.period
    field = system.signal(observables.MAGNETIC_FIELD).terms[0](system.values)
    omega = star.spin_rate(system.spin, orbit.period)
    light = omega * G * star.m_c**2 * star.a**2 / (9 * star.R_c**3 * star.P_ma)
    return {
        "A": mean,
        "Q_0": system.quadrupole,
        "B_0": float(np.sign(trend) * field * np.sqrt(abs(trend))),
        "L_0": float(light(system.values)) * trend / L_SUN,
    }
