"""The absolute light of a Roche star with model atmospheres, and how a real star departs from it.

In a band b, at the distance d and without extinction,

    F_b = (a / d)² Σ f_b(T, g) / π · (1 − u + uμ) / (1 − u/3) · μ dA

A departure is a small change of the star, taken to first order. One that changes ln T by a pattern
multiplies each element's light by γ_b δ ln T. Each is worked out at 1σ, as a series in ψ.
"""

from collections.abc import Sequence
from functools import cache
from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from spider_infer.arrays import Array, Single, Values
from spider_infer.physics import atmosphere, roche
from spider_infer.physics.constants import KILOPARSEC, M_SUN, R_SUN, G
from spider_infer.physics.light_curve import GRAVITY_DARKENING, fourth_powers
from spider_infer.physics.passband import LN_PER_MAG, Passband
from spider_infer.physics.visibility import HARMONICS, by_latitude, by_longitude

#: The departures, in order. Spots are a map of ln T with an rms of 1. The star's are its limb
#: darkening, a flatter limb where it is heated, its gravity darkening, and heat that spreads. The
#: spectrum's are errors of ln f at each of `_KNOTS`.
SPOTS, STAR, SPECTRUM = slice(0, 15), slice(15, 19), slice(19, 25)
_LIMB, _HEATED_LIMB, _GRAVITY_DARKENING = 0.1, 0.4, 0.03
_KNOTS = np.log([2400.0, 3000.0, 4000.0, 5500.0, 8000.0, 12000.0])
_SPECTRUM_ERRORS = np.array([0.5, 0.3, 0.08, 0.03, 0.02, 0.02])
#: Spectra are this many times worse in a band whose pivot is under this many Å.
_ULTRAVIOLET_FACTOR, _ULTRAVIOLET = 4.0, 4100.0
#: The spots' harmonics that are even in y and z, odd in z, odd in y, and odd in both.
_EVEN, _ODD_Z, _ODD_Y, _ODD = slice(0, 5), slice(5, 9), slice(9, 13), slice(13, 15)
#: Stars at a time, so that the arrays stay in the processor's cache.
_BLOCK = 32


class Filter(NamedTuple):
    passband: Passband
    #: The coefficient u of the linear law. None takes the tables'.
    limb_darkening: float | None = None


class Light(NamedTuple):
    """In µJy at 1 kpc. The first axes are (stars, bands)."""

    #: The mean, and then the coefficient of each cos kψ.
    cosines: Array
    #: ∂⟨F⟩ / ∂ ln T_eff⁴.
    response: Array
    #: For each departure: the mean, each cos kψ, and each sin kψ.
    departures: Array


def physical_light(
    values: Values,
    bands: Sequence[Filter],
    gravity_darkening: float = GRAVITY_DARKENING,
    *,
    departures: bool = False,
) -> Light:
    """Of stars with these m_c, mass_ratio, R_c, a, cos_i, T_eff and T_irr."""
    names = ("m_c", "mass_ratio", "R_c", "a", "cos_i", "T_eff", "T_irr")
    stars = np.array(np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in names)))
    shape = stars.shape[1], len(bands)
    loadings = np.zeros((*shape, SPECTRUM.stop * departures, 1 + 2 * HARMONICS))
    light = Light(np.empty((*shape, 1 + HARMONICS)), np.empty(shape), loadings)
    for start in range(0, shape[0], _BLOCK):
        block = slice(start, start + _BLOCK)
        surface = _ShiningSurface(stars[:, block], bands, gravity_darkening)
        light.cosines[block], light.response[block] = surface.curves()
        if departures:
            surface.fill_departures(loadings[block])
    return light


def dimming(values: Values, passband: Passband) -> Array:
    """What the distance and the dust leave of the flux at 1 kpc."""
    absorbed = LN_PER_MAG * atmosphere.extinction(passband) * values["A_V"]
    return np.asarray(np.exp(-absorbed) / np.square(values["distance"]))


