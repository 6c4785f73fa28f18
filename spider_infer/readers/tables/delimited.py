"""Find the delimiter, the header and the rows of a text table."""

import csv
import re
from array import array
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from spider_infer.errors import InputError
from spider_infer.readers.tables import cells
from spider_infer.readers.tables.table import Column, Table

_DELIMITERS = ("\t", ";", "|", ",", " ")
#: What is left in cells by a split at a decimal comma, or at the blanks beside the real delimiter.
_TWO_DECIMALS = re.compile(r"\.\d+[\t;| ]+[+-]?\d|\d[,;|]\s*$")
_SCRAPS = {",": re.compile(r"\d[\t;| ]+[+-]?\d"), " ": re.compile(r"[,;|]$")}
_COMMENT = ("#", "%", "!", "//", "\\", '"#')
_SAMPLE_LINES = 200
_MAX_COLUMNS = 1000
_MAX_LINE_LETTERS = 100_000
_MAX_CELL_LINES = 20
_MAX_PREAMBLE_LINES = 1000
#: Only this many cells are Python strings at a time.
_CHUNK_CELLS = 60_000
_WORD = re.compile(r'"[^"]*"|\d{4}-\d\d-\d\d \d\d:\d\d\S*|[^\s\[(]+\s*[\[(][^\])]*[\])]|\S+')


