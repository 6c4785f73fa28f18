"""ATLAS forced photometry, which measures difference images."""

import numpy as np

from spider_infer.readers.tables.layout import Layout, PhotometricSystem, family
from spider_infer.readers.tables.table import Table

#: From the service's FAQ.
_LIMITS = {
    "duJy": (0, 10000),
    "x": (100, 10460),
    "y": (100, 10460),
    "maj": (1.6, 5),
    "min": (1.6, 5),
    "apfit": (-1, -0.1),
    "mag5sig": (17, np.inf),
    "Sky": (17, np.inf),
}
_EXPOSURE = 30.0


def layout(table: Table) -> Layout | None:
    if not table.has("MJD", "uJy", "duJy", "F"):
        return None
    time, value, error = map(table.column, ("MJD", "uJy", "duJy"))
    found = Layout("ATLAS", table, time, value, error, "uJy", "utc", exposure=_EXPOSURE)
    found.time_offset = _EXPOSURE / 2 / 86400  # Times mark the start.
    bands = table.labels("F")
    found.band = bands.renamed("Ha" if name == "H" else name for name in bands.names)
    found.system = PhotometricSystem(family("atlas", "co"))
    found.template_changes = (58417.0, 58882.0)
    if table.has("err"):
        found.poor["err ≠ 0"] = table.numbers("err") != 0
    for name, limits in _LIMITS.items():
        found.require(name, *limits)
    return found