def spectrum_error(passband: Passband, ln_temperature: Array) -> Array:
    """About how far ln f may be wrong."""
    return np.asarray(np.interp(ln_temperature, _KNOTS, _spectrum_errors(passband)))


class _ShiningSurface:
    """Arrays are shaped (stars, elements), with any bands or departures between those axes."""

    def __init__(self, stars: Array, bands: Sequence[Filter], gravity_darkening: float) -> None:
        m_c, mass_ratio, R_c, a, self._cos_i, T_eff, self._T_irr = stars
        self._bands = bands
        self._surface, self._details = surface, details = roche.detailed(mass_ratio, R_c / a)
        self._own, heating = fourth_powers(surface, T_eff, self._T_irr, gravity_darkening)
        self._total = self._own + heating
        self._ln_T = np.log(self._total) / 4
        ln_sphere = np.log(G * M_SUN * m_c / (R_SUN * R_c) ** 2)[:, None]
        log_g = (surface.ln_gravity + (ln_sphere + details.ln_mean_gravity)) / np.log(10)
        cells = atmosphere.locate(self._ln_T, log_g)
        found = np.stack([atmosphere.emission(band.passband, cells) for band in bands], axis=2)
        flux, u, self._gamma = found
        for index, band in enumerate(bands):
            if band.limb_darkening is not None:
                u[:, index] = band.limb_darkening
        self._norm = 3 / (3 - u)
        self._whole = flux * self._norm
        #: The intensity's terms in 1 and in μ, along the first axis.
        self._light = np.array([self._whole * (1 - u), self._whole * u])
        self._unheated = (self._own / self._total).astype(np.float32)
        # The mesh's areas are shares of the whole, and the intensity is f / π.
        area = 4 * (R_SUN * R_c / KILOPARSEC) ** 2 * details.whole_area[:, 0]
        self._unit = atmosphere.FLUX_UNIT * area
        self._latitudes = by_latitude(surface.normal_z, self._cos_i)
        self._longitudes = by_longitude(surface.area, surface.normal_x, surface.normal_z)
        self._kernels = self._latitudes * self._longitudes

    def curves(self) -> tuple[Array, Array]:
        cosines = (self._light @ self._kernels.mT).sum(axis=0) * self._unit[:, None, None]
        unheated = self._kernels[:, :, 0] * self._unheated
        rise = ((self._light * self._gamma) @ unheated[..., None]).sum(axis=0)[:, :, 0]
        return cosines, rise * self._unit[:, None] / 4

    def fill_departures(self, loadings: Array) -> None:
        """Single precision is ample for them."""
        surface, cosines, sines = self._surface, slice(1 + HARMONICS), slice(1 + HARMONICS, None)
        area, n_x, n_y, n_z = np.array(
            [surface.area, surface.normal_x, self._details.normal_y, surface.normal_z], np.float32
        )
        even_z, even_y, even = (
            x.astype(np.float32) for x in (self._latitudes, self._longitudes, self._kernels)
        )
        odd_z = by_latitude(n_z, self._cos_i, odd=True)
        odd_y = by_longitude(area, n_x, n_z, n_y)[:, 1:]
        spots, warming = _spot_maps(self._details.direction_x), self._light * self._gamma
        loadings[:, :, _ODD_Z, cosines] = _series(warming, spots[:, _ODD_Z], odd_z * even_y)
        loadings[:, :, _ODD_Y, sines] = _series(warming, spots[:, _ODD_Y], even_z[:, :, 1:] * odd_y)
        loadings[:, :, _ODD, sines] = _series(warming, spots[:, _ODD], odd_z[:, :, 1:] * odd_y)
        found = _series(warming, np.concatenate([spots[:, _EVEN], self._warmings()], axis=1), even)
        loadings[:, :, _EVEN, cosines] = found[:, :, _EVEN]
        loadings[:, :, STAR.start + 2 : STAR.stop, cosines] = found[:, :, _EVEN.stop :]
        # ∂/∂u of (1 − u + uμ) / (1 − u/3) is (μ − 2/3) / (1 − u/3)².
        changes = np.stack([np.full_like(area, _LIMB), _HEATED_LIMB * (1 - self._unheated)], axis=1)
        limb = _series((self._whole * self._norm)[None], changes, even[1:] - 2 / 3 * even[:1])
        loadings[:, :, STAR.start : STAR.start + 2, cosines] = limb
        sizes = np.array([_spectrum_errors(band.passband) for band in self._bands])[:, :, None]
        loadings[:, :, SPECTRUM, cosines] = sizes * _series(self._light, self._knot_shares(), even)
        loadings *= self._unit[:, None, None, None]

    def _warmings(self) -> Single:
        """δ ln T of other gravity darkening, and of heat that spreads."""
        spread = self._own + self._details.spread_irradiation * (self._T_irr**4)[:, None]
        darkened = _GRAVITY_DARKENING * self._unheated * self._surface.ln_gravity
        return np.stack([darkened, np.log(spread) / 4 - self._ln_T], axis=1, dtype=np.float32)

    def _knot_shares(self) -> Single:
        place = np.interp(self._ln_T, _KNOTS, np.arange(len(_KNOTS))).astype(np.float32)
        away = np.abs(place[:, None] - np.arange(len(_KNOTS), dtype=np.float32)[:, None])
        return np.asarray(np.maximum(1 - away, 0))


