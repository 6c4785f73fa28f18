"""The posterior as one would first write it: one point at a time, summed over all the data.

It is given every plain economy: ΔP(t) is computed once, and the scalar work avoids NumPy.
The public likelihood shows neither the prepared data nor the priors' densities, so these two come
from the package's private modules.
"""

from collections.abc import Sequence
from math import exp, inf, log1p, pi, sqrt
from pathlib import Path

import numpy as np

from benchmarks.cases import Array
from spider_infer.model.prepare import prepare
from spider_infer.model.series import Series
from spider_infer.physics import binary
from spider_infer.physics import constants as cgs
from spider_infer.readers.run.run_file import load_run


class PlainPosterior:
    def __init__(self, run: Path) -> None:
        problem = prepare(load_run(run))
        self.priors = problem.fitted.space.free
        self.fixed = binary.completed(problem.fitted.priors.fixed, problem.fitted.space.period)
        self.mass_function = problem.fitted.space.priors.mass_function
        self.period = problem.timing.orbit.period
        self.keplerian = problem.settings.model.spin == "keplerian"
        orbit = problem.timing.orbit
        self.data = [
            (s, orbit.delta_period(s.mjd), np.linalg.qr(s.nuisance(orbit) / s.error[:, None])[0])
            for s in problem.series
        ]

    def star(self, point: Sequence[float]) -> dict[str, float]:
        star = self.fixed | dict(zip(self.priors, map(float, point), strict=True))
        if self.mass_function:
            sine, star["m_c"] = sqrt(1 - star["cos_i"] ** 2) or 1e-9, 0.1
            for _ in range(8):
                total = star["m_p"] + min(star["m_c"], 2)
                star["m_c"] = (self.mass_function * total**2) ** (1 / 3) / sine
        mass = (star["m_p"] + star["m_c"]) * cgs.M_SUN
        star["a"] = (cgs.G * mass * self.period**2 / (4 * pi**2)) ** (1 / 3) / cgs.R_SUN
        return star

    def ln_posterior(self, point: Array) -> float:
        ln_prior = 0.0
        for prior, value in zip(self.priors.values(), point.tolist(), strict=True):
            if not prior.low < value < prior.high:
                return -inf
            ln_prior += float(prior.ln_shape(value))
        return ln_prior + self.ln_likelihood(point)

    def ln_likelihood(self, point: Array) -> float:
        star = self.star(point)
        third = (star["m_c"] / star["m_p"]) ** (1 / 3)
        lobe = 0.49 * star["a"] * third**2 / (0.6 * third**2 + log1p(third))
        if star["m_c"] > 1 or star["R_c"] > lobe:
            return -inf
        chi2 = 0.0
        for series, delta_period, nuisance in self.data:
            pulls = (series.value - self._model(series, delta_period, star)) / series.error
            if nuisance.size:
                pulls -= nuisance @ (pulls @ nuisance)
            chi2 += pulls @ pulls
        return -chi2 / 2

    def _model(self, series: Series, delta_period: Array, star: dict[str, float]) -> Array:
        m, r, a = star["m_c"] * cgs.M_SUN, star["R_c"] * cgs.R_SUN, star["a"] * cgs.R_SUN
        cycle, x = star["P_ma"] * cgs.YEAR, delta_period * (2 / (3 * self.period))
        if series.observable == "separation":
            return a / 1e5 * x
        if series.observable == "magnetic_field":
            square = 10 * cgs.G * m**2 * a**2 / (r**6 * cycle) * np.abs(delta_period)
            return np.sign(delta_period) * np.sqrt(square) * (1 + x) / 1e3
        omega = sqrt(cgs.G * m / r**3) if self.keplerian else 2 * pi / self.period
        momentum = -cgs.G * m**2 * a**2 / (6 * pi * r**3) * delta_period * (1 + x + x * x / 3)
        light = pi / cycle * momentum * (star["shear"] * omega + momentum * (15 / (m * r**2)))
        if series.wavelength is None:
            return light / cgs.L_SUN
        y = cgs.H * cgs.C / (series.wavelength * cgs.ANGSTROM * cgs.K_B * star["T_eff"])
        shine = 4 * pi * r**2 * cgs.SIGMA_SB * star["T_eff"] ** 4
        return light * (y / (4 * (1 - exp(-y))) / shine)
