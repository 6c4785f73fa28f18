"""limb_darkening.npz: the linear law that best fits Claret and Bloemen's law of four terms."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from pyarrow import parquet

from tools.atmospheres.curves import SOURCES, speclite_curve
from tools.atmospheres.sources import Array, Arrays, data_file

#: Our bands, and their names among the ATLAS models and among the PHOENIX models.
_ATLAS = {
    "sdss_u": "u,",
    "bessell_B": "B",
    "sdss_g": "g,",
    "bessell_V": "V",
    "sdss_r": "r,",
    "sdss_i": "i,",
    "sdss_z": "z,",
    "2mass_J": "J",
    "2mass_H": "H",
    "2mass_Ks": "K",
}
_PHOENIX = {
    **{f"bessell_{band}": band for band in "UBVRI"},
    **{"2mass_J": "J", "2mass_H": "H", "2mass_Ks": "K"},
}
_GRAVITIES = np.arange(3.0, 5.1, 0.5)
_HOTTEST = 20_000.0
#: The fit leaves out the very limb, which is far from linear and gives little light.
_MU = np.linspace(0.1, 1, 181)


def build() -> Arrays:
    table = _read()
    warm, u_warm = _in_bands(table, "A", _ATLAS.values())
    cool, u_cool = _in_bands(table, "P", _PHOENIX.values())
    wavelengths, cool_wavelengths = list(map(_pivot, _ATLAS)), list(map(_pivot, _PHOENIX))

    # Below ATLAS's coolest model, PHOENIX's are moved to meet it.
    u_cool = _interpolated(wavelengths, cool_wavelengths, u_cool, axis=0)
    shift = u_warm[:, :1] - _interpolated(warm[:1], cool, u_cool, axis=1)
    below = cool < warm[0]
    u = np.concatenate([np.clip(u_cool[:, below] + shift, 0, 1), u_warm], axis=1)
    return {
        "wavelength": np.array(wavelengths),
        "teff": np.concatenate([cool[below], warm]),
        "logg": _GRAVITIES,
        "u": u.astype(np.float32),
    }


def _pivot(band: str) -> float:
    """The wavelength at which a band stands. Bessell's curves are taken here as they are given."""
    nodes, response = speclite_curve(SOURCES[band].removeprefix("speclite:"))
    wavelength = np.linspace(nodes[0], nodes[-1], 100_000)
    transmission = np.interp(wavelength, nodes, response)
    return float(np.sqrt(np.sum(transmission * wavelength) / np.sum(transmission / wavelength)))


def _read() -> Arrays:
    """The rows of solar abundances, with a microturbulence of 2 km/s."""
    path = data_file("meidem", "meidem/tables/claret2011/tableeq5.parquet")
    wanted = [
        ("Z", "=", 0),
        ("xi", "=", 2),
        ("logg", ">=", _GRAVITIES[0]),
        ("Teff", "<=", _HOTTEST),
    ]
    columns = parquet.read_table(path, filters=wanted).to_pydict()
    return {name: np.array(column) for name, column in columns.items()}


def _in_bands(table: Arrays, model: str, bands: Iterable[str]) -> tuple[Array, Array]:
    """The model's temperatures, and u shaped (bands, temperatures, gravities)."""
    temperatures, u = zip(*(_nodes(table, model, band) for band in bands), strict=True)
    return temperatures[0], np.array(u)


def _nodes(table: Arrays, model: str, band: str) -> tuple[Array, Array]:
    """The temperatures, and u for each and for each gravity. Those past the table are held."""
    rows = (table["Mod"] == model) & (table["Filt"] == band)
    u = _linear_coefficient(np.array([table[f"a{k}"][rows] for k in range(1, 5)]))
    teff, logg = table["Teff"][rows], table["logg"][rows]
    temperatures = np.unique(teff)
    found = [np.interp(_GRAVITIES, logg[teff == T], u[teff == T]) for T in temperatures]
    return temperatures, np.array(found)


def _linear_coefficient(terms: Array) -> Array:
    """I = 1 − Σ aₖ (1 − μ^(k/2)) is fitted by I₁ (1 − u + uμ), with each μ weighted by μ."""
    intensity = 1 - (1 - _MU[:, None] ** (np.arange(1, 5) / 2)) @ terms
    slope, at_limb = np.polyfit(_MU, intensity, 1, w=np.sqrt(_MU))
    return np.asarray(np.clip(slope / (slope + at_limb), 0, 1))


def _interpolated(at: ArrayLike, nodes: ArrayLike, table: Array, axis: int) -> Array:
    """Linearly, and held at the ends."""
    return np.apply_along_axis(
        lambda row: np.interp(np.asarray(at), np.asarray(nodes), row), axis, table
    )
