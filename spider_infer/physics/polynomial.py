"""The paper's scheme: polynomials for ΔP and r_S on [0, 1], and Q as their exact integral."""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from spider_infer.arrays import Array
from spider_infer.physics import observables
from spider_infer.physics.constants import R_SUN
from spider_infer.physics.dynamics import Binary, Motion, closed_form

_DEGREE_PER_WAVE = 6
_DEGREE_OF_CURVE = 60


class PolynomialSolution:
    """Held in Chebyshev form: the paper's powers of t cancel to one part in 10⁷."""

    def __init__(self, system: Binary) -> None:
        self.system = system
        orbit = system.orbit
        self.degree = len(orbit.fb) - 1 + _DEGREE_PER_WAVE * len(orbit.waves.cosines)
        if orbit.curve is not None:
            self.degree = max(self.degree, _DEGREE_OF_CURVE)
        mjd = orbit.grid()
        t = self._scaled(mjd)
        exact = closed_form(orbit.delta_period(mjd), orbit.period)
        self._delta_period = Chebyshev.fit(t, exact.delta_period, self.degree)
        self._stretch = Chebyshev.fit(t, exact.stretch, self.degree)
        integral = ((1 + self._stretch) ** 2 * self._delta_period.deriv()).integ()
        self._torque_integral = integral - integral(self._scaled(np.array(orbit.reference_mjd)))

    def __call__(self, mjd: Array) -> Motion:
        t = self._scaled(mjd)
        return Motion(self._delta_period(t), self._stretch(t), self._torque_integral(t))

    def coefficients(self) -> dict[str, Array]:
        """Of t⁰, t¹, … in the paper's 𝒫 (ΔP in ms) and ℛ (r_S in cm)."""
        radius = (1 + self._stretch) * (self.system.values["a"] * R_SUN)
        return {
            name: np.asarray(series.convert(kind=Polynomial).coef, dtype=np.float64)
            for name, series in (("delta_P", self._delta_period * 1e3), ("r_S", radius))
        }

    def mean_relative_errors(self) -> dict[str, float]:
        """Against the closed form, over the span."""
        orbit = self.system.orbit
        mjd = orbit.grid()
        exact, fitted = closed_form(orbit.delta_period(mjd), orbit.period), self(mjd)
        per_u = self.system.signal(observables.QUADRUPOLE).terms[0](self.system.values)
        quadrupole = self.system.quadrupole + per_u * exact.torque_integral
        misses = {
            "delta_P": (fitted.delta_period - exact.delta_period, exact.delta_period),
            "r_S": (fitted.stretch - exact.stretch, 1 + exact.stretch),
            "Q": (per_u * (fitted.torque_integral - exact.torque_integral), quadrupole),
        }
        return {
            name: float(np.abs(miss[value != 0] / value[value != 0]).mean())
            for name, (miss, value) in misses.items()
        }

    def _scaled(self, mjd: Array) -> Array:
        start, finish = self.system.orbit.span
        return (mjd - start) / (finish - start)
