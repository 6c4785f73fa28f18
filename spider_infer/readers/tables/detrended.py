"""Kepler's and TESS's fluxes: as measured in the aperture (SAP), or with slow trends removed."""

import re

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Mask
from spider_infer.physics.blending import other_light
from spider_infer.readers.tables.columns import find, has, is_blank, numbers
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.provenance import keyword, keyword_number
from spider_infer.readers.tables.titles import bare, normalise


def is_detrended(table: Table, value: str) -> bool:
    return bool(re.match(r"pdc|ksp|det(rended)?flux|flat(tened)?flux", _origin(table, value)))


def undetrended(table: Table) -> str | None:
    """The flux that still has its slow changes."""
    column = find(table, "SAP_FLUX", "RAW_FLUX")
    return column if column and not is_blank(table, column) else None


def even_crowding(layout: Layout, kept: Mask) -> float:
    """Leaves the companion one share of the light in all quarters' apertures, and gives that.

    PDCSAP has had the other stars' light removed, and SAP not.
    """
    table, flux = layout.table, layout.values
    column, stated = find(table, "CROWDSAP"), keyword_number(table, "CROWDSAP") or 1.0
    shares = numbers(table, column) if column else np.broadcast_to(stated, len(table))
    is_crowded = kept & (shares > 0) & (shares < 1)
    if not is_crowded.any() or _origin(table, layout.value) != "sapflux":
        return 1.0
    shares = np.where(is_crowded, shares, 1.0)[kept]
    distinct, quarter = np.unique(shares, return_inverse=True)
    means = np.bincount(quarter, flux[kept]) / np.bincount(quarter)
    flux[kept] += other_light(means[quarter], shares, distinct[0])
    return float(distinct[0])


def _origin(table: Table, value: str) -> str:
    """The mission's column that lightkurve's `flux` came from."""
    if bare(value) != "flux":
        return bare(value)
    if stated := keyword(table, "FLUX_ORIGIN"):
        return normalise(str(stated))
    # An export does not say, and may have normalised it.
    for name in (name for name in ("pdcsap_flux", "sap_flux") if has(table, name)):
        ratio = numbers(table, value) / numbers(table, find(table, name) or name)
        ratio = ratio[np.isfinite(ratio)]
        if len(ratio) > 1 and np.median(np.abs(np.diff(ratio) / ratio[1:])) < 1e-6:
            return normalise(name)
    return "flux"