def _series(light: Single, patterns: Single, kernels: Single) -> Single:
    """Of each band's light times each pattern, shaped (stars, bands, patterns, harmonics)."""
    terms, stars, bands, elements = light.shape
    changed = light[:, :, :, None] * patterns[:, None]
    found = (changed.reshape(terms, stars, -1, elements) @ kernels.mT).sum(axis=0)
    return np.asarray(found.reshape(stars, bands, -1, kernels.shape[2]))


def _spectrum_errors(passband: Passband) -> Array:
    return _SPECTRUM_ERRORS * (_ULTRAVIOLET_FACTOR if passband.pivot < _ULTRAVIOLET else 1.0)


def _spot_maps(direction_x: Array) -> Single:
    """Shaped (stars, harmonics, elements)."""
    x = direction_x.astype(np.float32)
    squares = x * x
    sine = np.sqrt(np.maximum(1 - squares, 0))
    powers = np.stack([np.ones_like(x), x, squares, squares * x, sine, sine * x, sine * squares], 1)
    polynomials, around = _spherical_harmonics()
    return np.asarray(polynomials @ powers * around)


@cache
def _spherical_harmonics() -> tuple[Single, Single]:
    """Those of l = 1…3 about the x axis, times √(24π / (11 l (2l + 1))), which gives an rms of 1.

    Each is a sum over `_spot_maps`' powers, times a function of the azimuth. They come by symmetry.
    """
    polynomials, around = [], []
    for wave, orders in ((np.cos, (0, 2)), (np.sin, (1, 3)), (np.cos, (1, 3)), (np.sin, (2,))):
        for m, degree in ((m, degree) for m in orders for degree in range(max(m, 1), 4)):
            # sinᵐθ P_l⁽ᵐ⁾(cos θ), with sin²θ written as 1 − x².
            legendre = Legendre.basis(degree).deriv(m).convert(kind=Polynomial)
            terms = (legendre * Polynomial([1, 0, -1]) ** (m // 2)).coef
            norm = (2 if m else 1) * factorial(degree - m) / factorial(degree + m)
            polynomials.append(np.zeros(7))
            polynomials[-1][4 * (m % 2) :][: len(terms)] = terms * (norm * 6 / 11 / degree) ** 0.5
            around.append(wave(m * roche.AZIMUTHS))
    return np.array(polynomials, np.float32), np.array(around, np.float32)
