"""What a table says of its times: where they were taken, in which scale, and from which zero."""

import re
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array
from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.table import Column, Table, normalise

JD_OF_MJD_ZERO = 2400000.5
#: The years 1886 to 2132. Anything else is a time with an unstated offset or another unit.
PLAUSIBLE_MJD = (10_000.0, 100_000.0)
#: The zeros of TESS's and Kepler's barycentric dates.
MISSION_ZEROS = {"btjd": 2457000.0, "bkjd": 2454833.0}
#: Each system's place and scale. The first of a place has its usual scale.
CLOCKS: dict[TimeSystem, tuple[str, str]] = {
    "utc": ("observer", "utc"),
    "tai": ("observer", "tai"),
    "tt": ("observer", "tt"),
    "tdb": ("observer", "tdb"),
    "tcb": ("observer", "tcb"),
    "heliocentric": ("heliocentric", "utc"),
    "heliocentric_tt": ("heliocentric", "tt"),
    "barycentric": ("barycentric", "tdb"),
    "barycentric_utc": ("barycentric", "utc"),
    "barycentric_tcb": ("barycentric", "tcb"),
}
_PLACES = {
    "barycentric": re.compile(r"b[mtk]?jd|tbjd|mbjd|baryc|jd[ _(]*bary?\b|solarsystem"),
    "heliocentric": re.compile(r"hm?jd|helio|jd[ _(]*hel|hel\W*jd"),
    "observer": re.compile(r"topocent|geocent|^observer$"),
}
_SCALES = {
    **{scale: scale for scale in ("utc", "tai", "tt", "tdb", "tcb")},
    **{"ut": "utc", "gmt": "utc", "tdt": "tt", "et": "tt", "iat": "tai"},
}
_DAYS = {"s": 1 / 86400, "sec": 1 / 86400, "seconds": 1 / 86400, "min": 1 / 1440, "h": 1 / 24}
#: Such as TIMESYS or TIME_REFERENCE_FRAME.
_CLOCK_KEYWORD = re.compile(
    r"trefpos|times?|clock|\w*frame|(time|jd|date)(sys|ref|frame|scale|stand|type|form|fmt)\w*"
)
#: Words that only look like a clock: a denial, "et al.", and EpochMJD, which is no HMJD.
_NO_CLOCK = re.compile(r"\b(not?|non|without|before)\b[^.;,()]*|\bet al|epoch")
#: A number that follows a sign, or a round Julian date.
_SUBTRACTED = re.compile(
    r"(?:[-+]|minus|\b(?=2[, ]?4\d\d[, ]?000(?!\.\d\d)))\s*"
    r"((2[, ]?4\d\d[, ]?\d{3}|[45]\d{4})(\.\d+)?)\b"
)
_ZERO_KEYWORD = re.compile(r"(?i)([bhm]*jd|time|t)_?(zero|offs(et)?)")
#: A remark that says what the times are, as opposed to one that mentions a clock.
_OF_TIMES = re.compile(
    r"(?i)\b(time(stamp)?s?|dates?|jds?)\b( \w+){0,3}? (are|is|in)\b|jd\S{0,6} ?(-|–|minus) ?24"
)
_OF_ANOTHER = re.compile(r"(?i)ephem|\b(t_?0|tasc|epoch|period|phases?|should|must|can|please)\b")
_UNKNOWN_SCALE = re.compile(r"(?i)(?<![a-z])(gps|local|[cemp][sd]t|ces?t|[bijk]st)(?![a-z])")
#: The share of an exposure from a time to its middle.
_MARKS = {0.5: "start|beg", -0.5: "end(?![a-z])|stop"}


class Clock(NamedTuple):
    system: TimeSystem | None
    #: Days to add to reach a JD or an MJD.
    offset: float
    days_per_unit: float
    #: Where the system was stated.
    origin: str
    #: Why it may be another, or nothing.
    doubt: str = ""
    #: Whether they are said to be Julian dates, and not modified ones.
    is_jd: bool = False
    #: Exposures to add to reach mid-exposure.
    to_middle: float = 0.0


def describe(system: TimeSystem) -> str:
    place, scale = CLOCKS[system]
    return f"{scale.upper()} at the observer" if place == "observer" else f"{place} {scale.upper()}"