def parse_delimited(text: Iterable[str] | str, source: str) -> Table:
    """From lines that can be gone through more than once."""
    lines = text.split("\n") if isinstance(text, str) else text
    sample = _sample(filter(_has_content, lines), source)
    delimiter = max(_DELIMITERS, key=lambda candidate: _score(sample, candidate))
    sampled = [row for line in sample if _is_row(row := _split(line, delimiter))]
    if not sampled:
        raise InputError(f"{source}: no rows of numbers. A table needs a time and a value column.")
    # A title with numbers in it is narrower than the rows, which decide by their majority.
    width = Counter(map(len, sampled[::-1])).most_common(1)[0][0]
    if width > _MAX_COLUMNS:
        raise InputError(f"{source}: more than the limit of {_MAX_COLUMNS} columns.")
    typical = next(row for row in sampled[::-1] if len(row) == width)
    numbered: Iterator[tuple[int, str]] = enumerate(lines, start=1)
    preamble: deque[str] = deque(maxlen=_MAX_PREAMBLE_LINES)
    for number, line in numbered:
        if _has_content(line) and _opens_table(_split(line, delimiter), typical):
            numbered = chain([(number, line)], numbered)
            break
        if line.strip(' \t,;|"'):
            preamble.append(line)
    titles, units = _header(list(preamble), delimiter, width)
    width = max(width, len(titles))

    body = _records(numbered, delimiter, width)
    packed, numbers, skipped = [cells.PackedText() for _ in range(width)], array("i"), 0
    while chunk := list(islice(body, _CHUNK_CELLS // width)):
        kept, found = _cells(chunk, delimiter, width, source)
        numbers.extend(kept)
        skipped += len(chunk) - len(kept)
        for position, column in enumerate(packed if kept else ()):
            column.extend(found[position::width])
    blanks = [""] * width
    columns = [
        Column(title.rstrip(","), column, unit)
        for column, title, unit in zip(packed, titles + blanks, units + blanks, strict=False)
        if title or not any(titles) or not column.is_blank
    ]
    return Table(
        source,
        columns,
        lines=numbers,
        preamble=list(preamble),
        decimal_mark=cells.decimal_mark(cell for row in sampled for cell in row),
        warnings=[f"{source}: skipped {skipped} lines of text among the rows."] if skipped else [],
    )


def _sample(lines: Iterable[str], source: str) -> list[str]:
    """Evenly spaced lines, in one pass."""
    sample, step = [], 1
    for count, line in enumerate(lines):
        if len(line) > _MAX_LINE_LETTERS:
            raise InputError(f"{source}: not a table; a line has {len(line):,} characters.")
        if count % step == 0:
            sample.append(line)
            if len(sample) == 2 * _SAMPLE_LINES:
                sample, step = sample[::2], 2 * step
    return sample


def _has_content(line: str) -> bool:
    if line[:1].isdigit():
        return True
    line = line.lstrip()
    if line.startswith(_COMMENT):
        return line.startswith(cells.SPREADSHEET_ERRORS)
    return bool(line.strip(' \t,;|"'))


def _split(line: str, delimiter: str) -> list[str]:
    if " #" in line and '"' not in line:
        line = line.partition(" #")[0] if cells.is_value(line.lstrip()[:1]) else line
    if delimiter == " ":
        plain = not any(mark in line for mark in '":[(')
        return line.split() if plain else [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _score(sample: list[str], delimiter: str) -> tuple[int, float]:
    """How many lines become rows, then how cleanly; ties go to the earlier delimiter."""
    rows = [row for line in sample if _is_row(row := _split(line, delimiter))]
    scrap = _SCRAPS.get(delimiter, _TWO_DECIMALS)
    return len(rows), -sum(bool(scrap.search(c)) and not cells.is_value(c) for r in rows for c in r)


def _is_row(row: list[str]) -> bool:
    return sum(map(cells.is_value, row)) >= 2


def _opens_table(row: list[str], typical: list[str]) -> bool:
    """A row has values where a typical one does, or blanks; a title has words there."""
    expected = [cell for cell, usual in zip(row, typical, strict=False) if cells.is_value(usual)]
    values = sum(map(cells.is_value, expected))
    words = len(expected) - values - sum(map(cells.is_missing, expected))
    # A row with one bad cell is still a row, so that it is reported and not passed over.
    starts_with_time = len(row) == len(typical) and bool(re.match(r"\s*\d{5}", row[0]))
    return len(row) >= 2 and (values > words or starts_with_time)


def _header(preamble: list[str], delimiter: str, width: int) -> tuple[list[str], list[str]]:
    """Column titles and units, from the last lines above the rows that are as wide as they are."""
    candidates = []
    for line in preamble[-50:]:
        bare = line.strip(" ").lstrip("#%!/\\").strip(" ")
        for separator in (delimiter, ",", " ") if bare != line.strip(" ") else (delimiter,):
            row = [cell.strip() for cell in _split(bare, separator)]
            while len(row) > width and not row[-1]:
                row.pop()
            wide_enough = len(row) == width or (separator != " " and len(row) >= width - 1 > 1)
            named = sum(bool(re.search(r"[^\W\d_]", cell)) for cell in row) >= 2
            if wide_enough and named and not _is_row(row):
                candidates.append((row, _has_content(line)))
                break
    # A comment that happens to be as wide as the rows does not displace a real header.
    rows = [row for row, uncommented in candidates if uncommented] or [r for r, _ in candidates]
    if len(rows) > 1 and _are_units(rows[-1]):
        return rows[-2], [cell.strip("[]()-") for cell in rows[-1]]
    return (rows[-1] if rows else []), []


def _are_units(row: list[str]) -> bool:
    bracketed = all(re.fullmatch(r"[\[(].*[\])]|-*", cell) for cell in row)
    return bracketed or any(cell.lower() in ("d", "day", "days") for cell in row)


def _records(
    lines: Iterator[tuple[int, str]], delimiter: str, width: int
) -> Iterator[tuple[int, str]]:
    """Lines with content. One that ends inside a quoted cell is joined to those that finish it."""
    held: list[tuple[int, str]] = []
    for number, line in lines:
        if held and len(held) < _MAX_CELL_LINES and line.count(delimiter) < width - 1:
            held.append((number, line))
            if line.count('"') % 2:
                yield held[0][0], " ".join(part for _, part in held)
                held = []
            continue
        if held:  # The quote was a stray one, or a sign for arcseconds.
            yield from (pair for pair in held if _has_content(pair[1]))
            held = []
        if _has_content(line):
            if '"' in line and line.count('"') % 2 and f'{delimiter}"' in line:
                held = [(number, line)]
            else:
                yield number, line
    yield from (pair for pair in held if _has_content(pair[1]))


def _cells(
    lines: list[tuple[int, str]], delimiter: str, width: int, source: str
) -> tuple[list[int], list[str]]:
    """The numbers of the lines that are rows, and their cells, row after row."""
    texts = [line for _, line in lines]
    whole = delimiter.join(texts)
    is_plain = delimiter != " " and '"' not in whole and "#" not in whole
    if is_plain and all(line[0].isdigit() and line.count(delimiter) == width - 1 for line in texts):
        return [number for number, _ in lines], whole.split(delimiter)
    rows = dict(_rows(lines, delimiter, width, source))
    return list(rows), list(chain.from_iterable(rows.values()))


def _rows(
    lines: list[tuple[int, str]], delimiter: str, width: int, source: str
) -> Iterator[tuple[int, list[str]]]:
    for n, line in lines:
        row = _split(line, delimiter)
        if not row[0][:1].isdigit() and not any(map(cells.is_value, row)):
            continue  # A repeated header or a closing remark.
        if len(row) != width:
            # With blanks as the delimiter, a short row does not show which cell is missing.
            if any(cell.strip() for cell in row[width:]) or delimiter == " ":
                raise InputError(
                    f"{source}, line {n}: {len(row)} cells where the table has {width}. "
                    "Correct the line, or start it with # to leave it out."
                )
            row = (row + [""] * width)[:width]
        yield n, row
