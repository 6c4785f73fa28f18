"""Find the delimiter, the header and the rows of a text table."""

import csv
import re
from array import array
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat

from spider_infer.errors import InputError
from spider_infer.physics.band_names import usual_name
from spider_infer.readers.tables import cells
from spider_infer.readers.tables.table import Column, Table, normalise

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
_WORD = re.compile(
    r'"[^"]*"|\d{4}-\d\d-\d\d \d\d:\d\d\S*|\S+ *(?:±|\+/-) *\S+|[^\s\[(]+\s*[\[(][^\])]*[\])]|\S+'
)
#: What a line may hold and still be empty, or only a rule.
_NOTHING = ' \t,;|"-=+:'
_DIGIT = re.compile(r"\d")
_TIME_TITLE = re.compile(r"(?i)jd|time")
_SENTENCE = re.compile(r"\w (are|is|of|from) \w")
_UNIT = re.compile(
    r"(?i)[\[(].*[\])]|-*|d|days?|s|sec|min|(ab ?|m)?mag|[mun]?jy|%|deg|arcsec|counts"
    r"|[-+] ?24\d{5}(\.\d+)?|24\d{5}(\.\d+)? ?\+"
)
#: A fact above the rows, as in "# Filter: r", or VizieR's "#Column HJD Heliocentric date".
_FACT = re.compile(r"(?i)[#%! ]*(column\s+\w+(?=\s)|[a-z][\w -]{0,30}(?=[:=]))[:=\s]+([^\t,;].*)")
_NUMBERED = re.compile(r"(?i)[#%! ]++(?:col(?:umn)?\.? *)?\(?(\d{1,3})[\s:=.)-]+([a-z].{0,200})")
#: Among the rows: the name of a band, or titles.
_NEW_BAND = re.compile(r"(?i)\W*+(?:(filter|(?:pass)?band)\b\W*+)?(\w+'?)(\W++(?:filter|band))?\W*")
_NEW_TITLES = re.compile(r"(?i)\b[bhm]*jd\b")


