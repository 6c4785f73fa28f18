"""Columns as they came from a file, turned into numbers only when they are needed."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Indices
from spider_infer.errors import InputError, suggest
from spider_infer.readers.tables import cells

_BRACKETED = re.compile(r"(.*?)\s*[\[({]([^\])}]*)[\])}]\s*")


def normalise(name: str) -> str:
    """A column name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.lower().replace("δ", "delta").replace("σ", "sigma"))


@dataclass
class Column:
    #: As written; empty in a table without a header.
    title: str
    cells: NDArray[Any]
    unit: str = ""
    #: The title without its bracketed unit.
    name: str = field(init=False)

    def __post_init__(self) -> None:
        bracketed = _BRACKETED.fullmatch(self.title[:200])
        self.name = bracketed[1] if bracketed else self.title
        self.unit = self.unit or (bracketed[2].strip() if bracketed else "")

    @property
    def is_text(self) -> bool:
        return self.cells.dtype.kind == "T"


@dataclass
class Table:
    source: str
    columns: list[Column]
    #: The line of each row in a text file.
    lines: Indices | None = None
    #: Title lines and comments above the rows.
    preamble: list[str] = field(default_factory=list)
    #: FITS keywords.
    keywords: Mapping[str, Any] = field(default_factory=dict)
    decimal_mark: cells.DecimalMark = "."
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return len(self.columns[0].cells)

    @property
    def has_header(self) -> bool:
        return any(column.title for column in self.columns)

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that exists."""
        for name in names:
            found = [c for c in self.columns if name == c.title] or [
                c for c in self.columns if normalise(name) in map(normalise, (c.name, c.title))
            ]
            if len(found) > 1:
                raise InputError(f"{self.source}: two columns are named '{name}'. Rename one.")
            if found:
                return found[0]
        return None

    def has(self, *names: str) -> bool:
        return {normalise(name) for name in names} <= {normalise(c.name) for c in self.columns}

    def column(self, key: str | int) -> Column:
        """By name, or by position counting from 1."""
        if isinstance(key, int):
            if key > len(self.columns):
                raise InputError(f"{self.source}: no column {key}; it has {len(self.columns)}.")
            return self.columns[key - 1]
        found = self.find(key)
        if found is None:
            titles = [column.title for column in self.columns]
            hint = suggest(key, titles) if self.has_header else "It has no header: give a number."
            raise InputError(f"{self.source}: no column '{key}'. {hint}")
        return found

    def numbers(self, column: Column | str) -> Array:
        """NaN where a cell is blank, marked as missing, or a limit such as '>16.4'."""
        column = self.column(column) if isinstance(column, str) else column
        if not column.is_text:
            return np.array(column.cells, dtype=np.float64)
        try:
            return cells.to_numbers(column.cells, self.decimal_mark)
        except cells.CellError as error:
            raise self.error(column, error.row, error.cause) from None

    def words(self, column: Column | str) -> NDArray[Any]:
        column = self.column(column) if isinstance(column, str) else column
        if not column.is_text and (column.cells == np.round(column.cells)).all():
            return np.strings.replace(column.cells.astype(cells.TEXT), ".0", "")
        return np.strings.strip(column.cells.astype(cells.TEXT))

    def error(self, column: Column, row: int, cause: str) -> InputError:
        place = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        position = next(n for n, other in enumerate(self.columns, start=1) if other is column)
        label = f"'{column.title}'" if column.title else position
        cell = f"{column.cells[row]!s:.60}"
        return InputError(f"{self.source}, {place}, column {label}: '{cell}' {cause}.")

    def digest(self) -> str:
        total = hashlib.sha256()
        for column in self.columns:
            content = "\n".join(column.cells).encode() if column.is_text else column.cells.tobytes()
            total.update(f"{column.title}\0{column.unit}\0".encode() + content)
        return total.hexdigest()
