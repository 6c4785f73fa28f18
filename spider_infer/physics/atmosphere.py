"""What an atmosphere gives in one passband, at any temperature and gravity, behind any dust.

PHOENIX's spectra and limb darkening come on different, uneven grids. Both are resampled onto one
fine grid in ln T, as a black body's are, so that one index finds all that an element needs.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from math import log
from typing import Literal, NamedTuple

import numpy as np

from spider_infer.arrays import Array, Floats, Indices, Real, Single
from spider_infer.physics.model_atmospheres import DUST_NODES, BlackBody, Phoenix
from spider_infer.physics.passband import Passband, bundled

Atmosphere = Literal["phoenix", "blackbody"]
#: Fluxes are tabulated over this, in µJy, so that single precision holds their logarithms well.
FLUX_UNIT = 1e24
_COLDEST, _LN_T_STEP = log(300.0), 0.0025
_LN_T = np.arange(_COLDEST, np.log(2e6), _LN_T_STEP)
#: γ is a central difference over this much of ln T either way.
_GAMMA_STEP = 0.05
_DUST_CUBIC = np.linalg.inv(DUST_NODES[:, None] ** np.arange(1, 4))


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


class BandTables(NamedTuple):
    """Each is shaped (terms, bands, cells). `bilinear` reads the first three."""

    #: ln of the band's mean F_ν at the surface, over `FLUX_UNIT`.
    ln_flux: Single
    limb_darkening: Single
    #: ∂ ln f / ∂ ln T.
    gamma: Single
    #: The terms of the cubic of `_ln_transmission`.
    dust: Single


def tables_of(bands: Sequence[Band]) -> BandTables:
    return _stacked_tables(tuple(bands))


def cells(ln_temperature: Floats, log_g: Floats) -> Cells:
    """Past the tables, each is held at its end."""
    gravities = _gravities()
    rows = (ln_temperature - _COLDEST) / _LN_T_STEP
    columns = (log_g - gravities[0]) / (gravities[1] - gravities[0])
    row, warmer = _whole_and_part(rows, len(_LN_T) - 1.01)
    column, denser = _whole_and_part(columns, len(gravities) - 1.00001)
    return Cells((column * (len(_LN_T) - 1) + row).astype(np.intp), warmer, denser)


def fluxes(tables: BandTables, at: Cells, A_V: Array) -> Single:
    """Each band's mean F_ν at the surface, over `FLUX_UNIT`, times what dust lets through of it.

    The cells end in (stars, elements), and each star has an A_V.
    """
    ln_flux = bilinear(tables.ln_flux, at)
    if np.count_nonzero(A_V):
        ln_flux += _ln_transmission(tables.dust, at, A_V)
    return np.exp(ln_flux)


def flux(band: Band, at: Cells, A_V: Array) -> Single:
    """`fluxes` of one band."""
    return np.asarray(fluxes(tables_of([band]), at, A_V)[0])


def bilinear(table: Single, at: Cells) -> Single:
    """Its value in each band and element. Steps would give a faintly heated star a false curve."""
    corner, by_temperature, by_gravity, by_both = _terms(table, at)
    at_cool_edge = corner + at.denser * by_gravity
    rise_to_warm_edge = by_temperature + at.denser * by_both
    return np.asarray(at_cool_edge + at.warmer * rise_to_warm_edge)


def _ln_transmission(dust: Single, at: Cells, A_V: Array) -> Single:
    """It is a cubic in A_V, and past the last node goes as A_V."""
    within = np.minimum(A_V, DUST_NODES[-1])
    powers = np.array([A_V, A_V * within, A_V * within**2], np.float32)
    return np.asarray(np.einsum("p...se,ps->...se", _terms(dust, at), powers))


def _terms(table: Single, at: Cells) -> Single:
    # Every cell is within the table, and of the three modes this one is the fastest.
    return table.take(at.number, axis=-1, mode="wrap")


def _whole_and_part(place: Floats, last: float) -> tuple[Floats, Single]:
    # fmin and fmax turn NaN into an end, where a cast would give a wild index.
    place = np.fmax(np.fmin(place, last), 0)
    whole = np.floor(place)
    return whole, np.asarray(place - whole, np.float32)


@cache
def _gravities() -> list[float]:
    """They are evenly spaced."""
    return list(bundled("spectra")["logg"].tolist())


@lru_cache(maxsize=16)
def _stacked_tables(bands: tuple[Band, ...]) -> BandTables:
    by_quantity = zip(*map(_band_tables, bands), strict=True)
    return BandTables(*(np.concatenate(tables, axis=1) for tables in by_quantity))


@lru_cache(maxsize=128)
def _band_tables(band: Band) -> BandTables:
    model = (Phoenix if band.atmosphere == "phoenix" else BlackBody)(band.passband)
    above, below = (model.ln_flux(_LN_T + step) for step in (_GAMMA_STEP, -_GAMMA_STEP))
    u = model.limb_darkening(_LN_T) if band.limb_darkening is None else band.limb_darkening
    dust = _DUST_CUBIC @ model.ln_transmission(_LN_T[:-1] + _LN_T_STEP / 2)
    return BandTables(
        ln_flux=_bilinear_terms(model.ln_flux(_LN_T) - log(FLUX_UNIT)),
        limb_darkening=_bilinear_terms(u),
        gamma=_bilinear_terms((above - below) / (2 * _GAMMA_STEP)),
        dust=np.tile(dust[:, None], len(_gravities()) - 1).astype(np.float32),
    )


def _bilinear_terms(values: Real) -> Single:
    """From the values at the nodes of (gravities, temperatures)."""
    nodes = np.broadcast_to(values, (len(_gravities()), len(_LN_T)))
    by_temperature, by_gravity = np.diff(nodes, axis=1), np.diff(nodes, axis=0)
    by_both = np.diff(by_temperature, axis=0)
    terms = nodes[:-1, :-1], by_temperature[:-1], by_gravity[:, :-1], by_both
    return np.array(terms, np.float32).reshape(len(terms), 1, -1)
