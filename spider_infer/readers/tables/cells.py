"""Numbers as people and spreadsheets spell them."""

import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Mask
from spider_infer.pulse import pulse

TEXT = np.dtypes.StringDType()
#: "?" when every comma in a file could separate either decimals or thousands.
DecimalMark = Literal[".", ",", "?"]

SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?")
_MISSING = re.compile(r"(?i)-{0,3}|\.\.\.|[…–—?]|n/?a|nan|null|none|untrusted")
#: In lower case.
YES = ("1", "1.0", "t", "true", "y", "yes")
NO = ("0", "0.0", "f", "false", "n", "no")
_NUMERIC = re.compile(
    r"[<>]?\s?[+-]?(?:\d[\d.,']*|[.,]\d+)(?:[eEdD][+-]?\d+)?|(?i:[+-]?inf(inity)?)"
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ T.]\d[\d:.,]*\s?(Z|UTC|[+-][\d:]+)?)?")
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


class PackedText:
    """The cells of a column, compressed: most columns of a large file are never looked at."""

    def __init__(self, pieces: Iterable[Sequence[str]] = ()) -> None:
        self._pieces: list[bytes] = []
        self._length, self.is_blank, self.has_limits = 0, True, False
        for piece in pieces:
            self.extend(piece)

    def extend(self, cells: Sequence[str]) -> None:
        pulse()
        if (text := "\0".join(cells)).count("\0") >= len(cells):
            text = "\0".join(cell.replace("\0", " ") for cell in cells)
        self._pieces.append(zlib.compress(text.encode(), level=1))
        self._length += len(cells)
        self.has_limits = self.has_limits or "<" in text or ">" in text
        self.is_blank = self.is_blank and all(map(is_missing, cells))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, chosen: Mask) -> NDArray[Any]:
        found, start = list[str](), 0
        for piece in self._pieces:
            text = zlib.decompress(piece)
            ends = np.flatnonzero(np.frombuffer(b"\0" + text + b"\0", np.uint8) == 0)
            rows = np.flatnonzero(chosen[start : (start := start + len(ends) - 1)])
            found += (text[ends[row] : ends[row + 1] - 1].decode() for row in rows)
        return np.array(found, dtype=TEXT)

    def pieces(self) -> Iterator[NDArray[Any]]:
        return (np.array(zlib.decompress(p).decode().split("\0"), TEXT) for p in self._pieces)


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    cell = cell.strip()
    return any(one.fullmatch(cell) for one in (_NUMERIC, _DATE, *_GROUPED.values(), WITH_ERROR))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip())) or cell.strip() in SPREADSHEET_ERRORS


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


def decimal_mark(sample: Iterable[str]) -> DecimalMark:
    numbers = [cell for cell in map(str.strip, sample) if is_value(cell) and not is_date(cell)]
    if not any("," in cell for cell in numbers):
        return "."
    # By majority, because a list of codes such as 56,57 also looks like a number.
    commas = sum("," in cell and not _GROUPED["."].fullmatch(cell) for cell in numbers)
    points = sum("." in cell and not _GROUPED[","].fullmatch(cell) for cell in numbers)
    return "." if points > commas else "," if commas else "?"


def to_numbers(cells: NDArray[Any], mark: DecimalMark) -> Array:
    if mark == "." and not (np.strings.find(cells, "_") >= 0).any():
        try:
            return cells.astype(np.float64)
        except ValueError:
            pass
    return np.array([to_number(cell.strip(), row, mark) for row, cell in enumerate(cells.tolist())])


def to_number(cell: str, row: int, mark: DecimalMark) -> float:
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
