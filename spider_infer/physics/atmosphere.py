"""What the model atmospheres give in one passband, at any temperature and gravity.

The band's flux f and its limb darkening u come on different, uneven grids. Both are resampled onto
one fine grid in ln T, so that a single index finds all that an element of the surface needs.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import log
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Floats, Single
from spider_infer.physics.passband import Passband, bundled, spectra, spectrum
from spider_infer.physics.star import planck_exponent

_COLDEST, _LN_T_STEP = log(300.0), 0.0025
_LN_T = np.arange(_COLDEST, np.log(2e6), _LN_T_STEP)
#: γ is a central difference over this much of ln T either way.
_GAMMA_STEP = 0.05
#: The star whose spectrum weights the extinction law: its temperature and log g.
_SUN_LIKE = 5800.0, 4.5
#: Fluxes are tabulated over this, in µJy, so that single precision holds their logarithms well.
FLUX_UNIT = 1e24


class Filter(NamedTuple):
    passband: Passband
    #: The coefficient u of the linear law. None takes the tables'.
    limb_darkening: float | None = None


class Emission(NamedTuple):
    """The bands lie along the first axis."""

    #: The band's mean F_ν at the surface, over `FLUX_UNIT`.
    flux: Single
    limb_darkening: Single
    #: γ = ∂ ln f / ∂ ln T.
    gamma: Single


def emission(bands: Sequence[Filter], ln_temperature: Floats, log_g: Floats) -> Emission:
    """Past the table, the gravity is held at its end."""
    gravities = bundled("spectra")["logg"].tolist()
    # fmin and fmax turn NaN into an end, where a cast would give a wild index.
    rows = np.fmax(np.fmin((ln_temperature - _COLDEST) / _LN_T_STEP, len(_LN_T) - 1.01), 0)
    columns = (log_g - gravities[0]) / (gravities[1] - gravities[0])
    columns = np.fmax(np.fmin(columns, len(gravities) - 1.00001), 0)
    row, column = np.floor(rows), np.floor(columns)
    cells = (column * (len(_LN_T) - 1) + row).astype(np.intp)
    # All are bilinear within a cell. Steps in u would give a faintly heated star a false curve.
    found, rises = _tables(tuple(bands)).take(cells, axis=-1, mode="clip")
    rises *= (columns - column).astype(np.float32)
    found += rises
    found[1] *= (rows - row).astype(np.float32)
    ln_flux, darkening, gamma = np.add(found[0], found[1], out=found[0])
    return Emission(np.exp(ln_flux), darkening, gamma)


@lru_cache(maxsize=256)
def extinction(passband: Passband) -> float:
    """k = A / A_V in the band."""
    weights = spectrum(*_SUN_LIKE) * passband.weights
    return float(np.average(bundled("spectra")["extinction"], weights=weights))


@lru_cache(maxsize=8)
def _tables(bands: tuple[Filter, ...]) -> Single:
    return np.stack([_table(band) for band in bands], axis=3, dtype=np.float32)


def _table(band: Filter) -> Array:
    """For each cell: ln f, u and γ, and their rises across it in T; then the rises in gravity."""
    passband = band.passband
    above, below = (_ln_flux(passband, _LN_T + step) for step in (_GAMMA_STEP, -_GAMMA_STEP))
    darkening, gamma = _limb_darkening(passband.pivot, _LN_T), (above - below) / (2 * _GAMMA_STEP)
    if band.limb_darkening is not None:
        darkening[:] = band.limb_darkening
    values = np.array([_ln_flux(passband, _LN_T), darkening, gamma])
    nodes = np.array([values[..., :-1], np.diff(values)])
    return np.array([nodes[:, :, :-1], np.diff(nodes, axis=2)]).reshape(2, 2, len(values), -1)


def _ln_flux(passband: Passband, ln_temperature: Array) -> Array:
    """Shaped (gravities, temperatures). Past the table it scales as a black body does."""
    nodes = np.log(bundled("spectra")["teff"])
    tabled = np.log(spectra() @ passband.weights / FLUX_UNIT)
    inside = np.clip(ln_temperature, nodes[0], nodes[-1])
    y, y_inside = planck_exponent(passband.pivot, np.exp([ln_temperature, inside]))
    beyond = y_inside - y + np.log(np.expm1(-y_inside) / np.expm1(-y))
    return np.asarray([np.interp(inside, nodes, column) + beyond for column in tabled.T])


def _limb_darkening(wavelength: float, ln_temperature: Array) -> Array:
    """At the spectra's gravities. It is linear in λ, ln T and log g, and held at the ends."""
    table = bundled("limb_darkening")
    shares = (
        _shares(wavelength, table["wavelength"]),
        _shares(ln_temperature, np.log(table["teff"])),
        _shares(bundled("spectra")["logg"], table["logg"]),
    )
    return np.asarray(np.einsum("wtg,w,tm,gn->nm", table["u"], *shares, optimize=True))


def _shares(at: Array | float, nodes: Array) -> Array:
    """Each node's share in a linear interpolation, along the first axis."""
    return np.array([np.interp(at, nodes, heights) for heights in np.eye(len(nodes))])
