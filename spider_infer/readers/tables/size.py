"""The limits on a table's size, checked before any of it is held in memory."""

import re
from typing import BinaryIO

from spider_infer.errors import InputError

MAX_DATA_BYTES = 2_000_000_000
MAX_ROWS = 5_000_000
_BLOCK_BYTES = 1 << 20
_TWO_NUMBERS = re.compile(rb"^[^#\n]{0,200}?\d[\0\t ,;|\"]+[-+\d]", re.MULTILINE)


def check_size(rows: int, source: str, most: int = MAX_ROWS) -> None:
    if rows > most:
        raise InputError(f"{source}: more than the limit of {most:,} rows. Bin the data first.")


def count_rows(content: BinaryIO, source: str) -> int:
    """Of a VOTable, or the lines of a text from the first that looks like a row."""
    block = content.read(_BLOCK_BYTES)
    is_votable = b"<votable" in block[:4096].lower()
    marks = (b"<TR>",) if is_votable else (b"\n", b"\r")
    first = None if is_votable else _TWO_NUMBERS.search(block)
    counts = {mark: -block.count(mark, 0, first.start() if first else 0) for mark in marks}
    last = b""
    while block:
        found = {mark: block.count(mark) for mark in marks}
        if len(block) == _BLOCK_BYTES and not is_votable and not any(found.values()):
            raise InputError(f"{source}: not a table; a line has over a million characters.")
        counts = {mark: counts[mark] + found[mark] for mark in marks}
        last, block = block[-2:], content.read(_BLOCK_BYTES)
    content.seek(0)
    return max(count - last.count(mark) for mark, count in counts.items()) + (not is_votable)
