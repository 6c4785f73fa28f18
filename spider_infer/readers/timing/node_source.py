"""Open node times that are given as a file, its text, a table or a list."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.readers.paths import resolve
from spider_infer.readers.tables.extensions import one_table
from spider_infer.readers.tables.provenance import Provenance
from spider_infer.readers.tables.sources import from_text, open_tables
from spider_infer.readers.timing.named_text import file_text, is_text
from spider_infer.readers.timing.node_table import MAX_NODES

LABEL = "the node times"


def open_node_table(given: Any, base: Path = Path()) -> Table:
    if isinstance(given, Table) and isinstance(given.meta.get("about"), Provenance):
        return given
    if is_text(given):
        return one_table(from_text([file_text(given, base, LABEL).text], LABEL))
    if isinstance(given, str | os.PathLike):
        # Rows without a time do not count, so the limit itself is checked later.
        return one_table(open_tables(resolve(given, base), most_rows=10 * MAX_NODES))
    single = hasattr(given, "mjd") and not hasattr(given, "columns")
    single |= isinstance(given, list | tuple | np.ndarray) and all(map(np.isscalar, given))
    return one_table(open_tables({"time": given} if single else given, LABEL))
