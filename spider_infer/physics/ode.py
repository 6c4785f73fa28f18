"""The paper's equations of motion for r_S and Q, integrated in small deviations.

With x = Δr/a, ε = 9Q₀/(2 m_c a²), q = 9ΔQ/(2 m_c a²) = −Ωu/4π and the angle φ = 2πt/P₀ as time,

    x″ = −[x (1 − ε + x) + q] / (1 + x)⁴        u′ = (1 + x)² ΔP′

The terms of order one, which balance in a circular orbit, have been cancelled by hand, so that
effects of 10⁻⁷ survive rounding.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.integrate import ode

from spider_infer.arrays import Array
from spider_infer.physics import star
from spider_infer.physics.constants import DAY
from spider_infer.physics.dynamics import Binary, Motion

#: Over a leg this short a cubic is exact for dΔP/dt, and far cheaper than the full series.
_LEG_DAYS = 1.0
_TOLERANCE = 1e-10


def integrate(system: Binary, mjd: Array, on_progress: Callable[[float], None]) -> Motion:
    """Run DOP853 from T₀ in both directions. `on_progress` gets the fraction done."""
    orbit = system.orbit
    origin = orbit.reference_mjd
    scale = float(np.abs(orbit.delta_period(orbit.grid())).max()) / orbit.period
    # The paper starts with ṙ = (2/3)(Ṗ/P) a. The state is (x, x′, u/P₀) / scale.
    initial = np.array([0.0, float(orbit.period_derivative(origin)) / (3 * np.pi * scale), 0.0])
    states = {origin: initial}
    first, last = min(mjd.min(), origin), max(mjd.max(), origin)
    done = 0.0
    for end, step in ((last, _LEG_DAYS), (first, -_LEG_DAYS)):
        wanted = mjd[(mjd - origin) * step > 0]
        stops = np.unique([origin, *np.arange(origin, end, step), *wanted])
        for start, stop in pairwise(stops if step > 0 else stops[::-1]):
            states[stop] = _advance(system, scale, states[start], start, stop)
            done += abs(stop - start)
            on_progress(done / (last - first))
    stretch, _, torque = scale * np.array([states[time] for time in mjd]).T
    return Motion(orbit.delta_period(mjd), stretch, torque * orbit.period)


def stretch_ratio(system: Binary) -> float:
    """Δr over the closed form's, from the balance x (1 − ε) + q = 0 that the solution circles.

    It is about (3/4) ΩP₀ / 2π.
    """
    epsilon, q_per_u = _coefficients(system)
    return -1.5 * q_per_u / (1 - epsilon)


def _coefficients(system: Binary) -> tuple[float, float]:
    """ε, and q over u/P₀."""
    period, values = system.orbit.period, system.values
    epsilon = 4.5 * system.quadrupole / (values["m_c"] * values["a"] ** 2)
    return epsilon, -float(star.spin_rate(system.spin, period)(values)) * period / (4 * np.pi)


def _advance(system: Binary, scale: float, state: Array, start: float, stop: float) -> Array:
    orbit = system.orbit
    epsilon, q_per_u = _coefficients(system)
    angle = 2 * np.pi * (stop - start) * DAY / orbit.period
    nodes = np.linspace(0, 1, 4)
    drive = orbit.period_derivative(start + nodes * (stop - start)) / (2 * np.pi * scale)
    c3, c2, c1, c0 = np.polyfit(nodes, drive, 3).tolist()

    def rates(fraction: float, y: Array) -> list[float]:
        x, velocity, u = y.tolist()
        r_squared = (1 + scale * x) ** 2
        force = -(x * (1 - epsilon + scale * x) + q_per_u * u) / (r_squared * r_squared)
        torque = r_squared * (c0 + fraction * (c1 + fraction * (c2 + fraction * c3)))
        return [angle * velocity, angle * force, angle * torque]

    solver = ode(rates).set_integrator("dop853", rtol=_TOLERANCE, atol=_TOLERANCE, nsteps=10**6)
    final = np.array(solver.set_initial_value(state, 0.0).integrate(1.0))
    if not solver.successful():
        raise ArithmeticError(f"the orbit could not be followed past MJD {start:.1f}")
    return final
