"""Open a data source of any kind as a `Table`, by its content and not its name."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from spider_infer.errors import InputError
from spider_infer.readers.tables import formats, typeset
from spider_infer.readers.tables.delimited import parse_delimited
from spider_infer.readers.tables.memory import check_size, from_memory
from spider_infer.readers.tables.table import Table
from spider_infer.readers.text import Text, blocks, open_bytes, opening

MAX_DATA_BYTES = 2_000_000_000
_MAX_HEADER_BYTES = 1_000_000
#: The opening of a text shows its format.
_TOP_LETTERS = 200_000
_TWO_NUMBERS = re.compile(rb"^[^#\n]{0,200}?\d[\0\t ,;|\"]+[-+\d]", re.MULTILINE)
_IPAC_TYPES = "char|date|double|float|int|long|real|[cdfilr]"
_FORMATS = {
    "ECSV": r"\A\s*# %ECSV",
    # Under any keywords, a line of names and a line of types, between bars.
    "IPAC": rf"(?im)^ *\|.*\| *\n *\|[ -]*({_IPAC_TYPES})[ |-][^\d\n]*$",
    "MRT": r"(?im)^Byte-by-byte Description",
}


def open_table(source: Any, label: str = "the table", limit: int = MAX_DATA_BYTES) -> Table:
    """From a path, an astropy table, a mapping of columns, or arrays (time, value, error, band)."""
    if isinstance(source, str) and re.search("[\n\0]", source):
        raise InputError(f"{label}: expected the path of a file, not its text.")
    if isinstance(source, str | os.PathLike):
        with open_bytes(Path(source), limit) as content:
            tables = read_tables(content, str(Path(source)))
    else:
        tables = [from_memory(source, label)]
    if not (rows := sum(table.rows for table in tables)):
        raise InputError(f"{tables[0].source}: the table has no rows.")
    check_size(rows, tables[0].source)
    return replace(tables[0], others=tables[1:])


def read_tables(content: BinaryIO, source: str) -> list[Table]:
    start = opening(content, _MAX_HEADER_BYTES)
    if start.startswith(b"SIMPLE  ="):
        return formats.from_fits(content, source)
    if b"<votable" not in start[:4096].lower():
        check_size(_lines_below_header(content, start), source)
    guesses: list[str] = []
    text = Text(content, source, guesses.append)
    top = next(text.pieces())[:_TOP_LETTERS]
    if "<votable" in text.opening.lower():
        tables = formats.from_votable(text, source)
    elif kind := next((kind for kind, sign in _FORMATS.items() if re.search(sign, top)), None):
        tables = [formats.from_text(text, kind, source)]
    elif re.match(r'\[?\s*\{\s*"', text.opening):
        raise InputError(f"{source}: JSON, which is not read. Download or save the table as CSV.")
    elif re.search(r"(?m)&.*(\\\\|\\tabularnewline)\s*(\\\w+|\[\w+\]|%.*)?\s*$", top):
        tables = [parse_delimited(typeset.from_latex(text), source)]
    else:
        tables = [_from_lines(text, top, source)]
    tables[0].warnings += guesses
    return tables


def _from_lines(text: Text, top: str, source: str) -> Table:
    """Cells are cut by their place if dashes show it, or if they cannot be cut at the blanks."""
    if rule := typeset.RULE.search(top):
        return parse_delimited(list(typeset.from_fixed_width(text, rule[0])), source)
    if len(top) < _TOP_LETTERS and not re.search("[\t;|]", top):
        with suppress(InputError):
            if not (table := parse_delimited(text, source)).warnings:
                return table
        with suppress(InputError):
            lines = list(typeset.from_fixed_width(text, typeset.rule_of(list(text))))
            table = parse_delimited(lines, source)
            is_cut = not re.search(r"(?m)^[^#\n]*\d +-?\d+\.\d", "\n".join(lines))
            if is_cut and table.has_header and len(table.columns) > 1 and not table.warnings:
                return table
    return parse_delimited(text, source)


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
