"""Pan-STARRS: the measurements at MAST, and the forced photometry of its transient server."""

import numpy as np

from spider_infer.readers.tables.layout import Layout, PhotometricSystem, family
from spider_infer.readers.tables.table import Table

_BANDS = {"1": "g", "2": "r", "3": "i", "4": "z", "5": "y"}


def layout(table: Table) -> Layout | None:
    found = _archive(table) or _transient_server(table)
    if found is None:
        return None
    found.system = PhotometricSystem(family("ps1", "grizyw"))
    if column := table.find("filter", "filterID"):
        bands = table.labels(column)
        bare = (name.partition(".")[0] for name in bands.names)  # Such as r.00000.
        found.band = bands.renamed(_BANDS.get(name, name) for name in bare)
    return found


def _archive(table: Table) -> Layout | None:
    """Detections, forced measurements (F) or detections in difference images (D)."""
    kind = next((k for k in ("", "F", "D") if table.has("obsTime", f"{k}psfFlux")), None)
    if kind is None:
        return None
    value, error = table.column(f"{kind}psfFlux"), table.find(f"{kind}psfFluxErr")
    found = Layout("Pan-STARRS", table, table.column("obsTime"), value, error, "Jy", "tai")
    found.template_changes = () if kind == "D" else None
    # The share of the star's image that fell on good pixels.
    found.require(f"{kind}psfQfPerfect", 0.9, np.inf)
    return found


def _transient_server(table: Table) -> Layout | None:
    if not table.has("mjd", "ujy", "dujy") or not table.every("pscamera", "cal_psf_mag"):
        return None
    time, value, error = map(table.column, ("mjd", "ujy", "dujy"))
    found = Layout("Pan-STARRS forced photometry", table, time, value, error, "uJy", "utc")
    found.site, found.template_changes = table.find("pscamera"), ()
    return found
