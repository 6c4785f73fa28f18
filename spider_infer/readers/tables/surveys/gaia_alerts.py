"""The light curves of the Gaia Science Alerts."""

import numpy as np

from spider_infer.readers.tables.cells import TEXT
from spider_infer.readers.tables.layout import Layout, PhotometricSystem
from spider_infer.readers.tables.table import Table


def layout(table: Table) -> Layout | None:
    if not table.has("JD", "averagemag"):
        return None
    value = table.column("averagemag")
    words = table.labels(value)
    flagged = words.among(["untrusted", "null"])
    value.cells = np.where(flagged, "", words.words()).astype(TEXT)
    found = Layout("Gaia alerts", table, table.column("JD"), value, None, "mag", "tcb", band="G")
    found.system = PhotometricSystem({"G": "gaia_G"})
    found.unusable["null or untrusted"] = flagged
    return found
