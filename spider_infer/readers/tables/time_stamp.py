"""Which instant of its exposure a time stamp marks: the start, the middle or the end."""

import re

from astropy.table import Table

from spider_infer.readers.tables.provenance import keyword_number
from spider_infer.readers.tables.titles import bare, bracketed_unit

#: The share of an exposure from a time to its middle.
_MARKS = {0.0: "mid|cent(er|re)|avg", 0.5: "start|beg", -0.5: "end(?![a-z])|stop"}
#: FITS's DATE-OBS and its like mark the start, unless the file says otherwise.
_STARTS = re.compile(r"(m?jd|date|time|utc?)obs")


def to_middle(table: Table, column: str, said: str) -> float:
    """`said` is what the file says of the column."""
    in_brackets = bracketed_unit(column).lower()
    for share, mark in _MARKS.items():
        described = (
            rf"(?i)\b({mark})\w* of (the |each )?(exp|integ)|exposure ({mark})|\b({mark})-exp"
        )
        is_titled = re.search(mark, bare(column)) or re.search(rf"\b({mark})", in_brackets)
        if is_titled or re.search(described, said):
            return share
    position = keyword_number(table, "TIMEPIXR") if bare(column) == "time" else None
    if position is not None:
        return 0.5 - position
    return 0.5 if _STARTS.fullmatch(bare(column)) else 0.0
