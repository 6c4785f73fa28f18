"""The columns of an astropy table, found by title and read as numbers or as words."""

from contextlib import suppress
from typing import Any

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError
from spider_infer.polling import poll
from spider_infer.readers.tables import titles
from spider_infer.readers.tables.cells import CellError, as_words, is_missing, to_number, to_numbers
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.provenance import about, refusal
from spider_infer.readers.tables.titles import bare, listed, normalise, offer, stem, title

#: So many cells tell what a column holds.
_FIRST_CELLS = 200


def every(table: Table, *names: str) -> list[str]:
    """The columns with any of these titles."""
    wanted = set(map(normalise, names)) - {""}
    return [c for c in table.colnames if bare(c) in wanted or normalise(title(c)) in wanted]


def has(table: Table, *names: str) -> bool:
    return all(every(table, name) for name in names)


def find(table: Table, *names: str) -> str | None:
    """The column with the first of these titles that exists."""
    for name in names:
        exact = [column for column in table.colnames if name == title(column)]
        alike = every(table, name)
        found = exact or [column for column in alike if name == stem(column)] or alike
        if len(found) > 1:
            raise _twins(table, name)
        if found:
            return found[0]
    return None


def require_sole(table: Table, column: str) -> None:
    if title(column) not in ("", column):
        raise _twins(table, title(column))


def _twins(table: Table, name: str) -> InputError:
    return refusal(table, f"two columns are named '{name:.40}'. Rename one")


def named(table: Table, choice: str | int) -> str:
    """The column that a user chose: by title, or by position counting from 1."""
    if isinstance(choice, int):
        if choice > len(table.colnames):
            raise refusal(table, f"no column {choice}; it has {len(table.colnames)}")
        return str(table.colnames[choice - 1])
    if found := find(table, choice):
        return found
    known = list(filter(None, map(title, table.colnames)))
    hint = offer(choice, known) if known else "It has no header: give a number."
    raise InputError(f"{about(table).source}: no column '{choice:.60}'. {hint}")


def choice_of(table: Table, column: str) -> str | int:
    """How a user would choose it."""
    is_plain = column == title(column) and len(column) < 40
    return column if is_plain else int(table.colnames.index(column)) + 1


def has_header(table: Table) -> bool:
    return any(map(title, table.colnames))


def is_below_remark(table: Table) -> bool:
    """Whether all above the rows is comment, so that what passed for titles may be none."""
    return all(line.lstrip().startswith(("#", "%", "!")) for line in about(table).preamble or [""])


def stated_unit(table: Table, column: str) -> str:
    """By the format or in brackets, and not by a suffix."""
    unit = table[column].unit
    return ("" if unit is None else str(unit)) or titles.bracketed_unit(column)


def unit(table: Table, column: str) -> str:
    return stated_unit(table, column) or titles.suffixed_unit(column)


def description(table: Table, column: str) -> str:
    """What else the source says of it, such as "Time of mid-exposure (HJD-2450000)"."""
    return str(table[column].description or "")


def cells(table: Table, column: str) -> NDArray[Any]:
    return np.asarray(table[column])


def is_text(table: Table, column: str) -> bool:
    return cells(table, column).dtype.kind in "STU"


def first_words(table: Table, column: str) -> list[str]:
    return as_words(cells(table, column)[:_FIRST_CELLS])


def first_word(table: Table, column: str) -> str:
    return as_words(cells(table, column)[:1])[0]


def is_blank(table: Table, column: str) -> bool:
    if not is_missing(first_word(table, column)):
        return False
    if is_text(table, column):
        return all(map(is_missing, labels(table, column).names))
    return bool(np.isnan(cells(table, column)).all())


def first_numbers(table: Table, column: str) -> Array:
    """The finite numbers among its first cells."""
    first, mark = cells(table, column)[:_FIRST_CELLS], about(table).decimal_mark
    try:
        found = to_numbers(first, mark)
    except CellError:
        found = np.full(len(first), np.nan)
        for row, word in enumerate(as_words(first)):
            with suppress(CellError):
                found[row] = to_number(word, row, mark)
    return found[np.isfinite(found)]


def numbers(table: Table, column: str) -> Array:
    """NaN where a cell is blank, marked as missing, or a limit such as '>16.4'."""
    poll()
    try:
        return to_numbers(cells(table, column), about(table).decimal_mark)
    except CellError as error:
        raise cell_error(table, column, error.row, error.cause) from None


def labels(table: Table, column: str) -> Labels:
    """Their names are in order of first appearance."""
    poll()
    _, first, codes = np.unique(cells(table, column), return_index=True, return_inverse=True)
    order = np.argsort(first)
    words = as_words(cells(table, column)[first[order]])
    return Labels(words, np.argsort(order).astype(np.int32)[codes]).renamed(words)


def signed(table: Table, column: str) -> Mask:
    """The rows that hold a limit, such as '>16.4'."""
    if not is_text(table, column):
        return np.zeros(len(table), dtype=np.bool_)
    words = np.strings.lstrip(cells(table, column))
    below, above = np.array(["<", ">"], dtype=words.dtype)
    return np.strings.startswith(words, below) | np.strings.startswith(words, above)


def cell_error(table: Table, column: str, row: int, cause: str) -> InputError:
    lines, (cell,) = about(table).lines, as_words(cells(table, column)[row : row + 1])
    place = f"row {row + 1}" if lines is None else f"line {lines[row]}"
    label = listed([title(column)]) if title(column) else choice_of(table, column)
    return InputError(f"{about(table).source}, {place}, column {label}: {cell[:40]!r} {cause}.")
