"""How the light of a real star departs from the model's.

A departure is a small change of one star, taken to first order. One that changes ln T by a pattern
multiplies each element's light by γ_b δ ln T. Spots have no symmetry, so these sums run over the
whole surface, phase by phase.
"""

from collections.abc import Mapping, Sequence
from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legder, legval

from spider_infer.arrays import Array, Floats
from spider_infer.physics import atmosphere, visibility
from spider_infer.physics.atmosphere import Band, bilinear
from spider_infer.physics.light_curve import flux_unit, intensities
from spider_infer.physics.passband import Passband
from spider_infer.physics.surface import Surface, whole_surface

_RINGS, _PHASES = 64, np.arange(32) / 32
#: Each σ: of u, of u where the star is heated, and of β.
_LIMB, _HEATED_LIMB, _GRAVITY_DARKENING = 0.1, 0.4, 0.03
_KNOTS = np.log([2400.0, 3000.0, 4000.0, 5500.0, 8000.0, 12000.0])
_SPECTRUM_ERRORS = np.array([0.5, 0.3, 0.08, 0.03, 0.02, 0.02])
#: Spectra are this many times worse in a band whose pivot is under this many Å.
_ULTRAVIOLET_FACTOR, _ULTRAVIOLET = 4.0, 4100.0


class Departures(NamedTuple):
    """In one band, in µJy at 1 kpc. A row holds a curve's terms, and is one departure at 1σ."""

    #: Together they are a map of ln T with an rms of 1.
    spots: Array
    #: Its limb darkening, a flatter limb where it is heated, and its gravity darkening.
    darkening: Array
    #: Errors of ln f, each about one temperature.
    spectrum: Array


def departures(
    star: Mapping[str, float], bands: Sequence[Band], gravity_darkening: float
) -> list[Departures]:
    """Of a star as `light_curves` takes it, in each band."""
    _, surface = whole_surface(star, gravity_darkening, _RINGS)
    kernels = _kernels(surface, star["cos_i"]) * flux_unit(star["R_c"])
    cells = surface.cells
    tables, A_V = atmosphere.tables_of(bands), np.array([star.get("A_V", 0.0)])
    by_band = zip(
        bands,
        intensities(tables, cells, A_V).reshape(2, len(bands), -1).swapaxes(0, 1),
        bilinear(tables.limb_darkening, cells).reshape(len(bands), -1),
        bilinear(tables.gamma, cells).reshape(len(bands), -1),
        strict=True,
    )

    ln_T, unheated = surface.ln_temperature.ravel(), surface.unheated.ravel()
    ln_g = surface.ln_gravity[0] - np.average(surface.ln_gravity, weights=surface.area)
    spots = spot_maps(surface.position[:, 0])
    limbs = np.array([np.full_like(ln_T, _LIMB), _HEATED_LIMB * (1 - unheated)])
    gravity = _GRAVITY_DARKENING * unheated * ln_g
    knots = np.array([np.interp(ln_T, _KNOTS, heights) for heights in np.eye(len(_KNOTS))])

    found = []
    for band, intensity, u, gamma in by_band:
        light = np.einsum("pe,pet->et", intensity, kernels)
        # ∂/∂u of (1 − u + uμ) / (1 − u/3) is (μ − 2/3) / (1 − u/3)².
        by_u = (kernels[1] - 2 / 3 * kernels[0]) * (intensity.sum(axis=0) / (1 - u / 3))[:, None]
        darkening = np.vstack([limbs @ by_u, gravity * gamma @ light])
        spectrum = _spectrum_errors(band.passband)[:, None] * (knots @ light)
        found.append(Departures(spots * gamma @ light, darkening, spectrum))
    return found


def spectrum_error(passband: Passband, ln_temperature: Array) -> Array:
    """About how far ln f may be wrong."""
    return np.asarray(np.interp(ln_temperature, _KNOTS, _spectrum_errors(passband)))


def _kernels(surface: Surface, cos_i: float) -> Array:
    """The terms of μ dA and of μ² dA over the orbit, shaped (2, elements, terms)."""
    mu = np.maximum(surface.normal[:, 0].T @ visibility.observers(_PHASES, cos_i), 0)
    return np.asarray(np.array([mu, mu * mu]) @ visibility.to_terms(_PHASES) * surface.area.T)


def spot_maps(position: Floats) -> Array:
    """The real harmonics of l = 1…3, each times √(24π / (11 l (2l + 1)))."""
    x, y, z = position / np.linalg.norm(position, axis=0)
    maps = []
    for degree in range(1, 4):
        for m in range(degree + 1):
            norm = (2 if m else 1) * factorial(degree - m) / factorial(degree + m)
            height = legval(z, legder(np.eye(degree + 1)[degree], m))
            wave = (norm * 6 / (11 * degree)) ** 0.5 * height * (x + 1j * y) ** m
            maps += [wave.real, wave.imag] if m else [wave.real]
    return np.array(maps)


def _spectrum_errors(passband: Passband) -> Array:
    factor = _ULTRAVIOLET_FACTOR if passband.pivot < _ULTRAVIOLET else 1.0
    return np.asarray(factor * _SPECTRUM_ERRORS)
