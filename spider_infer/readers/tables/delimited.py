"""A text table. CleverCSV finds its separator, and its numbers show where its rows begin."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from astropy.table import Table

from spider_infer.errors import InputError
from spider_infer.readers.tables import cells, fixed_width, header
from spider_infer.readers.tables.header import has_content
from spider_infer.readers.tables.provenance import Provenance, new_table
from spider_infer.readers.tables.titles import normalise
from spider_infer.readers.tables.tokenizer import Record, Tokenizer

_SEPARATORS = "\t;|, "
_MAX_COLUMNS = 1000
#: Lines of content that show the layout; and the lines and letters that show the separator.
_TOP_LINES, _SAMPLE_LINES, _SAMPLE_LETTERS = 300, 20, 5000
_MOST_REMARKS = 1000
_PLUS_MINUS = re.compile(r"(?<=\d) *(?:±|\+/-) *")
_DIGIT, _TWO_NUMBERS = re.compile(r"\d"), re.compile(r"\d[^\d.].*\d")
#: As in SNANA, whose rows follow "OBS:", among lines with other keys.
_TAG = re.compile(r"[A-Z_]+:")


def lines_of(blocks: Iterable[str]) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, blocks))


def read_delimited(blocks: Iterable[str], source: str, separator: str = "") -> Table:
    """From runs of whole lines."""
    rest = lines_of(_PLUS_MINUS.sub("±", b) if "±" in b or "+/-" in b else b for b in blocks)
    opening = list(_opening(rest))
    top = [line.rstrip("\n") for line in opening]
    tokenizer = Tokenizer(source, separator or _separator(top, source))
    start, sample = _first_rows(tokenizer.records(opening), source)
    typical = _typical(sample)
    tokenizer.tag = typical[0] if _TAG.fullmatch(typical[0]) else ""
    above = [line for line in top[: start - 1] if line.strip(header.NOTHING + "#")]
    preamble = above[-_MOST_REMARKS:]
    titles = _titles(preamble, tokenizer.separator, typical)
    # Blanks alone do not show which cell is empty, or which words belong together.
    is_uneven = tokenizer.separator == " " and len({*map(len, sample), len(titles)}) > 1
    if is_uneven and fixed_width.with_tabs(opening, start):
        opening += rest
        if tabbed := fixed_width.with_tabs(opening, start):
            return read_delimited([tabbed], source, "\t")

    width = max(len(typical), len(titles))
    body = tokenizer.records(chain(opening[start - 1 :], rest), start)
    lines, columns = tokenizer.columns(body, width, typical)
    tokenizer.require_one_block(preamble, max(lines[-1:], default=0), width)
    warnings = (
        [f"skipped {tokenizer.skipped} lines of text among the rows"] if tokenizer.skipped else []
    )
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
    if _TAG.fullmatch(typical[0]):
        counted = [record for record in counted if record[1][0] == typical[0]]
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


def _titles(preamble: list[str], separator: str, typical: list[str]) -> list[str]:
    """Between blanks, a date and its time of day are two cells, which may share a title."""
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
