"""The checksum of a table's titles, units and cells."""

import hashlib

from astropy.table import Table

from spider_infer.readers.tables import columns
from spider_infer.readers.tables.cells import TEXT
from spider_infer.readers.tables.titles import title


def table_digest(table: Table) -> str:
    """Stored fits know their data by this."""
    total = hashlib.sha256()
    for name in table.colnames:
        total.update(f"{title(name)}\0{columns.stated_unit(table, name)}\0".encode())
        if columns.is_text(table, name):
            total.update("\n".join(columns.cells(table, name).astype(TEXT).tolist()).encode())
        else:
            total.update(columns.numbers(table, name).tobytes())
    return total.hexdigest()
