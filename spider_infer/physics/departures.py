"""How the light of a real star departs from the physical model's.

A departure is a small change of the star, taken to first order. One that changes ln T by a pattern
multiplies each element's light by γ_b δ ln T. They only describe an error, so they are summed on
the coarse mesh at 18 phases, in single precision. docs/validation.md says what that costs.
"""

from collections.abc import Sequence
from functools import cache
from math import factorial, log
from typing import NamedTuple

import numpy as np
from scipy.special import lpmv

from spider_infer.arrays import Array, Single
from spider_infer.physics import atmosphere, roche
from spider_infer.physics.atmosphere import Filter
from spider_infer.physics.passband import Passband
from spider_infer.physics.visibility import HARMONICS

#: The departures, in order. Spots are a map of ln T with an rms of 1. The star's are its limb
#: darkening, a flatter limb where it is heated, its gravity darkening, and heat that spreads. The
#: spectrum's are errors of ln f at each of `_KNOTS`.
SPOTS, STAR, SPECTRUM = slice(0, 15), slice(15, 19), slice(19, 25)
#: Each σ: of u, of u where the star is heated, and of β.
_LIMB, _HEATED_LIMB, _GRAVITY_DARKENING = 0.1, 0.4, 0.03
#: Heat that spreads softens the terminator by this much in cos χ.
_SPREAD = 0.15
_KNOTS = np.log([2400.0, 3000.0, 4000.0, 5500.0, 8000.0, 12000.0])
_SPECTRUM_ERRORS = np.array([0.5, 0.3, 0.08, 0.03, 0.02, 0.02])
#: Spectra are this many times worse in a band whose pivot is under this many Å.
_ULTRAVIOLET_FACTOR, _ULTRAVIOLET = 4.0, 4100.0
#: The spots' maps that are even in y and z, odd in y, odd in z, and odd in both.
_BY_SYMMETRY = slice(0, 5), slice(5, 9), slice(9, 13), slice(13, 15)
_COSINES, _SINES = slice(1 + HARMONICS), slice(1 + HARMONICS, None)
_PSI = np.linspace(0, 2 * np.pi, 2 * HARMONICS + 2, endpoint=False)
#: Keeps fourth powers within single precision.
_KELVINS = 1000.0


class HeatedStars(NamedTuple):
    """What a mesh needs to shine. Each array has one number for each star."""

    cos_i: Array
    T_eff: Array
    T_irr: Array
    #: The mean of ln g over the surface, in cgs.
    ln_gravity: Array
    #: The flux of the whole area, seen face on, if f were 1 in the table's unit.
    unit: Array
    gravity_darkening: float


def spectrum_error(passband: Passband, ln_temperature: Array) -> Array:
    """About how far ln f may be wrong."""
    return np.asarray(np.interp(ln_temperature, _KNOTS, _spectrum_errors(passband)))


def fill_departures(
    loadings: Single, surface: roche.CoarseSurface, stars: HeatedStars, bands: Sequence[Filter]
) -> None:
    """`loadings` is zeros, shaped (bands, stars, departures, harmonics)."""
    scalars = np.array([stars.T_eff / _KELVINS, stars.T_irr / _KELVINS, stars.ln_gravity])
    T_eff, T_irr, ln_gravity = scalars.astype(np.float32)[:, :, None]
    own = np.exp(4 * stars.gravity_darkening * surface.ln_gravity)
    own *= T_eff**4 / (own * surface.area).sum(axis=1, keepdims=True)
    heating = T_irr**4 * surface.dilution
    total = own + heating * np.maximum(surface.incidence, 0)
    spread = own + heating * _SPREAD * np.log1p(np.exp(surface.incidence / _SPREAD))
    ln_T, unheated = np.log(total) / 4 + log(_KELVINS), own / total
    flux, u, gamma = atmosphere.emission(bands, ln_T, (surface.ln_gravity + ln_gravity) / log(10))
    norm = 3 / (3 - u)
    whole = flux * norm * (surface.area * stars.unit.astype(np.float32)[:, None])

    # From here on the last axis holds each element twice: for the terms in 1 and in μ.
    def twice(*patterns: Single) -> Single:
        return np.tile(np.stack(patterns, axis=1), 2)

    light = np.concatenate([whole * (1 - u), whole * u], axis=-1)
    warming, views = light * np.tile(gamma, 2), _views(surface, stars.cos_i)
    maps, even = _spot_maps(), views[0]
    for rows, columns, view in zip(_BY_SYMMETRY, (_COSINES, _SINES) * 2, views, strict=True):
        loadings[:, :, rows, columns] = _series(warming, maps[rows], view)
    # ∂/∂u of (1 − u + uμ) / (1 − u/3) is (μ − 2/3) / (1 − u/3)².
    by_u = np.concatenate([-2 / 3 * whole * norm, whole * norm], axis=-1)
    limbs = twice(np.full_like(own, _LIMB), _HEATED_LIMB * (1 - unheated))
    warmings = twice(_GRAVITY_DARKENING * unheated * surface.ln_gravity, np.log(spread / total) / 4)
    found = _series(by_u, limbs, even), _series(warming, warmings, even)
    loadings[:, :, STAR, _COSINES] = np.concatenate(found, axis=2)
    place = np.interp(ln_T, _KNOTS, np.arange(len(_KNOTS))).astype(np.float32)
    knots = np.arange(len(_KNOTS), dtype=np.float32)[:, None]
    shares = np.maximum(1 - np.abs(np.tile(place, 2)[:, None] - knots), 0)
    sizes = np.array([_spectrum_errors(band.passband) for band in bands], np.float32)
    loadings[:, :, SPECTRUM, _COSINES] = sizes[:, None, :, None] * _series(light, shares, even)


