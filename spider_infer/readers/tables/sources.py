"""Open a data source of any kind as astropy tables, by its content and not its name."""

import os
import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from astropy.table import Table

from spider_infer.errors import InputError
from spider_infer.readers.tables import formats, latex
from spider_infer.readers.tables.delimited import lines_of, read_delimited
from spider_infer.readers.tables.in_memory import from_memory
from spider_infer.readers.tables.provenance import refusal
from spider_infer.readers.tables.size import MAX_DATA_BYTES, MAX_ROWS, check_size, count_rows
from spider_infer.readers.text import open_bytes, open_text, opening

#: The opening of a text shows its format.
_TOP_LETTERS = 200_000
_IPAC_TYPES = "char|date|double|float|int|long|real|[cdfilr]"
_FORMATS = {
    "VOTable": r"(?is)\A\s*<.{0,4096}?votable",
    "ECSV": r"\A\s*# %ECSV",
    # Under any keywords, a line of names and a line of types, between bars.
    "IPAC": rf"(?im)^ *\|.*\| *\n *\|[ -]*({_IPAC_TYPES})[ |-][^\d\n]*$",
    "MRT": r"(?im)^Byte-by-byte Description",
    "JSON": r'\A\s*\[?\s*\{\s*"',
    "LaTeX": r"(?m)&.*(\\\\|\\tabularnewline)\s*(\\\w+|\[\w+\]|%.*)?\s*$",
}


def open_tables(
    source: Any, label: str = "the table", limit: int = MAX_DATA_BYTES, most_rows: int = MAX_ROWS
) -> list[Table]:
    """From a path, an astropy table, a mapping of columns, or arrays (time, value, error, band)."""
    if isinstance(source, str) and re.search("[\n\0]", source):
        raise InputError(f"{label}: expected the path of a file, not its text.")
    if isinstance(source, str | os.PathLike):
        label = str(Path(source))
        with open_bytes(Path(source), limit) as content:
            if opening(content, 9) == b"SIMPLE  =":
                tables = formats.from_fits(content, label)
            else:
                check_size(count_rows(content, label), label, most_rows)
                with open_text(content, label) as text:
                    tables = from_text(text, label)
    else:
        tables = [from_memory(source, label)]
    if not (rows := sum(map(len, tables))):
        raise refusal(tables[0], "the table has no rows")
    check_size(rows, label, most_rows)
    return tables


def from_text(blocks: Iterable[str], source: str) -> list[Table]:
    """From runs of whole lines."""
    first = next(blocks := iter(blocks))
    top, text = first[:_TOP_LETTERS], chain([first], blocks)
    match next((kind for kind, sign in _FORMATS.items() if re.search(sign, top)), None):
        case "VOTable":
            return formats.from_votable("".join(text), source)
        case "JSON":
            cause = "JSON, which is not read. Download or save the table as CSV"
            raise InputError(f"{source}: {cause}.")
        case "LaTeX":
            plain = latex.without_markup("".join(text).split("\n"))
            return [read_delimited([plain], source, "&")]
        case str(kind):
            return [formats.from_text(lines_of(text), kind, source)]
        case _:
            return [read_delimited(text, source)]
