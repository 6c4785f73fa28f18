"""A second, slow Roche model: a fine mesh, with the visible elements summed at each phase."""

import numpy as np
from scipy.optimize import brentq


def mesh(mass_ratio, radius=None, rings=200, sectors=64):
    """With no radius the star fills its lobe. Gives its radius, normals, areas, g and heating."""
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
    gravity = np.linalg.norm(outward, axis=0)
    normal, to_pulsar = outward / gravity, np.array([[1], [0], [0]]) - point
    heating = np.maximum((normal * to_pulsar).sum(0), 0) / np.linalg.norm(to_pulsar, axis=0) ** 3
    return size(nose), normal, r**2 * solid / (normal * ray).sum(0), gravity, heating


def fluxes(star, phases, cos_i, T_eff, T_irr, wavelength, u=None, beta=0.08):
    _, normal, area, gravity, heating = star
    darkening = gravity ** (4 * beta)
    T = (T_eff**4 * darkening / np.average(darkening, weights=area) + T_irr**4 * heating) ** 0.25

    def planck(temperature):
        return 1 / np.expm1(1.438776877e8 / (wavelength * temperature))

    u = 1 - planck(0.5**0.25 * T) / planck(1.25**0.25 * T) if u is None else u
    angle, sin_i = 2 * np.pi * phases, np.sqrt(1 - cos_i**2)
    observer = np.array([-sin_i * np.sin(angle), -sin_i * np.cos(angle), cos_i + 0 * angle])
    mu = np.maximum(observer.T @ normal, 0)
    return (planck(T) * (1 - u + u * mu) / (1 - u / 3) * mu) @ area