def stated(table: Table, column: Column) -> Clock:
    """From the title, as in BJD_TDB; what that leaves open, from all else that the file says."""
    words = {normalise(key): str(said) for key, said in table.keywords.items()}
    title = f"{column.title} {column.unit}"
    keys = (column.key, f"column{column.key}", f"column{table.columns.index(column) + 1}")
    description = " ".join([column.description, *(words.get(key, "") for key in keys)])
    general = [said for key, said in words.items() if _CLOCK_KEYWORD.fullmatch(key)]
    general += ["BJD"] * ("bjdref" in words or "bjdrefi" in words)
    # The keywords describe the column TIME, and are only defaults for a title such as JD_UTC.
    follows = column.key in ("time", "met")
    remarks, is_open = _remarks(table), follows or not _scale(column.title)
    of_times = [remark for remark in remarks if _describes(remark, table, column)]
    sources = {
        "its title": title,
        "its description": description,
        "the keywords": "; ".join(general * is_open),
        "the comments": "; ".join(of_times * is_open),
    }
    place = scale = origin = doubt = ""
    for source, said in sources.items():
        if place and _place(said) not in ("", place):
            doubt = f"the times are {place} by {origin}, but {_place(said)} by {source}"
        elif source.startswith("its") or follows or not place:
            is_news = (_place(said) and not place) or (_scale(said) and not origin)
            origin = source if is_news else origin
            place, scale = place or _place(said), scale or _scale(said)
    remarks += [said for key, said in words.items() if not re.search(r"\d$|^column", key)]
    mentioned = {_place(remark) for remark in remarks} - {"", "observer", place}
    if place in ("", "observer") and scale in ("tdb", "tcb"):
        doubt = f"times in {scale.upper()} are often barycentric already"
    elif mentioned and is_open and (not place or origin == "the comments"):
        doubt = f"the comments speak of {min(mentioned)} times, but the column does not"
    elif unknown := _UNKNOWN_SCALE.search(f"{title} {words.get('timesys')} {of_times}"):
        doubt = f"the times are in '{unknown[0]}' time, which is not converted"
    per_unit = _days_per_unit(table, column, words.get("timeunit", "") * follows)
    offset = _offset(title) or _offset(description)
    if not offset and "mjd" not in title.lower():
        days = table.glance(column) * per_unit
        zeros = [_zero(table, per_unit), *map(_offset, [*general, *of_times])]
        zeros[0] *= follows or not _are_dates(days) or abs(zeros[0] - 2400000) < 1
        offset = next((zero for zero in zeros if zero and _are_dates(days + zero)), 0.0)
    named = (re.search(r"(?i)mjd|modif|(?<![a-z])([bhr]?jd|julian)", s) for s in sources.values())
    is_jd = next((bool(one[1]) and "mjd" not in one.string.lower() for one in named if one), False)
    middle = _to_middle(table, column, description)
    return Clock(system_of(place, scale), offset, per_unit, origin, doubt, is_jd, middle)


def _remarks(table: Table) -> list[str]:
    """The sentences above the rows, but for the line of titles."""
    titles = [column.title for column in table.columns[:3]]
    lines = (s for s in table.preamble if not (table.has_header and all(t in s for t in titles)))
    return [sentence for line in lines for sentence in re.split(r"\. |;", line[:1000])]


def _describes(remark: str, table: Table, column: Column) -> bool:
    """Whether it says what the times are, and those of no other column."""
    place = _place(remark)
    others = [c for c in table.columns if place and c is not column and _place(c.title) == place]
    is_another = any("jd" in column.key or other.name in remark for other in others)
    return bool(_OF_TIMES.search(remark)) and not (is_another or _OF_ANOTHER.search(remark))


def _days_per_unit(table: Table, column: Column, by_keyword: str) -> float:
    """FITS counts from MJDREF in seconds unless it names a unit, but people often mean days."""
    if unit := (column.unit or by_keyword).lower():
        return _DAYS.get(unit, 1.0)
    if column.key not in ("time", "met") or not table.keywords.keys() & {"MJDREF", "MJDREFI"}:
        return 1.0
    steps = np.diff(np.unique(table.glance(column)))
    return _DAYS["s"] if len(steps) and steps.min() >= 0.99 and np.median(steps) > 4 else 1.0


def _are_dates(days: Array) -> bool:
    mjd = np.where(days > JD_OF_MJD_ZERO / 2, days - JD_OF_MJD_ZERO, days)
    return bool(len(mjd) and PLAUSIBLE_MJD[0] < np.median(mjd) < PLAUSIBLE_MJD[1])


def _to_middle(table: Table, column: Column, description: str) -> float:
    for share, mark in _MARKS.items():
        described = rf"(?i)\b({mark})\w* of (the |each )?(exp|integ)|exposure ({mark})"
        if re.search(mark, column.key) or re.search(described, description):
            return share
    position = table.number("TIMEPIXR") if column.key == "time" else None
    return 0.0 if position is None else 0.5 - position


def system_of(place: str, scale: str) -> TimeSystem | None:
    """Each may be any words that tell it."""
    place, scale = _place(place), _scale(scale)
    there = {s: system for system, (p, s) in CLOCKS.items() if p == (place or "observer")}
    twin = {"tt": "tdb", "tdb": "tt"}.get(scale, "")  # They differ by under 2 ms.
    return there.get(scale) or there.get(twin) or (next(iter(there.values())) if place else None)


def _offset(words: str) -> float:
    words = words.lower().replace("–", "-")
    if subtracted := _SUBTRACTED.search(re.sub(r"(24[\d,.]{5,12}) ?\+", r"+\1", words)):
        return float(re.sub("[, ]", "", subtracted[1]))
    return next((zero for name, zero in MISSION_ZEROS.items() if name in words), 0.0)


def _zero(table: Table, days_per_unit: float) -> float:
    """FITS gives it whole, or in two parts."""
    shifts = map(table.number, filter(_ZERO_KEYWORD.fullmatch, table.keywords))
    shift = next(filter(None, shifts), 0.0) * days_per_unit
    for name in ("BJDREF", "MJDREF", "JDREF"):
        whole, fraction = table.number(f"{name}I"), table.number(f"{name}F") or 0.0
        if zero := table.number(name) if whole is None else whole + fraction:
            return zero + shift
    return shift


def _place(words: str) -> str:
    words = _NO_CLOCK.sub("", words.lower())
    return next((place for place, pattern in _PLACES.items() if pattern.search(words)), "")


def _scale(words: str) -> str:
    found = re.findall(r"[a-z]+", _NO_CLOCK.sub("", words.lower()).replace("jd", "jd "))
    return next((_SCALES[word] for word in found if word in _SCALES), "")
