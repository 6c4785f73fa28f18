"""Which rows of a table of eclipses are secondary ones."""

import re

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Mask
from spider_infer.readers.tables.columns import cell_error, first_words, labels
from spider_infer.readers.tables.titles import bare, normalise

#: A "type" may also say how a minimum was observed.
_METHOD = re.compile(r"(?i)ccd\w*|cmos|dslr|pe|pg|ph|v|vis(ual)?|photo\w*|tess|kepler|")

PRIMARY = ("", "p", "pri", "prim", "primary", "i", "1", "mini", "min1")
SECONDARY = ("s", "sec", "secondary", "ii", "2", "minii", "min2")


def type_column(table: Table, titled: list[str]) -> str | None:
    """The first of these that holds more than methods of observing."""
    return next((c for c in titled if not all(map(_METHOD.fullmatch, first_words(table, c)))), None)


def are_secondary(table: Table, column: str) -> Mask:
    words = [
        normalise(re.sub(r"[.,]0+$", "", word)) for word in labels(table, column).words().tolist()
    ]
    primary: tuple[str, ...] = PRIMARY
    secondary: tuple[str, ...] = SECONDARY
    # In a column of 0 and 1, the 1 is the secondary; in one of 1 and 2, the primary.
    if bare(column) in ("secondary", "issecondary") or "0" in words:
        primary, secondary = ("", "0", "false", "no"), ("1", "05", "true", "yes")
    for row, word in enumerate(words):
        if word not in (*primary, *secondary):
            cause = f"is no kind of eclipse. Write {primary[1]} for a primary, else {secondary[0]}"
            raise cell_error(table, column, row, cause)
    return np.isin(words, secondary)
