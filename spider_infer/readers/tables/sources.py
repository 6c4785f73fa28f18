"""Open a data source of any kind as a `Table`, by its content and not its name."""

import os
import re
from pathlib import Path
from typing import Any, BinaryIO

from spider_infer.errors import InputError
from spider_infer.readers.tables import formats
from spider_infer.readers.tables.delimited import parse_delimited
from spider_infer.readers.tables.memory import check_size, from_memory
from spider_infer.readers.tables.table import Table
from spider_infer.readers.text import Text, blocks, open_bytes, opening

MAX_DATA_BYTES = 2_000_000_000
_MAX_HEADER_BYTES = 1_000_000
_TWO_NUMBERS = re.compile(rb"^[^#\n]{0,200}?\d[\0\t ,;|\"]+[-+\d]", re.MULTILINE)
#: Under any keywords, a line of names and a line of types, between bars.
_IPAC = re.compile(r"(?i)\|.*\|\s*\n\s*\|[ -]*(char|date|double|float|int|long|real|[cdfilr])[ |-]")
_JSON = re.compile(r'\[?\s*\{\s*"')


def open_table(source: Any, label: str = "the table", limit: int = MAX_DATA_BYTES) -> Table:
    """From a path, an astropy table, a mapping of columns, or arrays (time, value, error, band)."""
    if isinstance(source, str) and re.search("[\n\0]", source):
        raise InputError(f"{label}: expected the path of a file, not its text.")
    if isinstance(source, str | os.PathLike):
        with open_bytes(Path(source), limit) as content:
            table = _from_file(content, str(Path(source)))
    else:
        table = from_memory(source, label)
    if not table.columns or not table.rows:
        raise InputError(f"{table.source}: the table has no rows.")
    check_size(table.rows, table.source)
    return table


def _from_file(content: BinaryIO, source: str) -> Table:
    start = opening(content, _MAX_HEADER_BYTES)
    if start.startswith(b"SIMPLE  ="):
        return formats.from_fits(content, source)
    if b"<votable" not in start[:4096].lower():
        check_size(_lines_below_header(content, start), source)
    guesses: list[str] = []
    text = Text(content, source, guesses.append)
    if "<votable" in text.opening.lower():
        table = formats.from_votable(text, source)
    elif text.opening.startswith("# %ECSV"):
        table = formats.from_ecsv(text, source)
    elif text.opening.startswith(("\\", "|")) and _IPAC.search(next(text.pieces())):
        table = formats.from_ipac(text, source)
    elif _JSON.match(text.opening):
        raise InputError(f"{source}: JSON, which is not read. Download or save the table as CSV.")
    else:
        table = parse_delimited(text, source)
    table.warnings += guesses
    return table


def _lines_below_header(content: BinaryIO, start: bytes) -> int:
    """Without parsing, so that a file past the limit is refused at once."""
    first = _TWO_NUMBERS.search(start)
    counts = {end: -start.count(end, 0, first.start() if first else 0) for end in (b"\n", b"\r")}
    last = b""
    for block in blocks(content):
        last = (last + block[-2:])[-2:]
        for end in counts:
            counts[end] += block.count(end)
    return 1 + max(count - last.count(end) for end, count in counts.items())
