"""Astropy tables as text."""

import csv
import io
import re
from typing import Any, TextIO

_CHUNK_ROWS = 50_000
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_FORMULA = re.compile(r"\s*[=+@-]")


def inert(text: str) -> str:
    """Without control characters, and with the ' that keeps a spreadsheet from running it."""
    text = _CONTROL.sub(lambda found: " " if found[0].isspace() else "?", text)
    return f"'{text}" if _FORMULA.match(text) else text


def to_ecsv(table: Any) -> str:
    buffer, table = io.StringIO(), table.copy(copy_data=False)
    for name in table.colnames:
        if table[name].dtype.kind == "U":
            table.replace_column(name, [inert(text or "") for text in table[name].tolist()])
    table.write(buffer, format="ascii.ecsv")
    return buffer.getvalue()


def write_csv(table: Any, stream: TextIO) -> None:
    """At full precision. The table may be astropy's, or a dictionary of arrays."""
    names = list(table.keys())
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(inert, names))
    for start in range(0, len(table[names[0]]), _CHUNK_ROWS):
        columns = [_cells(table[name][start : start + _CHUNK_ROWS]) for name in names]
        writer.writerows(zip(*columns, strict=True))


def _cells(column: Any) -> list[Any]:
    cells: list[Any] = column.tolist()
    if column.dtype.kind in "biuf":
        return cells
    return [inert(cell) if isinstance(cell, str) else cell for cell in cells]
