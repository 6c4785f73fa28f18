"""The epoch photometry of Gaia DR3, with a row for each measurement or for each transit."""

from dataclasses import replace

import numpy as np

from spider_infer.errors import InputError
from spider_infer.readers.tables.cells import TEXT, YES
from spider_infer.readers.tables.layout import Layout, PhotometricSystem, family
from spider_infer.readers.tables.table import Column, Table

#: Times are BJD in TCB, less this.
_ZERO = 2455197.5
#: Where a row is a transit: each band's time, flux and error, and the flag of its rejection.
_BY_TRANSIT = {
    "G": ("g_transit_time", "g_transit_flux", "g_transit_flux_error", "variability_flag_g_reject"),
    "BP": ("bp_obs_time", "bp_flux", "bp_flux_error", "variability_flag_bp_reject"),
    "RP": ("rp_obs_time", "rp_flux", "rp_flux_error", "variability_flag_rp_reject"),
}
#: The same at VizieR.
_AT_VIZIER = {
    "G": ("TimeG", "FG", "e_FG", "GrVFlag"),
    "BP": ("TimeBP", "FBP", "e_FBP", "BPrVFlag"),
    "RP": ("TimeRP", "FRP", "e_FRP", "RPrVFlag"),
}
_NAMES = ("time", "flux", "flux_error", "rejected_by_variability")
#: The Vega magnitudes of 1 e⁻/s (Riello et al. 2021, A&A 649, A3).
_ZEROS = {"G": 25.6874, "BP": 25.3385, "RP": 24.7479}


def layout(table: Table) -> Layout | None:
    for columns in (_BY_TRANSIT, _AT_VIZIER):
        if bands := {band: names for band, names in columns.items() if table.has(*names[:3])}:
            table = _stacked(table, bands)
            break
    else:
        marks = table.every("transit_id", "rejected_by_photometry", "rejected_by_variability")
        if not (marks and table.has(*_NAMES[:3])):
            return None
    time, value, error = map(table.column, _NAMES[:3])
    found = Layout("Gaia DR3", table, time, value, error, "e-/s", "barycentric_tcb", _ZERO)
    found.star, found.one_name_a_star = table.find("source_id", "Source"), True
    found.system = PhotometricSystem(family("gaia", _ZEROS), flux_zeros=_ZEROS)
    # Its columns rejected_by_… are understood as in any table.
    return found


def _stacked(table: Table, bands: dict[str, tuple[str, str, str, str]]) -> Table:
    """One band below the other."""
    if table.column(next(iter(bands.values()))[0]).cell(0).startswith(("[", "(")):
        raise InputError(
            f"{table.source}: each cell holds a whole Gaia light curve. Download the epoch "
            "photometry with the data structure INDIVIDUAL."
        )
    parts = [
        [
            *map(table.numbers, names[:3]),
            table.labels(names[3]).among(YES) if table.has(names[3]) else np.zeros(table.rows),
            np.full(table.rows, band, dtype=TEXT),
        ]
        for band, names in bands.items()
    ]
    stacks = map(np.concatenate, zip(*parts, strict=True))
    columns = list(map(Column, (*_NAMES, "band"), stacks))
    for shared in table.every("source_id", "Source", "rejected_by_photometry"):
        columns.append(Column(shared.title, np.tile(table.labels(shared).words(), len(bands))))
    lines = None if table.lines is None else [*table.lines] * len(bands)
    return replace(table, columns=columns, lines=lines)
