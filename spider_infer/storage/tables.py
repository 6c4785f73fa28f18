"""Astropy tables as text."""

import csv
import io
from typing import Any, TextIO

_CHUNK_ROWS = 50_000


def to_ecsv(table: Any) -> str:
    buffer = io.StringIO()
    table.write(buffer, format="ascii.ecsv")
    return buffer.getvalue()


def write_csv(table: Any, stream: TextIO) -> None:
    """At full precision. The table may be astropy's, or a dictionary of arrays."""
    names = list(table.keys())
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(names)
    for start in range(0, len(table[names[0]]), _CHUNK_ROWS):
        columns = [table[name][start : start + _CHUNK_ROWS].tolist() for name in names]
        writer.writerows(zip(*columns, strict=True))
