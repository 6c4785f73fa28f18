"""A second, slow Roche model: a fine mesh, with the visible elements summed at each phase."""

import numpy as np
from astropy import constants, units
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import brentq

from tests.support import ROOT

SPECTRA, LIMBS, FILTERS = (
    dict(np.load(ROOT / "spider_infer" / "atmospheres" / f"{name}.npz"))
    for name in ("spectra", "limb_darkening", "filters")
)


def mesh(mass_ratio, radius=None, rings=200, sectors=64):
    """With no radius it fills its lobe. Gives its radius, normals, areas, g, heating, points."""
    q = 1 / mass_ratio
    nodes, weights = np.polynomial.legendre.leggauss(rings)
    theta = (nodes[:, None] + 1) * np.pi / 2
    phi = (np.arange(sectors) + 0.5) * 2 * np.pi / sectors
    ray = np.array(
        np.broadcast_arrays(np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi))
    ).reshape(3, -1)
    solid = np.repeat(np.sin(theta[:, 0]) * weights, sectors)
    solid *= 4 * np.pi / solid.sum()

    def potential(x, y, z):
        d = np.sqrt((1 - x) ** 2 + y**2 + z**2)
        return 1 / np.sqrt(x**2 + y**2 + z**2) + q * (1 / d - x) + (1 + q) * (x**2 + y**2) / 2

    l1 = brentq(lambda x: q / (1 - x) ** 2 - q + (1 + q) * x - 1 / x**2, 1e-4, 1 - 1e-4)

    def radii(nose):
        low, high, level = np.zeros(len(solid)), np.full(len(solid), nose), potential(nose, 0, 0)
        for _ in range(32):
            middle = (low + high) / 2
            inside = potential(*(middle * ray)) > level
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return middle

    def size(nose):
        return np.cbrt(radii(nose) ** 3 @ solid / (4 * np.pi))

    nose = l1 if radius is None else brentq(lambda x: size(x) - radius, radius, l1, rtol=1e-7)
    r = radii(nose)
    point = r * ray
    outward = -np.array([potential(*(point + 1e-20j * axis[:, None])).imag for axis in np.eye(3)])
    outward *= 1e20
    gravity = np.linalg.norm(outward, axis=0)
    normal, to_pulsar = outward / gravity, np.array([[1], [0], [0]]) - point
    heating = np.maximum((normal * to_pulsar).sum(0), 0) / np.linalg.norm(to_pulsar, axis=0) ** 3
    return size(nose), normal, r**2 * solid / (normal * ray).sum(0), gravity, heating, point


def fluxes(star, phases, cos_i, T_eff, T_irr, wavelength, u=None, beta=0.08):
    _, normal, area, gravity, heating, _ = star
    darkening = gravity ** (4 * beta)
    T = (T_eff**4 * darkening / np.average(darkening, weights=area) + T_irr**4 * heating) ** 0.25

    def planck(temperature):
        return 1 / np.expm1(1.438776877e8 / (wavelength * temperature))

    u = 1 - planck(0.5**0.25 * T) / planck(1.25**0.25 * T) if u is None else u
    mu = _cosines(normal, phases, cos_i)
    return (planck(T) * (1 - u + u * mu) / (1 - u / 3) * mu) @ area


def _cosines(normal, phases, cos_i):
    angle, sin_i = 2 * np.pi * phases, np.sqrt(1 - cos_i**2)
    observer = np.array([-sin_i * np.sin(angle), -sin_i * np.cos(angle), cos_i + 0 * angle])
    return np.maximum(observer.T @ normal, 0)


def _held(nodes, table, *at):
    ends = [np.clip(x, n[0], n[-1]) for x, n in zip(np.broadcast_arrays(*at), nodes, strict=True)]
    return RegularGridInterpolator(nodes, table)(np.stack(ends, axis=-1))


class PhysicalStar:
    """With the tables interpolated as they stand. Fluxes are in µJy at 1 kpc."""

    def __init__(self, star, band, phases, **fineness):
        shape = mesh(star["mass_ratio"], star["R_c"] / star["a"], **fineness)
        _, self.normal, self.area, gravity, self.heating, self.point = shape
        darkening, self.ln_g = gravity**0.32, np.log(gravity)
        self.own = star["T_eff"] ** 4 * darkening / np.average(darkening, weights=self.area)
        self.ln_T = np.log(self.own + star["T_irr"] ** 4 * self.heating) / 4
        a = star["a"] * units.R_sun
        self.log_g = np.log10(gravity * (constants.GM_sun * star["m_c"] / a**2).cgs.value)
        row = FILTERS["band"].tolist().index(band)
        self.weight, self.pivot = FILTERS["weight"][row].astype(float), FILTERS["pivot"][row]
        nodes = LIMBS["wavelength"], np.log(LIMBS["teff"]), LIMBS["logg"]
        self.u = _held(nodes, LIMBS["u"].astype(float), self.pivot, self.ln_T, self.log_g)
        self.gamma = (self.ln_f(self.ln_T + 0.05) - self.ln_f(self.ln_T - 0.05)) / 0.1
        self._mu = _cosines(self.normal, phases, star["cos_i"])
        self._dilution = float(a / units.kpc) ** 2 * 1e29

    def ln_f(self, ln_T):
        nodes = np.log(SPECTRA["teff"]), SPECTRA["logg"]
        y = 1.438776877e8 / self.pivot / np.exp([np.clip(ln_T, *nodes[0][[0, -1]]), ln_T])
        tabled = _held(nodes, np.log(SPECTRA["flux"] @ self.weight), ln_T, self.log_g)
        return tabled + np.log(np.expm1(y[0]) / np.expm1(y[1]))

    def flux(self, factor=1.0, more_u=0.0):
        u, mu = self.u + more_u, self._mu
        light = factor * np.exp(self.ln_f(self.ln_T)) / np.pi * (1 - u + u * mu) / (1 - u / 3)
        return self._dilution * (light * mu) @ self.area

    def extinction(self):
        weights = SPECTRA["flux"][SPECTRA["teff"] == 5800, 3][0] * self.weight
        return np.average(SPECTRA["extinction"], weights=weights)
