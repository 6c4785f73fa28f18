"""The posterior as one would first write it: one point at a time, summed over all the data.

It is given every plain economy: ΔP(t) is computed once, and the scalar work avoids NumPy.
"""

import tomllib
from collections.abc import Sequence
from math import exp, inf, log, log1p, pi, sqrt
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

import spider_infer
from benchmarks.cases import Array

# Without astropy, whose memory would be counted against the peers.
cgs = SimpleNamespace(G=6.6743e-8, C=2.99792458e10, H=6.62607015e-27, K_B=1.380649e-16)
cgs.SIGMA_SB, cgs.YEAR, cgs.ANGSTROM = 5.670374419e-5, 365.25 * 86400, 1e-8
cgs.M_SUN, cgs.R_SUN, cgs.L_SUN = 1.3271244e26 / cgs.G, 6.957e10, 3.828e33


class Series(NamedTuple):
    observable: str
    wavelength: float | None
    value: Array
    error: Array


class PlainPosterior:
    """Of a reference case, whose run file states each prior."""

    def __init__(self, run: Path, names: Sequence[str]) -> None:
        settings = tomllib.loads(run.read_text())
        self.system, priors = settings["system"]["timing"], settings["priors"]
        self.priors = {name: priors[name] for name in names}
        self.fixed = {"shear": 0.34} | {n: p for n, p in priors.items() if n not in names}
        timing = spider_infer.timing(self.system)
        self.mass_function = settings["model"]["mass_function"] and timing["mass_function"]
        self.period, self.span = timing["P0_s"], timing["span"]
        self.keplerian = settings["model"]["spin"] == "keplerian"
        self.data = []
        for entry in settings["data"]:
            rows = np.genfromtxt(run.with_name(entry["file"]), None, delimiter=",", names=True)
            bands = rows["band"] if "band" in rows.dtype.names else np.zeros(len(rows))
            self.data += [self._series(entry, rows[bands == band]) for band in np.unique(bands)]

    def _series(self, entry: dict, rows: np.ndarray) -> tuple[Series, Array, Array]:
        """With its ΔP, and an orthonormal basis for its offset and harmonics."""
        mjd, value, error = (np.array(rows[name]) for name in rows.dtype.names[:3])
        terms, wavelength = np.ones((len(mjd), int(entry.get("offset", False)))), None
        if entry["observable"] == "photometry":
            mjd -= 2400000.5
            angles = 2 * pi * np.outer(self._phase(mjd), np.arange(1, entry["harmonics"] + 1))
            terms = np.column_stack([np.ones_like(mjd), np.cos(angles), np.sin(angles)])
            value, wavelength = 10 ** (-0.4 * value), entry["wavelength"][rows["band"][0]]
            error = 0.4 * log(10) * value * error
            level = np.linalg.lstsq(terms / error[:, None], value / error)[0][0]
            value, error = value / level, error / level
        series = Series(entry["observable"], wavelength, value, error)
        return series, self._delta_period(mjd), np.linalg.qr(terms / error[:, None])[0]

    def _delta_period(self, mjd: Array) -> Array:
        return np.array(spider_infer.timing(self.system, mjd=mjd)["delta_P_ms"]) / 1e3

    def _phase(self, mjd: Array) -> Array:
        grid = np.linspace(*self.span, 4001)
        frequency = 86400 / (self.period + self._delta_period(grid))
        return np.interp(mjd, grid, cumulative_trapezoid(frequency, grid, initial=0))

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
            if not prior["min"] < value < prior["max"]:
                return -inf
            if prior["dist"] == "loguniform":
                ln_prior -= log(value)
            elif prior["dist"] == "normal":
                ln_prior -= ((value - prior["mean"]) / prior["sigma"]) ** 2 / 2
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