def parse_delimited(text: Iterable[str] | str, source: str) -> Table:
    """From lines that can be gone through more than once."""
    lines = text.split("\n") if isinstance(text, str) else text
    sample = _sample(iter(lines), source)
    delimiter, sampled = _sampled_rows(sample, 2)
    if len(sampled) <= len(sample) // 10:  # It may be a list of times, with one number in a row.
        delimiter, sampled = max(
            (delimiter, sampled), _sampled_rows(sample, 1), key=lambda p: len(p[1])
        )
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
        if line.strip(_NOTHING + "#"):
            preamble.append(line)
    titles, units = _header(list(preamble), delimiter, width)
    width = max(width, len(titles))

    between: dict[str, int] = {}
    body = _records(numbered, delimiter, width, between)
    packed, numbers, skipped = [cells.PackedText() for _ in range(width)], array("i"), 0
    while chunk := list(islice(body, _CHUNK_CELLS // width)):
        kept, found = _cells(chunk, delimiter, width, source, between)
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
    header = normalise("".join(titles))
    remarks = [line for line in preamble if normalise(line) != header]
    table = Table(source, columns, numbers, list(preamble), remarks, dict(_facts(preamble)))
    table.decimal_mark = cells.decimal_mark(cell for row in sampled for cell in row)
    table.warnings += [f"{source}: skipped {skipped} lines of text among the rows."] * bool(skipped)
    for line in () if units else table.preamble[-1:]:
        is_units = all(map(_UNIT.fullmatch, line.split())) and len(line.split()) != width
        if is_units or (not titles and _TIME_TITLE.search(line) and not _SENTENCE.search(line)):
            table.warnings.append(f"{source}: passed over '{line:.40}', which lacks {width} cells.")
    known = set(map(normalise, preamble))
    for line, number in between.items():
        is_among_rows = len(numbers) and number < numbers[-1] and normalise(line) not in known
        if is_among_rows and _starts_block(line, delimiter, width):
            cause = "starts another table or band. Give each its own file"
            raise InputError(f"{source}, line {number}: '{line:.40}' {cause}.")
    return table


def _starts_block(line: str, delimiter: str, width: int) -> bool:
    """Whether it names a band, or holds titles."""
    if (band := _NEW_BAND.fullmatch(line)) and (band[1] or band[3] or usual_name(band[2])):
        return True
    return bool(_NEW_TITLES.search(line)) and len(_split(line.lstrip("#%! "), delimiter)) == width


def _facts(preamble: Iterable[str]) -> Iterator[tuple[str, str | float]]:
    parts = (part for line in preamble for part in re.split(r"[,;] (?=\w+ ?[:=])", line))
    for found in filter(None, map(_FACT.fullmatch, parts)):
        said = found[2].strip(" \t,;'\"")
        is_number = re.fullmatch(r"\d+(\.\d*)?", said)
        yield "_".join(found[1].upper().split()), float(said) if is_number else said


def _sample(lines: Iterator[str], source: str) -> list[str]:
    """Evenly spaced lines with content, in one pass."""
    sample, step = list[str](), 1
    while run := list(islice(lines, step)):
        if len(longest := max(run, key=len)) > _MAX_LINE_LETTERS and _has_content(longest):
            raise InputError(f"{source}: not a table; a line has {len(longest):,} characters.")
        sample += islice(filter(_has_content, run), 1)
        if len(sample) == 2 * _SAMPLE_LINES:
            sample, step = sample[::2], 2 * step
    return sample


def _has_content(line: str) -> bool:
    if line[:1].isdigit():
        return True
    line = line.lstrip()
    if line.startswith(_COMMENT):
        return line.startswith(cells.SPREADSHEET_ERRORS)
    return bool(line.strip(_NOTHING))


def _split(line: str, delimiter: str) -> list[str]:
    if " #" in line and '"' not in line:
        line = line.partition(" #")[0] if cells.is_value(line.lstrip()[:1]) else line
    if delimiter == " ":
        plain = not any(mark in line for mark in '":[(±/')
        return line.split() if plain else [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _sampled_rows(sample: list[str], least: int) -> tuple[str, list[list[str]]]:
    """The delimiter that gives most rows of so many numbers, then the cleanest; and those rows."""

    def score(delimiter: str) -> tuple[int, ...]:
        rows, scrap = found[delimiter], _SCRAPS.get(delimiter, _TWO_DECIMALS).search
        split = [*rows, *(_split(line, delimiter) for line in sample if line[0].isdigit())]
        scraps = sum(bool(scrap(c)) and not cells.is_value(c) for r in split for c in r)
        # A title or a note may hold numbers too, so a row or two do not decide.
        is_near = len(rows) >= most - 2 and len(rows) > most / 2
        return is_near, -scraps, sum(map(len, rows)) * (least == 1)

    found = {
        one: [row for line in sample if _values(row := _split(line, one)) >= least]
        for one in _DELIMITERS
    }
    most = max(map(len, found.values()))
    return (best := max(_DELIMITERS, key=score)), found[best]


def _values(row: list[str]) -> int:
    return sum(map(cells.is_value, row))


def _opens_table(row: list[str], typical: list[str]) -> bool:
    """A row has values where a typical one does, or blanks; a title has words there."""
    expected = [cell for cell, usual in zip(row, typical, strict=False) if cells.is_value(usual)]
    values = _values(expected)
    words = len(expected) - values - sum(map(cells.is_missing, expected))
    # A row with one bad cell is still a row, so that it is reported and not passed over.
    is_spoilt = re.match(r"\s*\d{5}", row[0]) or (values and all(map(_DIGIT.search, expected)))
    is_spoilt = is_spoilt and not all(map(_UNIT.fullmatch, row))
    return len(row) >= min(2, len(typical)) and (
        values > words or (len(row) == len(typical) and bool(is_spoilt))
    )


def _header(preamble: list[str], delimiter: str, width: int) -> tuple[list[str], list[str]]:
    """Column titles and units, from the last lines above the rows that are as wide as they are."""
    candidates = []
    for line in preamble[-50:]:
        bare = re.sub(r"^[#%!/\\]+ *(\w+ = )?", "", line.strip(" "))
        for separator in (delimiter, ",", " ") if bare != line.strip(" ") else (delimiter,):
            row = [cell.strip() for cell in _split(bare, separator)]
            while len(row) > width and not row[-1]:
                row.pop()
            wide_enough = len(row) == width or (separator != " " and len(row) >= width - 1 > 1)
            named = sum(bool(re.search(r"[^\W\d_]", cell)) for cell in row) >= min(2, width)
            is_rule = sum(bool(re.fullmatch("-+", cell)) for cell in row) >= max(width - 1, 3)
            is_sentence = not _has_content(line) and _SENTENCE.search(line) and separator == " "
            is_wordy = (named or _are_units(row)) and _values(row) < 2
            if wide_enough and is_wordy and not (is_rule or is_sentence):
                candidates.append((row, _has_content(line)))
                break
    numbered = {int(one[1]): one[2] for one in map(_NUMBERED.fullmatch, preamble) if one}
    if numbered.keys() == {*range(1, width + 1)} and not any(real for _, real in candidates):
        return [_short_title(numbered[place + 1]) for place in range(width)], []
    # A comment that happens to be as wide as the rows does not displace a real header.
    rows = [row for row, uncommented in candidates if uncommented] or [r for r, _ in candidates]
    if len(rows) > 1 and _gives_units(*rows[-2:]):
        return rows[-2], [cell.strip("[]()").rstrip("-") for cell in rows[-1]]
    timed = [row for row in rows if any(map(_TIME_TITLE.search, row))]
    is_commented = not any(uncommented for _, uncommented in candidates)
    return ((timed if is_commented else []) or rows or [[]])[-1], []


def _short_title(said: str) -> str:
    """SExtractor's name and unit, without the words between."""
    parts = re.fullmatch(r"(\S+) {2,}.*?( \[.*\])?", said.strip())
    return parts[1] + (parts[2] or "") if parts else said.strip()


def _are_units(row: list[str]) -> bool:
    return all(map(_UNIT.fullmatch, row)) or any(c.lower() in ("d", "day", "days") for c in row)


def _gives_units(titles: list[str], below: list[str]) -> bool:
    """What stands under a time's title tells, even if other units are unknown."""
    if not any(map(_TIME_TITLE.search, titles)):
        return _are_units(below)
    of_times = [
        cell for title, cell in zip(titles, below, strict=False) if _TIME_TITLE.search(title)
    ]
    if all(map(_UNIT.fullmatch, of_times)) and not any(map(_TIME_TITLE.search, below)):
        return True
    return _are_units([re.sub(r"(?i)^[bhm]*jd\b.*", "", cell) for cell in below])


def _records(
    lines: Iterator[tuple[int, str]], delimiter: str, width: int, others: dict[str, int]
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
        elif len(others) < _MAX_PREAMBLE_LINES:
            others.setdefault(line[:500], number)
    yield from (pair for pair in held if _has_content(pair[1]))


def _cells(
    lines: list[tuple[int, str]], delimiter: str, width: int, source: str, others: dict[str, int]
) -> tuple[list[int], list[str]]:
    """The numbers of the lines that are rows, and their cells, row after row."""
    texts = [line for _, line in lines]
    whole = delimiter.join(texts)
    is_plain = delimiter != " " and '"' not in whole and "#" not in whole
    open_with_digits = min(texts)[0] >= "0" and max(texts)[0] <= "9"
    if is_plain and open_with_digits and {*map(str.count, texts, repeat(delimiter))} == {width - 1}:
        return [number for number, _ in lines], whole.split(delimiter)
    numbers, found = [], []
    for number, line in lines:
        row = _split(line, delimiter)
        if not row[0][:1].isdigit() and not any(map(cells.is_value, row)):
            others.setdefault(line[:500], number)  # A repeated header or a closing remark.
            continue
        # With blanks as the delimiter, a short row does not show which cell is missing.
        if len(row) != width and (any(map(str.strip, row[width:])) or delimiter == " "):
            cause = "Correct the line, or start it with # to leave it out"
            raise InputError(
                f"{source}, line {number}: {len(row)} cells where the table has {width}. {cause}."
            )
        numbers.append(number)
        found += row if len(row) == width else (row + [""] * width)[:width]
    return numbers, found
