"""What an atmosphere gives in one passband, at any temperature and gravity, behind any dust.

PHOENIX's spectra and limb darkening come on different, uneven grids. Both are resampled onto one
fine grid in ln T, as a black body's are, so that one index finds all that an element needs.
"""

from functools import lru_cache
from math import log
from typing import Literal, NamedTuple

import numpy as np

from spider_infer.arrays import Array, Floats, Indices, Real, Single
from spider_infer.physics.passband import LN_PER_MAG, Passband, bundled, spectra
from spider_infer.physics.star import ln_planck

Atmosphere = Literal["phoenix", "blackbody"]
#: Fluxes are tabulated over this, in µJy, so that single precision holds their logarithms well.
FLUX_UNIT = 1e24
_COLDEST, _LN_T_STEP = log(300.0), 0.0025
_LN_T = np.arange(_COLDEST, np.log(2e6), _LN_T_STEP)
#: γ is a central difference over this much of ln T either way.
_GAMMA_STEP = 0.05
#: A grey atmosphere shows T⁴ times these at the centre of the disc and at its limb.
_CENTRE, _LIMB = 1.25, 0.5
#: What dust lets through is exact at these A_V, for spectra of this log g.
_DUST_NODES, _DUST_LOG_G = np.array([1.0, 3.0, 6.0]), 4.5
_DUST_CUBIC = np.linalg.inv(_DUST_NODES[:, None] ** np.arange(1, 4))


class Band(NamedTuple):
    passband: Passband
    atmosphere: Atmosphere = "phoenix"
    #: The coefficient u of the linear law. None takes the atmosphere's.
    limb_darkening: float | None = None


class Cells(NamedTuple):
    """Where elements lie in the tables: the cell, and how far across it in ln T and in log g."""

    number: Indices
    warmer: Single
    denser: Single


def cells(ln_temperature: Floats, log_g: Floats) -> Cells:
    """Past the tables, the gravity is held at its end."""
    gravities = bundled("spectra")["logg"].tolist()
    # fmin and fmax turn NaN into an end, where a cast would give a wild index.
    rows = np.fmax(np.fmin((ln_temperature - _COLDEST) / _LN_T_STEP, len(_LN_T) - 1.01), 0)
    columns = (log_g - gravities[0]) / (gravities[1] - gravities[0])
    columns = np.fmax(np.fmin(columns, len(gravities) - 1.00001), 0)
    row, column = np.floor(rows), np.floor(columns)
    number = (column * (len(_LN_T) - 1) + row).astype(np.intp)
    return Cells(
        number, np.asarray(rows - row, np.float32), np.asarray(columns - column, np.float32)
    )


def flux(band: Band, at: Cells, A_V: Array | None = None) -> Single:
    """The band's mean F_ν at the surface, over `FLUX_UNIT`, times what dust lets through of it.

    There is one A_V for each place along the first axis of the cells.
    """
    tables = _tables(band)
    ln_flux = _bilinear(tables.ln_flux, at)
    if A_V is not None:
        # The logarithm of that share is a cubic in A_V, and past the last node goes as A_V.
        within = np.minimum(A_V, _DUST_NODES[-1])
        powers = np.array([A_V, A_V * within, A_V * within**2], np.float32)
        terms = tables.dust.take(at.number, axis=-1, mode="clip")
        ln_flux += np.einsum("ps...,ps->s...", terms, powers)
    return np.exp(ln_flux)


def limb_darkening(band: Band, at: Cells) -> Single:
    return _bilinear(_tables(band).limb_darkening, at)


def gamma(band: Band, at: Cells) -> Single:
    """∂ ln f / ∂ ln T."""
    return _bilinear(_tables(band).gamma, at)


def _bilinear(table: Single, at: Cells) -> Single:
    """Steps between the cells would give a faintly heated star a false curve."""
    corner, by_temperature, by_gravity, by_both = table.take(at.number, axis=-1, mode="clip")
    return np.asarray(
        corner + at.denser * by_gravity + at.warmer * (by_temperature + at.denser * by_both)
    )


class _Tables(NamedTuple):
    """For each cell: the four terms of `_bilinear`, and the three of the dust's cubic."""

    ln_flux: Single
    limb_darkening: Single
    gamma: Single
    dust: Single


