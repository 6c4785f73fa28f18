"""Numbers as people and spreadsheets spell them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array

TEXT = np.dtypes.StringDType()
#: "?" when every comma in a file could separate either decimals or thousands.
DecimalMark = Literal[".", ",", "?"]

SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?")
_MISSING = re.compile(r"(?i)-{0,3}|\.\.\.|[…–—?]|n/?a|nan|null|none|indef|untrusted")
#: In lower case.
YES = ("1", "1.0", "t", "true", "y", "yes")
NO = ("0", "0.0", "f", "false", "n", "no")
_NUMERIC = re.compile(
    r"[<>]?\s?[+-]?(?:\d[\d.,']*|[.,]\d+)(?:[eEdD][+-]?\d+)?|(?i:[+-]?inf(inity)?)"
)
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]*)?")
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]{0,6}\.?"
#: A day of the calendar, its fields in any order, and whatever follows it.
DATE = re.compile(
    rf"(?P<day>\d{{1,4}}(?P<dash>[-/.])\d{{1,2}}(?P=dash)\d{{1,4}}|"
    rf"\d{{1,4}}[-/. ]{{0,2}}{_MONTH}[-/ ,]{{1,2}}\d{{1,4}}|"
    rf"{_MONTH}[-/ ]\d{{1,2}}[-/ ,]{{1,2}}\d{{4}})"
    r"(?P<rest>(?:\.|,? +|T)\d[\d:.,]*\s?(?i:[ap]m)?\s?(?:Z|UTC?|[+-][\d:]+)?)?"
)
_DECIMAL = r"[+-]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][+-]?\d+)?"
WITH_ERROR = re.compile(
    rf"(?P<value>{_DECIMAL})\s*(?:(?:±|\+/?-)\s*(?P<error>{_DECIMAL})|\((?P<digits>[\d.,]+)\))"
)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?"),
}


class CellError(ValueError):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row, self.cause = row, cause


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    cell = cell.strip()
    return any(form.fullmatch(cell) for form in (_NUMERIC, DATE, *_GROUPED.values(), WITH_ERROR))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip())) or cell.strip() in SPREADSHEET_ERRORS


def is_date(cell: str) -> bool:
    # 2.459.100 is a number with its thousands marked.
    return bool(DATE.fullmatch(cell.strip())) and not _GROUPED[","].fullmatch(cell.strip())


def decimal_mark(sample: Iterable[str]) -> DecimalMark:
    numbers = [cell for cell in map(str.strip, sample) if is_value(cell) and not is_date(cell)]
    if not any("," in cell for cell in numbers):
        return "."
    # By majority, because a list of codes such as 56,57 also looks like a number.
    commas = sum("," in cell and not _GROUPED["."].fullmatch(cell) for cell in numbers)
    points = sum("." in cell and not _GROUPED[","].fullmatch(cell) for cell in numbers)
    return "." if points > commas else "," if commas else "?"


def as_words(cells: NDArray[Any]) -> list[str]:
    if cells.dtype.kind == "f":  # Whole numbers are floats only because some are missing.
        return [f"{x:.17g}" if x % 1 == 0 else str(x) for x in cells.tolist()]
    if cells.dtype.kind == "b":
        cells = cells.astype(np.int8)
    if cells.dtype.kind == "S":
        return [word.decode(errors="replace").strip() for word in cells.tolist()]
    return [str(word).strip() for word in cells.tolist()]


def to_numbers(cells: NDArray[Any], mark: DecimalMark) -> Array:
    if cells.dtype.kind in "iufb":
        return cells.astype(np.float64)
    # NumPy would read 1_0 as ten.
    if mark == "." and not (np.strings.find(cells, np.array("_", cells.dtype)) >= 0).any():
        with suppress(ValueError):
            return cells.astype(np.float64)
    return np.array([to_number(word, row, mark) for row, word in enumerate(as_words(cells))])


def to_number(cell: str, row: int, mark: DecimalMark) -> float:
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if is_missing(cell) or (cell[0] in "<>" and is_value(cell)):
        return np.nan
    # One separator before exactly three digits: the file's other numbers must settle what it is.
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) and mark not in cell:
        raise CellError(row, "could hold a decimal or a thousands separator. Write it without")
    if cell[0] == "[":
        raise CellError(row, "is a list. Save one measurement in each row (at Gaia: INDIVIDUAL)")
    if mark != "?" and _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d{mark}+-]", "", cell)
    cell = cell.replace(",", ".").removesuffix(":")  # Observers mark a doubt with a colon.
    try:
        return float(re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", cell).replace("_", "?"))
    except ValueError:
        raise CellError(row, "is not a number. Correct it, or leave it blank") from None
