"""The titles, units and facts in the lines above the rows of a text table."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

from spider_infer.readers.tables import cells

COMMENT = ("#", "%", "!", "//", "\\", '"#', "@", "```")
TIME_TITLE = re.compile(r"(?i)jd|time")
UNIT = re.compile(
    r"(?i)[\[(].*[\])]|-*|d|days?|s|sec|min|h|hours?|(ab ?|m)?mag|[mun]?jy|%|deg|arcsec|counts"
    r"|[-+] ?24\d{5}(\.\d+)?|24\d{5}(\.\d+)? ?\+"
)
#: What a line may hold and still be empty, or only a rule.
NOTHING = ' \t,;|&"-=+:\n'
_SENTENCE = re.compile(r"\w (are|is|of|from) \w")
#: A title with its unit or its offset, which the blanks between them do not part.
_LONG_TITLE = re.compile(r'[^\s"\[(]+ *(?:[\[(][^\])"]*[\])]| [-+] ?\d{5,7}(?:\.\d+)?)(?!\S)')
#: As in "# Filter: r", SALT2's "@BAND r", or VizieR's "#Column HJD Heliocentric date".
_FACT = re.compile(
    r"(?i)[#%! ]*(column\s+\w+(?=\s)|@\w+(?=\s)|[a-z][\w -]{0,30}(?=[:=]))[:=\s]+([^\t,;].*)"
)
#: A title on a line of its own: numbered, or as SALT2 has it.
_NUMBERED = re.compile(r"(?i)[#%! ]++(?:col(?:umn)?\.? *)?\(?(\d{1,3})[\s:=.)-]+([a-z].{0,200})")
_LISTED = re.compile(r"#\s?(\w+)\s*:.*")
_LAST_LINES = 50


def has_content(line: str) -> bool:
    line = line.lstrip()
    if line.startswith(COMMENT):
        return line.startswith(cells.SPREADSHEET_ERRORS)
    return bool(line.strip(NOTHING))


def words_of(line: str, separator: str) -> list[str]:
    """The cells of a line of text, such as titles."""
    if separator == " ":
        line = _LONG_TITLE.sub(r'"\g<0>"', line.replace("\t", " ")).replace('""', '"').strip()
    reader = csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)
    return [word.strip() for word in next(reader)]


def facts(preamble: Iterable[str]) -> Iterator[tuple[str, str | float]]:
    parts = (part for line in preamble for part in re.split(r"[,;] (?=\w+ ?[:=])", line))
    for found in filter(None, map(_FACT.fullmatch, parts)):
        said = found[2].strip(" \t,;'\"")
        is_number = re.fullmatch(r"\d+(\.\d*)?", said)
        yield re.sub(r"\s+", "_", found[1].strip("@ ").upper()), float(said) if is_number else said


def find_titles(preamble: Sequence[str], separator: str, width: int) -> list[str]:
    """From the last lines that are as wide as the rows. A row of units joins them, in brackets."""
    fitting = [
        (words, has_content(line))
        for line in preamble[-_LAST_LINES:]
        if (words := _as_titles(line, separator, width))
    ]
    # A comment that happens to be as wide as the rows does not displace a real header.
    real = [words for words, is_real in fitting if is_real]
    if not real and (listed := _one_to_a_line(preamble, width)):
        return listed
    rows = real or [words for words, _ in fitting]
    if len(real) == 1 and fitting[-1][1] and _are_units(real[0]):  # Under titles in a comment.
        rows = [words for words, _ in fitting]
    if len(rows) > 1 and _gives_units(*rows[-2:]):
        units = [unit.strip("[]()").rstrip("-") for unit in rows[-1]] + [""] * width
        return [f"{t} ({u})" if t and u else t for t, u in zip(rows[-2], units, strict=False)]
    timed = [] if real else [words for words in rows if any(map(TIME_TITLE.search, words))]
    return (timed or rows or [[]])[-1]


def is_unused_header(line: str, titles: Sequence[str], width: int) -> bool:
    """Whether the line above the rows looks like titles or units, but is not as wide as they."""
    words = words_of(line, " ")
    is_units = all(map(UNIT.fullmatch, words)) and len(words) != width
    is_units &= not any(word.strip("[]()") in "".join(titles) for word in words)
    return is_units or (not titles and may_be_titles(line))


def may_be_titles(line: str) -> bool:
    return bool(TIME_TITLE.search(line)) and not _SENTENCE.search(line)


def _as_titles(line: str, separator: str, width: int) -> list[str]:
    """None, unless the line could be titles or units."""
    text = re.sub(r"^[#%!/\\]+ *(\w+ = )?", "", line.strip(" "))
    is_comment = text != line.strip(" ")
    # Titles with blanks in them stand further apart, and a comment is written as its author likes.
    ways = [(text, separator)]
    ways += [(text, ","), (re.sub(" {2,}", "\t", text), "\t")] if separator == " " else []
    ways += [(text, ","), (text, " ")] if is_comment else []
    ways += [(text[1:], " ")] if line.startswith("#N") else []  # IRAF marks its names so.
    for spelling, between in ways:
        words = [word.rstrip(",") for word in words_of(spelling, between)]
        while len(words) > width and not words[-1]:
            words.pop()
        may_differ = between != " " and separator != " "
        is_wide = len(words) == width or (may_differ and len(words) >= width - 1 > 1)
        is_named = sum(bool(re.search(r"[^\W\d_]", word)) for word in words) >= min(2, width)
        is_rule = sum(bool(re.fullmatch(r"-+|\d*[NS]", word)) for word in words) >= max(
            width - 1, 3
        )  # Or RDB's types.
        is_sentence = is_comment and between == " " and _SENTENCE.search(line)
        is_wordy = (is_named or _are_units(words)) and sum(map(cells.is_value, words)) < 2
        if is_wide and is_wordy and not (is_rule or is_sentence):
            return words
    return []


def _one_to_a_line(preamble: Sequence[str], width: int) -> list[str]:
    numbered = {int(found[1]): found[2] for found in map(_NUMBERED.fullmatch, preamble) if found}
    if numbered.keys() == {*range(1, width + 1)}:
        return [_short_title(numbered[place + 1]) for place in range(width)]
    listed = [found[1] for found in map(_LISTED.fullmatch, preamble) if found]
    is_closed = any(re.fullmatch(r"(?i)# ?end[\s,;]*", line) for line in preamble)
    return listed[-width:] if is_closed and len(listed) >= width else []


def _short_title(said: str) -> str:
    """SExtractor's name and unit, without the words between."""
    parts = re.fullmatch(r"(\S+) {2,}.*?( \[.*\])?", said.strip())
    return parts[1] + (parts[2] or "") if parts else said.strip()


def _are_units(words: list[str]) -> bool:
    return all(map(UNIT.fullmatch, words)) or any(w.lower() in ("d", "day", "days") for w in words)


def _gives_units(titles: list[str], below: list[str]) -> bool:
    """What stands under a time's title tells, even if other units are unknown."""
    if not any(map(TIME_TITLE.search, titles)):
        return _are_units(below)
    of_times = [w for title, w in zip(titles, below, strict=False) if TIME_TITLE.search(title)]
    if all(map(UNIT.fullmatch, of_times)) and not any(map(TIME_TITLE.search, below)):
        return True
    return _are_units([re.sub(r"(?i)^[bhm]*jd\b.*|^(utc|tdb)$", "", word) for word in below])
