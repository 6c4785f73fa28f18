"""The cells of a text table, as `csv` cuts them. Each line is a row, or is accounted for."""

import csv
import re
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.errors import InputError
from spider_infer.physics.band_names import usual_name
from spider_infer.polling import poll
from spider_infer.readers.tables import cells, header
from spider_infer.readers.tables.header import has_content
from spider_infer.readers.tables.stacking import stacked_cells
from spider_infer.readers.tables.titles import normalise

#: Only this many cells are Python strings at a time.
_CHUNK_CELLS = 60_000
_SHORT_CELL, _MOST_PIECES, _MOST_ASIDES = 64, 50, 1000
_DITTO = re.compile(r'(?<=[\t;|,]) ?"(?= ?[\t;|,]|\s*$)')
#: Among the rows: the name of a band, or titles.
_NEW_BAND = re.compile(r"(?i)\W*+(?:(filter|(?:pass)?band)\b\W*+)?(\w+'?)(\W++(?:filter|band))?\W*")
_NEW_TITLES = re.compile(r"(?i)\b[bhm]*jd\b")

#: The number of a line, and its cells.
Record = tuple[int, list[str]]


@dataclass
class Tokenizer:
    """Cuts lines into cells, and keeps account of those that are no rows."""

    source: str
    separator: str
    #: Comments and other text among the rows, and the line of each.
    asides: dict[str, int] = field(default_factory=dict)
    skipped: int = 0
    #: The word that opens every row, if any.
    tag: str = ""
    #: The line at which the record that is being cut began.
    begun: int = 0

    def records(self, lines: Iterable[str], first: int = 1) -> Iterator[Record]:
        plain = self._uncommented(lines, first)
        reader = csv.reader(plain, delimiter=self.separator, skipinitialspace=True)
        self.begun = first
        try:
            for row in reader:
                number, self.begun = self.begun, first + reader.line_num
                if self.begun > number + 1:
                    self._require_closed(number, row)
                if row:
                    yield number, row
        except csv.Error:
            raise self._error(self.begun, "a cell is too long, or a quote is not closed") from None

    def columns(
        self, records: Iterator[Record], width: int, typical: list[str]
    ) -> tuple["array[int]", list[NDArray[Any]]]:
        """The line of each row, and the cells of each column."""
        lines, pieces = array("i"), [list[NDArray[Any]]() for _ in range(width)]
        place = next(n for n, cell in enumerate(typical) if cells.is_value(cell))
        for first in records:
            poll()
            words: list[str] = []
            for number, row in chain([first], islice(records, _CHUNK_CELLS // width)):
                if len(row) != width or not row[place][:1].isdigit():
                    row = self._as_row(number, row, width)
                if row:
                    lines.append(number)
                    words += row
            for column, own in enumerate(pieces):
                own.append(_packed(words[column::width]))
                if len(own) == _MOST_PIECES:  # The room of small arrays is never given back.
                    own[:] = [stacked_cells(own)]
        return lines, [stacked_cells(pieces.pop(0)) for _ in range(width)]

    def _as_row(self, number: int, record: list[str], width: int) -> list[str]:
        """Nothing for a line of text, such as a repeated header or a closing remark."""
        if not (record[0][:1].isdigit() or any(map(cells.is_value, record))):
            self.skipped += 1
            self._set_aside(self.separator.join(record), number)
            return []
        # With blanks as the separator, a short row does not show which cell is missing.
        if any(map(str.strip, record[width:])) or (self.separator == " " and len(record) < width):
            remedy = "Correct the line, or start it with # to leave it out"
            raise self._error(number, f"{len(record)} cells where the table has {width}. {remedy}")
        return (record + [""] * width)[:width]

    def require_one_block(self, preamble: list[str], last_row: int, width: int) -> None:
        known = set(map(normalise, preamble))
        for line, number in self.asides.items():
            if number < last_row and normalise(line) not in known and self._heads(line, width):
                cause = "starts another table or band. Give each its own file"
                raise self._error(number, f"'{line:.40}' {cause}")

    def _heads(self, line: str, width: int) -> bool:
        """Whether it names a band, or holds titles."""
        if (band := _NEW_BAND.fullmatch(line)) and (band[1] or band[3] or usual_name(band[2])):
            return True
        words = header.words_of(line.lstrip("#%! "), self.separator)
        return bool(_NEW_TITLES.search(line)) and len(words) == width

    def _uncommented(self, lines: Iterable[str], first: int) -> Iterator[str]:
        for number, line in enumerate(lines, first):
            if number > self.begun:
                pass  # A quoted cell goes on.
            elif not self._may_be_row(line):
                self._set_aside(line.strip(), number if first > 1 else 0)
                line = "\n"
            elif "#" in line and '"' not in line and line.lstrip()[0].isdigit():
                line = line.partition(" #")[0]
            elif '"' in line and line.count('"') == 1 and line[0].isdigit():
                line = _DITTO.sub("", line)
            yield line.replace("\t", " ").strip() if self.separator == " " else line

    def _may_be_row(self, line: str) -> bool:
        if self.tag:
            return line.lstrip().startswith(self.tag)
        return line[0].isdigit() or has_content(line)

    def _set_aside(self, line: str, number: int) -> None:
        if number and len(self.asides) < _MOST_ASIDES:
            self.asides.setdefault(line[:500], number)

    def _require_closed(self, number: int, row: list[str]) -> None:
        """A stray quote would swallow the rows below it."""
        if any(re.search(r"\n[^\n]*\d{4}[.,]\d", cell) for cell in row) or self.separator == " ":
            raise self._error(number, "a quote is not closed. Close it, or remove it")

    def _error(self, number: int, cause: str) -> InputError:
        return InputError(f"{self.source}, line {number}: {cause}.")


def _packed(words: list[str]) -> NDArray[Any]:
    """Bytes of one width take the least room, unless a few cells are long."""
    if (longest := max(map(len, words), default=0)) <= _SHORT_CELL:
        with suppress(UnicodeEncodeError):
            return np.array(words, dtype=f"S{longest or 1}")
    return np.array(words, dtype=cells.TEXT)
