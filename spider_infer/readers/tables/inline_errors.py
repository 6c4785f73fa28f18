"""Errors that stand in the cell of their value."""

import re
from typing import Any

import numpy as np
from astropy.table import Column, Table

from spider_infer.readers.tables import columns
from spider_infer.readers.tables.cells import TEXT, WITH_ERROR
from spider_infer.readers.tables.provenance import about, new_table
from spider_infer.readers.tables.titles import stem, title


def with_errors_apart(table: Table) -> Table:
    """19.47 ± 0.02, or 19.47(2), becomes two columns."""
    titled: list[tuple[str, Any]] = []
    for name in table.colnames:
        first = columns.first_words(table, name) if columns.is_text(table, name) else []
        if not (re.search(r"[±(]|\+/?-", "".join(first)) and any(map(WITH_ERROR.fullmatch, first))):
            titled.append((title(name), table[name]))
            continue
        words, unit = columns.labels(table, name), columns.unit(table, name) or None
        value, error = np.array(list(map(_apart, words.names)), dtype=TEXT)[words.codes].T
        own = re.sub(r"\s*(±|\+/-)\s*\w+", "", title(name))
        titled.append((own, Column(value, unit=unit, description=table[name].description)))
        titled.append((own and f"{stem(own)} error", Column(error, unit=unit)))
    return new_table(titled, about(table)) if len(titled) > len(table.colnames) else table


def _apart(cell: str) -> tuple[str, str]:
    if not (found := WITH_ERROR.fullmatch(cell)):
        return cell, ""
    value, error = found["value"], found["error"] or found["digits"]
    if found["digits"] and error.isdigit():  # It counts in the value's last digit.
        error += f"e-{len(value.replace(',', '.').partition('.')[2])}"
    return value, error
