"""A second, slow Roche model: a fine mesh, with the visible elements summed at each phase."""

from functools import cache
from typing import NamedTuple

import numpy as np
from astropy import constants, units
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from tests.support import ROOT

SPECTRA, LIMBS, FILTERS = (
    dict(np.load(ROOT / "spider_infer" / "atmospheres" / f"{name}.npz"))
    for name in ("spectra", "limb_darkening", "filters")
)
H, C, K_B = (constant.cgs.value for constant in (constants.h, constants.c, constants.k_B))


class Shape(NamedTuple):
    """In units of the separation."""

    radius: float
    point: np.ndarray
    normal: np.ndarray
    area: np.ndarray
    gravity: np.ndarray


@cache
def mesh(mass_ratio, radius=None, even_rings=0):
    """With no radius it fills its lobe. With no `even_rings` it has 200, by Gauss's rule."""
    q, sectors = 1 / mass_ratio, 64
    nodes, weights = np.polynomial.legendre.leggauss(200)
    if even_rings:
        nodes, weights = (2 * np.arange(even_rings) + 1) / even_rings - 1, 1.0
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
    normal = outward / gravity
    return Shape(size(nose), point, normal, r**2 * solid / (normal * ray).sum(0), gravity)


def heating(shape, spread, lag):
    """w ln(1 + e^(cos χ / w)) / d², with the direction to the pulsar turned about z by −lag."""
    to_pulsar = np.array([[1], [0], [0]]) - shape.point
    distance = np.linalg.norm(to_pulsar, axis=0)
    turned = Rotation.from_euler("z", -lag, degrees=True).as_matrix() @ to_pulsar / distance
    cos_chi = (shape.normal * turned).sum(0)
    softened = spread * np.logaddexp(0, cos_chi / spread) if spread else np.maximum(cos_chi, 0)
    return softened / distance**2


def planck(wavelength, temperature):
    """π B_ν, in cgs."""
    frequency = C / (1e-8 * wavelength)
    return 2 * np.pi * H * frequency**3 / C**2 / np.expm1(H * frequency / (K_B * temperature))


def _held(nodes, table, *at):
    ends = [np.clip(x, n[0], n[-1]) for x, n in zip(np.broadcast_arrays(*at), nodes, strict=True)]
    return RegularGridInterpolator(nodes, table)(np.stack(ends, axis=-1))


def _filter(name):
    row = FILTERS["band"].tolist().index(name)
    return FILTERS["weight"][row].astype(float), FILTERS["pivot"][row]


class Phoenix:
    """With the tables interpolated as they stand."""

    def __init__(self, band):
        self.weight, self.pivot = _filter(band)
        self._nodes = np.log(SPECTRA["teff"]), SPECTRA["logg"]

    def ln_f(self, ln_T, log_g):
        inside = np.clip(ln_T, *self._nodes[0][[0, -1]])
        beyond = np.log(planck(self.pivot, np.exp(ln_T)) / planck(self.pivot, np.exp(inside)))
        return _held(self._nodes, np.log(SPECTRA["flux"] @ self.weight), ln_T, log_g) + beyond

    def u(self, ln_T, log_g):
        nodes = LIMBS["wavelength"], np.log(LIMBS["teff"]), LIMBS["logg"]
        return _held(nodes, LIMBS["u"].astype(float), self.pivot, ln_T, log_g)

    def dust(self, ln_T, A_V):
        light = SPECTRA["flux"][:, SPECTRA["logg"].tolist().index(4.5)] * self.weight
        share = light @ 10 ** (-0.4 * A_V * SPECTRA["extinction"]) / light.sum(axis=1)
        return np.exp(np.interp(ln_T, self._nodes[0], np.log(share)))


class BlackBody:
    """Through a named passband, or at one wavelength."""

    def __init__(self, band):
        if isinstance(band, str):
            weight, self.pivot = _filter(band)
            self._at = SPECTRA["wavelength"][weight > 0].astype(float)
            self._weight = weight[weight > 0] * C / (1e-8 * self._at**2)
        else:
            self.pivot, self._at, self._weight = band, np.array([band]), np.ones(1)

    def _light(self, ln_T):
        return planck(self._at, np.exp(ln_T)[:, None]) * self._weight

    def ln_f(self, ln_T, _):
        return np.log(self._light(ln_T).sum(axis=1))

    def u(self, ln_T, _):
        limb, centre = (planck(self.pivot, share**0.25 * np.exp(ln_T)) for share in (0.5, 1.25))
        return 1 - limb / centre

    def dust(self, ln_T, A_V):
        law, light = (
            np.interp(self._at, SPECTRA["wavelength"], SPECTRA["extinction"]),
            self._light(ln_T),
        )
        return light @ 10 ** (-0.4 * A_V * law) / light.sum(axis=1)


class Star:
    """Its fluxes are in µJy at 1 kpc."""

    def __init__(self, star, tables, phases, even_rings=0):
        self.shape = shape = mesh(
            float(star["mass_ratio"]), float(star["R_c"] / star["a"]), even_rings
        )
        darkening = shape.gravity ** (4 * 0.08)
        own = star["T_eff"] ** 4 * darkening / np.average(darkening, weights=shape.area)
        heat = heating(shape, star.get("heat_spread", 0), star.get("heat_lag", 0))
        fourth = own + float(star["T_irr"]) ** 4 * heat
        self.ln_T, self.heated = ln_T, _ = np.log(fourth) / 4, 1 - own / fourth
        a = star["a"] * units.R_sun
        log_g = np.log10(shape.gravity * (constants.GM_sun * star["m_c"] / a**2).cgs.value)
        self.u = tables.u(ln_T, log_g)
        self.gamma = (tables.ln_f(ln_T + 0.05, log_g) - tables.ln_f(ln_T - 0.05, log_g)) / 0.1
        self._light = np.exp(tables.ln_f(ln_T, log_g)) * tables.dust(ln_T, star.get("A_V", 0))
        self._light *= shape.area / np.pi * float(a / units.kpc) ** 2 * 1e29
        angle, cos_i = 2 * np.pi * phases, star["cos_i"]
        sin_i = np.sqrt(1 - cos_i**2)
        observer = np.array([-sin_i * np.sin(angle), -sin_i * np.cos(angle), cos_i + 0 * angle])
        self._mu = np.maximum(observer.T @ shape.normal, 0)

    def flux(self, factor=1.0, more_u=0.0):
        u, mu = self.u + more_u, self._mu
        return ((1 - u + u * mu) / (1 - u / 3) * mu) @ (factor * self._light)

    def line_centre(self, line_index):
        """⟨x⟩ and ⟨y⟩, in units of the separation."""
        weight = np.exp(line_index * (self.ln_T - self.ln_T.mean()))
        return [self.flux(weight * along) / self.flux(weight) for along in self.shape.point[:2]]

    def response(self):
        """∂⟨F⟩ / ∂ ln T_eff⁴, if the phases are spread evenly."""
        return self.flux(self.gamma * (1 - self.heated) / 4).mean()
