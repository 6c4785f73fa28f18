"""A text table. CleverCSV finds its separator, `csv` its cells, and each line is accounted for."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from spider_infer.errors import InputError
from spider_infer.physics.band_names import usual_name
from spider_infer.pulse import pulse
from spider_infer.readers.tables import aligned, cells, header
from spider_infer.readers.tables.header import has_content
from spider_infer.readers.tables.provenance import Provenance, new_table
from spider_infer.readers.tables.stacking import stacked_cells
from spider_infer.readers.tables.titles import normalise

_SEPARATORS = "\t;|, "
_MAX_COLUMNS = 1000
#: Lines of content that show the layout; and the lines and letters that show the separator.
_TOP_LINES, _SAMPLE_LINES, _SAMPLE_LETTERS = 300, 20, 5000
_MOST_REMARKS = 1000
#: Only this many cells are Python strings at a time.
_CHUNK_CELLS = 60_000
_SHORT_CELL, _MOST_PIECES = 64, 50
_PLUS_MINUS = re.compile(r"(?<=\d) *(?:±|\+/-) *")
_DIGIT, _TWO_NUMBERS = re.compile(r"\d"), re.compile(r"\d[^\d.].*\d")
_DITTO = re.compile(r'(?<=[\t;|,]) ?"(?= ?[\t;|,]|\s*$)')
#: Among the rows: the name of a band, or titles.
_NEW_BAND = re.compile(r"(?i)\W*+(?:(filter|(?:pass)?band)\b\W*+)?(\w+'?)(\W++(?:filter|band))?\W*")
_NEW_TITLES = re.compile(r"(?i)\b[bhm]*jd\b")

#: The number of a line, and its cells.
Record = tuple[int, list[str]]


def lines_of(blocks: Iterable[str]) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, blocks))


def read_delimited(blocks: Iterable[str], source: str) -> Table:
    """From runs of whole lines."""
    rest = lines_of(_PLUS_MINUS.sub("±", b) if "±" in b or "+/-" in b else b for b in blocks)
    opening = list(_opening(rest))
    top = [line.rstrip("\n") for line in opening]
    cutter = _Cutter(source, _separator(top, source))
    start, sample = _first_rows(cutter.records(opening), source)
    preamble = [line for line in top[: start - 1] if line.strip(header.NOTHING + "#")][
        -_MOST_REMARKS:
    ]
    titles = _titles(preamble, cutter.separator, sample)
    # Blanks alone do not show which cell is empty, or which words belong together.
    is_uneven = cutter.separator == " " and len({*map(len, sample), len(titles)}) > 1
    if is_uneven and aligned.with_tabs(opening, start):
        opening += rest
        if tabbed := aligned.with_tabs(opening, start):
            return read_delimited([tabbed], source)

    width = max(len(_typical(sample)), len(titles))
    body = cutter.records(chain(opening[start - 1 :], rest), start)
    lines, columns = cutter.columns(body, width, _typical(sample))
    cutter.require_one_block(preamble, max(lines[-1:], default=0), width)
    warnings = [f"skipped {cutter.skipped} lines of text among the rows"] if cutter.skipped else []
    if preamble and header.is_unused_header(preamble[-1], titles, width):
        warnings.append(f"passed over '{preamble[-1]:.40}', which lacks {width} cells")
    provenance = Provenance(
        source,
        lines=lines,
        preamble=preamble,
        remarks=[line for line in preamble if not _repeats(line, titles)],
        keywords=dict(header.facts(preamble)),
        decimal_mark=cells.decimal_mark(chain.from_iterable(sample)),
        warnings=[f"{source}: {warning}." for warning in warnings],
    )
    titled = zip(titles + [""] * width, columns, strict=False)
    # Spreadsheets add empty columns.
    kept = ((t, c) for t, c in titled if t or not titles or np.strings.str_len(c).any())
    return new_table(kept, provenance)


def _opening(lines: Iterator[str]) -> Iterator[str]:
    """Enough to hold the header and some rows, however many comments come first."""
    count = 0
    for line in lines:
        yield line
        if (count := count + has_content(line)) == _TOP_LINES:
            return


def _separator(top: list[str], source: str) -> str:
    from clevercsv import Detector

    content = [re.sub(" +", " ", line.partition(" #")[0].strip(" ")) for line in top]
    content = list(filter(has_content, content))
    are_rows = [bool(_TWO_NUMBERS.search(line[:200])) for line in content]
    rows = [n for n, is_row in enumerate(are_rows) if is_row][-_SAMPLE_LINES:]
    # The titles tell commas between cells from commas in numbers.
    titles = [n for n in range(rows[-1] if rows else 0) if not are_rows[n]][-1:]
    chosen = [content[n] for n in titles + rows] or content[:_SAMPLE_LINES]
    sample = "\n".join(line[: _SAMPLE_LETTERS // len(chosen)] for line in chosen)
    dialect = Detector().detect(sample, delimiters=_SEPARATORS, method="consistency")
    if dialect is None:
        raise InputError(f"{source}: it is ambiguous what separates its cells. Save it as CSV.")
    return dialect.delimiter or "\t"  # A single column has none.


@dataclass
class _Cutter:
    """Cuts lines into cells, and keeps account of those that are no rows."""

    source: str
    separator: str
    #: Comments and other text among the rows, and the line of each.
    asides: dict[str, int] = field(default_factory=dict)
    skipped: int = 0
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
            pulse()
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
            elif not (line[0].isdigit() or has_content(line)):
                self._set_aside(line.strip(), number if first > 1 else 0)
                line = "\n"
            elif "#" in line and '"' not in line and line.lstrip()[0].isdigit():
                line = line.partition(" #")[0]
            elif '"' in line and line.count('"') == 1 and line[0].isdigit():
                line = _DITTO.sub("", line)
            yield line.replace("\t", " ").strip() if self.separator == " " else line

    def _set_aside(self, line: str, number: int) -> None:
        if number and len(self.asides) < _MOST_REMARKS:
            self.asides.setdefault(line[:500], number)

    def _require_closed(self, number: int, row: list[str]) -> None:
        """A stray quote would swallow the rows below it."""
        if any(re.search(r"\n[^\n]*\d{4}[.,]\d", cell) for cell in row) or self.separator == " ":
            raise self._error(number, "a quote is not closed. Close it, or remove it")

    def _error(self, number: int, cause: str) -> InputError:
        return InputError(f"{self.source}, line {number}: {cause}.")


def _first_rows(records: Iterable[Record], source: str) -> tuple[int, list[list[str]]]:
    """The line at which the rows begin, and some of them."""
    counted = [(n, row, sum(map(cells.is_value, row))) for n, row in records]
    valued = [row for _, row, values in counted if values >= 2]
    if len(valued) <= len(counted) // 10:  # It may be a list of times, with one number in a row.
        valued = [row for _, row, values in counted if values]
    if not valued:
        raise InputError(f"{source}: no rows of numbers. A table needs a time and a value column.")
    if len(typical := _typical(valued)) > _MAX_COLUMNS:
        raise InputError(f"{source}: more than the limit of {_MAX_COLUMNS} columns.")
    start = next(number for number, row, _ in counted if _opens_table(row, typical))
    return start, [row for number, row, values in counted if number >= start and values]


def _typical(rows: list[list[str]]) -> list[str]:
    """A title with numbers in it is narrower than the rows, which decide by their majority."""
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    return next(row for row in reversed(rows) if len(row) == width)


def _opens_table(row: list[str], typical: list[str]) -> bool:
    """A row has values where a typical one does, or blanks; a title has words there."""
    expected = [cell for cell, usual in zip(row, typical, strict=False) if cells.is_value(usual)]
    values = sum(map(cells.is_value, expected))
    words = len(expected) - values - sum(map(cells.is_missing, expected))
    if not row[0][:1].isdigit():  # Such as "NOBS: 24".
        words += sum(map(cells.is_value, typical[len(row) :]))
    # A row with one bad cell is still a row, so that it is reported and not passed over.
    is_spoilt = re.match(r"\s*\d{5}", row[0]) or (values and all(map(_DIGIT.search, expected)))
    is_spoilt = is_spoilt and not all(map(header.UNIT.fullmatch, row))
    return len(row) >= min(2, len(typical)) and (
        values > words or (len(row) == len(typical) and bool(is_spoilt))
    )


def _titles(preamble: list[str], separator: str, sample: list[list[str]]) -> list[str]:
    """Between blanks, a date and its time of day are two cells, which may share a title."""
    typical = _typical(sample)
    titles = header.find_titles(preamble, separator, len(typical))
    hours = [
        n for n in range(1, len(typical)) if ":" in typical[n] and cells.is_date(typical[n - 1])
    ]
    if hours and not titles:
        titles = header.find_titles(preamble, separator, len(typical) - 1)
        return titles and [*titles[: hours[0]], "time of day", *titles[hours[0] :]]
    return titles


def _repeats(line: str, titles: list[str]) -> bool:
    """Whether it is the line of these titles, and so no remark."""
    return bool(titles) and all(normalise(t.partition(" (")[0]) in normalise(line) for t in titles)


def _packed(words: list[str]) -> NDArray[Any]:
    """Bytes of one width take the least room, unless a few cells are long."""
    if (longest := max(map(len, words), default=0)) <= _SHORT_CELL:
        with suppress(UnicodeEncodeError):
            return np.array(words, dtype=f"S{longest or 1}")
    return np.array(words, dtype=cells.TEXT)