@lru_cache(maxsize=128)
def _tables(band: Band) -> _Tables:
    source = (_Phoenix if band.atmosphere == "phoenix" else _BlackBody)(band.passband)
    shape = len(bundled("spectra")["logg"]), len(_LN_T)

    def terms(values: Real) -> Single:
        nodes = np.broadcast_to(values, shape)
        rises = np.diff(nodes)
        found = nodes[:-1, :-1], rises[:-1], np.diff(nodes, axis=0)[:, :-1], np.diff(rises, axis=0)
        return np.array(found, np.float32).reshape(len(found), -1)

    above, below = (source.ln_flux(_LN_T + step) for step in (_GAMMA_STEP, -_GAMMA_STEP))
    given = band.limb_darkening
    dust = _DUST_CUBIC @ source.ln_transmission(_LN_T[:-1] + _LN_T_STEP / 2)
    return _Tables(
        terms(source.ln_flux(_LN_T) - log(FLUX_UNIT)),
        terms(source.limb_darkening(_LN_T) if given is None else given),
        terms((above - below) / (2 * _GAMMA_STEP)),
        np.tile(dust, shape[0] - 1).astype(np.float32),
    )


class _Phoenix(NamedTuple):
    """Its results are shaped (gravities, temperatures), and the dust's (nodes, temperatures)."""

    passband: Passband

    def ln_flux(self, ln_temperature: Array) -> Array:
        """Past the table it scales as a black body does."""
        nodes, pivot = np.log(bundled("spectra")["teff"]), self.passband.pivot
        inside = np.clip(ln_temperature, nodes[0], nodes[-1])
        beyond = ln_planck(pivot, np.exp(ln_temperature)) - ln_planck(pivot, np.exp(inside))
        return _interpolated(inside, nodes, np.log(spectra() @ self.passband.weights).T) + beyond

    def limb_darkening(self, ln_temperature: Array) -> Array:
        """It is linear in λ, log g and ln T, and held at the ends."""
        table = bundled("limb_darkening")
        in_band = _interpolated(
            self.passband.pivot, table["wavelength"], table["u"].transpose(1, 2, 0)
        )
        at_gravities = _interpolated(bundled("spectra")["logg"], table["logg"], in_band)
        return _interpolated(ln_temperature, np.log(table["teff"]), at_gravities.T)

    def ln_transmission(self, ln_temperature: Array) -> Array:
        table = bundled("spectra")
        light = spectra()[:, table["logg"] == _DUST_LOG_G][:, 0] * self.passband.weights
        shares = _ln_transmission(table["wavelength"], light)
        return _interpolated(ln_temperature, np.log(table["teff"]), shares)


class _BlackBody(NamedTuple):
    """f = π B_ν(T), with the limb darkening of a grey atmosphere."""

    passband: Passband

    def ln_flux(self, ln_temperature: Array) -> Array:
        at_pivot = ln_planck(self.passband.pivot, np.exp(ln_temperature))
        return np.asarray(at_pivot + np.log(self._light(ln_temperature)[1].sum(axis=1)))

    def limb_darkening(self, ln_temperature: Array) -> Array:
        pivot, temperature = self.passband.pivot, np.exp(ln_temperature)
        limb, centre = (ln_planck(pivot, share**0.25 * temperature) for share in (_LIMB, _CENTRE))
        return np.asarray(1 - np.exp(limb - centre))

    def ln_transmission(self, ln_temperature: Array) -> Array:
        return _ln_transmission(*self._light(ln_temperature))

    def _light(self, ln_temperature: Array) -> tuple[Array, Array]:
        """The band's wavelengths, and what each adds to its flux, over the flux at the pivot."""
        (wavelengths, weights), temperature = self.passband.bins, np.exp(ln_temperature)[:, None]
        ln_ratio = ln_planck(wavelengths, temperature) - ln_planck(self.passband.pivot, temperature)
        return wavelengths, weights * np.exp(ln_ratio)


def _ln_transmission(wavelengths: Array, light: Array) -> Array:
    """Of each row of `light`, at each of the dust's nodes."""
    table = bundled("spectra")
    extinction = np.interp(wavelengths, table["wavelength"], table["extinction"])
    passed = np.exp(-LN_PER_MAG * np.outer(_DUST_NODES, extinction)) @ light.T
    return np.asarray(np.log(passed / light.sum(axis=1)))


def _interpolated(at: Real, nodes: Array, table: Array) -> Array:
    """Linearly along the table's last axis, and held at the ends."""
    place = np.interp(at, nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(np.intp), len(nodes) - 2)
    return np.asarray(table[..., below] + (place - below) * np.diff(table)[..., below])