def _series(light: Single, patterns: Single, view: Single) -> Single:
    """Of each band's light times each pattern, shaped (bands, stars, patterns, harmonics)."""
    bands, stars, elements = light.shape
    changed = np.multiply(light.swapaxes(0, 1)[:, :, None], patterns[..., None, :, :], order="C")
    found = changed.reshape(stars, -1, elements) @ view
    return np.asarray(found.reshape(stars, bands, -1, view.shape[2]).swapaxes(0, 1))


def _views(surface: roche.CoarseSurface, cos_i: Array) -> list[Single]:
    """The harmonics of max(μ, 0) and of its square, shaped (stars, elements twice, harmonics).

    There is one array for each of `_BY_SYMMETRY`. A pattern that is even in y gives cosines, and
    one that is odd gives sines. An element's mirror image in z is the element seen from below.
    """
    sin_i, tilt = np.array([np.sqrt(1 - cos_i**2), cos_i], np.float32)[:, :, None]
    normal = np.stack([surface.normal_x * sin_i, surface.normal_y * sin_i, surface.normal_z * tilt])
    observers, transform = _observers()
    mu = np.maximum(normal.reshape(3, -1).T @ observers, 0).reshape(len(cos_i), -1, len(transform))
    powers = np.concatenate([mu, mu * mu], axis=1).reshape(-1, len(transform))
    harmonics = (powers @ transform).reshape(len(cos_i), -1, 2, 1 + 2 * HARMONICS)
    return [harmonics[:, :, z, waves] for z in range(2) for waves in (_COSINES, _SINES)]


@cache
def _observers() -> tuple[Single, Single]:
    """Their directions from above and from below, and the matrix from those views to harmonics."""
    around = np.tile([np.cos(_PSI), np.sin(_PSI)], 2)
    observers = np.vstack([around, np.repeat([1, -1], len(_PSI))])
    angles = np.outer(_PSI, np.arange(1, HARMONICS + 1))
    waves = np.column_stack([np.full_like(_PSI, 0.5), np.cos(angles), np.sin(angles)]) / len(_PSI)
    return observers.astype(np.float32), np.kron([[1, 1], [1, -1]], waves).astype(np.float32)


@cache
def _spot_maps() -> Single:
    """The real harmonics of l = 1…3 about the x axis, times √(24π / (11 l (2l + 1)))."""
    (angle, azimuth), maps = roche.coarse_directions(), []
    for wave, orders in ((np.cos, (0, 2)), (np.cos, (1, 3)), (np.sin, (1, 3)), (np.sin, (2,))):
        for m in orders:
            for degree in range(max(m, 1), 4):
                norm = (2 if m else 1) * factorial(degree - m) / factorial(degree + m)
                size = (norm * 6 / (11 * degree)) ** 0.5
                maps.append(size * lpmv(m, degree, np.cos(angle)) * wave(m * azimuth))
    return np.tile(maps, 2).astype(np.float32)


def _spectrum_errors(passband: Passband) -> Array:
    factor = _ULTRAVIOLET_FACTOR if passband.pivot < _ULTRAVIOLET else 1.0
    return np.asarray(factor * _SPECTRUM_ERRORS)
