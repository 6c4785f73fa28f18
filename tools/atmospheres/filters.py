"""filters.npz: each passband as weights on the bins of the spectra.

For a detector that counts photons, ⟨F_ν⟩ = ∫ F_λ T λ dλ / (c ∫ T dλ / λ).
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy import constants
from astropy.io import fits

from tools.atmospheres.curves import SOURCES, read_curve
from tools.atmospheres.sources import Array, Arrays, data_file

_LIGHT_SPEED = constants.c.to_value("AA/s")
#: The AB magnitude of 1 erg/s/cm²/Hz.
_AB_ZERO = -48.6
#: Of the integrals, in Å.
_STEP = 0.05


class _Row(NamedTuple):
    weight: Array
    pivot: float
    vega_ab: float


def build(spectra: Arrays, folder: Path | None, shipped: Arrays) -> tuple[Arrays, list[str]]:
    """The table, and the bands that had no curve and so are copied from the shipped table."""
    vega = fits.getdata(data_file("astro-sedpy", "sedpy/data/alpha_lyr_stis_011.fits"))
    rows, copied = [], []
    for band, source in SOURCES.items():
        if curve := read_curve(source, folder):
            rows.append(_row(*curve, spectra["edges"], (vega["WAVELENGTH"], vega["FLUX"])))
        else:
            place = shipped["band"].tolist().index(band)
            rows.append(_Row(*(shipped[field][place] for field in _Row._fields)))
            copied.append(band)
    table = {
        "band": np.array(list(SOURCES)),
        "weight": np.array([row.weight for row in rows], np.float32),
        "wavelength": spectra["wavelength"],
        "pivot": np.array([row.pivot for row in rows]),
        "vega_ab": np.array([row.vega_ab for row in rows]),
        "source": np.array(list(SOURCES.values())),
    }
    return table, copied


def _row(nodes: Array, response: Array, edges: Array, vega: tuple[Array, Array]) -> _Row:
    steps = np.linspace(nodes[0], nodes[-1], round((nodes[-1] - nodes[0]) / _STEP) + 1)
    wavelength = (steps[1:] + steps[:-1]) / 2
    transmission = np.interp(wavelength, nodes, response)
    # What F_λ in each step adds to ⟨F_ν⟩. A flat F_λ gives ⟨F_ν⟩ = F_λ λ² / c at the pivot.
    shares = transmission * wavelength / (_LIGHT_SPEED * np.sum(transmission / wavelength))
    cumulative = np.cumulative_sum(shares, include_initial=True)
    return _Row(
        weight=np.diff(np.interp(edges, steps, cumulative)),
        pivot=float(np.sqrt(_LIGHT_SPEED * shares.sum())),
        vega_ab=float(_AB_ZERO - 2.5 * np.log10(shares @ np.interp(wavelength, *vega))),
    )
