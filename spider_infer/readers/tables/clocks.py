"""What a table says of its times: where they were taken, in which scale, and from which zero."""

import re
from typing import NamedTuple

from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.table import Column, Table, normalise

JD_OF_MJD_ZERO = 2400000.5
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
    "barycentric": re.compile(r"b[mtk]?jd|tbjd|mbjd|baryc|solarsystem"),
    "heliocentric": re.compile(r"hm?jd|helio"),
    "observer": re.compile(r"topocent|geocent|^observer$"),
}
_SCALES = {
    **{scale: scale for scale in ("utc", "tai", "tt", "tdb", "tcb")},
    **{"ut": "utc", "gmt": "utc", "tdt": "tt", "et": "tt", "iat": "tai"},
}
_DAYS = {"s": 1 / 86400, "sec": 1 / 86400, "seconds": 1 / 86400, "min": 1 / 1440, "h": 1 / 24}
#: Such as TIMESYS or TIME_REFERENCE_FRAME.
_CLOCK_KEYWORD = re.compile(
    r"trefpos|times?|(time|jd|date)(sys|ref|frame|scale|stand|type|form)\w*"
)
#: Words that only look like a clock: a denial, "et al.", and EpochMJD, which is no HMJD.
_NO_CLOCK = re.compile(r"\b(not?|non|without|before)\b[^.;,()]*|\bet al|epoch")
_SUBTRACTED = re.compile(r"(?:[-+]|minus)\s*((2,?4\d\d,?\d{3}|[45]\d{4})(\.\d+)?)\b")


class Clock(NamedTuple):
    system: TimeSystem | None
    #: Days to add to reach a JD or an MJD.
    offset: float
    days_per_unit: float
    #: Where the system was stated.
    origin: str
    #: Why it may be another, or nothing.
    doubt: str = ""


def describe(system: TimeSystem) -> str:
    place, scale = CLOCKS[system]
    return f"{scale.upper()} at the observer" if place == "observer" else f"{place} {scale.upper()}"


def stated(table: Table, column: Column) -> Clock:
    """From the title, as in BJD_TDB; what that leaves open, from the description and keywords."""
    words, title = (
        {normalise(k): str(v) for k, v in table.keywords.items()},
        f"{column.title} {column.unit}",
    )
    keys = (column.key, f"column{column.key}", f"column{table.columns.index(column) + 1}")
    description = " ".join([column.description, *(words.get(key, "") for key in keys)])
    general = [said for key, said in words.items() if _CLOCK_KEYWORD.fullmatch(key)]
    general += ["BJD"] * ("bjdref" in words or "bjdrefi" in words)
    # The keywords describe the column TIME, and are only defaults for a title such as JD_UTC.
    follows = column.key in ("time", "met")
    general = general if follows or not _scale(column.title) else []
    sources = {"its title": title, "its description": description, "the keywords": str(general)}
    place = scale = origin = doubt = ""
    for source, said in sources.items():
        if place and _place(said) not in ("", place):
            doubt = f"the times are {place} by {origin}, but {_place(said)} by {source}"
        elif source != "the keywords" or follows or not place:
            is_news = (_place(said) and not place) or (_scale(said) and not origin)
            origin = source if is_news else origin
            place, scale = place or _place(said), scale or _scale(said)
    per_unit = _DAYS.get((column.unit or words.get("timeunit", "") * follows).lower(), 1.0)
    offset = _offset(title) or _offset(description)
    if follows and not offset and "mjd" not in title.lower():
        offset = _zero(table, per_unit)
    remarks = _place(" ".join(table.preamble[: -1 if table.has_header else None]))
    if place in ("", "observer") and scale in ("tdb", "tcb"):
        doubt = f"times in {scale.upper()} are often barycentric already"
    elif not place and remarks not in ("", "observer") and not _scale(title):
        doubt = f"the comments speak of {remarks} times, but the column does not"
    return Clock(system_of(place, scale), offset, per_unit, origin, doubt)


def system_of(place: str, scale: str) -> TimeSystem | None:
    """Each may be any words that tell it."""
    place, scale = _place(place), _scale(scale)
    there = {s: system for system, (p, s) in CLOCKS.items() if p == (place or "observer")}
    twin = {"tt": "tdb", "tdb": "tt"}.get(scale, "")  # They differ by under 2 ms.
    return there.get(scale) or there.get(twin) or (next(iter(there.values())) if place else None)


def _offset(words: str) -> float:
    words = words.lower().replace("–", "-")
    if subtracted := _SUBTRACTED.search(re.sub(r"(24[\d,.]{5,12}) ?\+", r"+\1", words)):
        return float(subtracted[1].replace(",", ""))
    return next((zero for name, zero in MISSION_ZEROS.items() if name in words), 0.0)


def _zero(table: Table, days_per_unit: float) -> float:
    """FITS gives it whole, or in two parts."""
    shift = table.number("TIMEZERO") or table.number("TIMEOFFS") or 0.0
    for name in ("BJDREF", "MJDREF", "JDREF"):
        whole, fraction = table.number(f"{name}I"), table.number(f"{name}F") or 0.0
        if zero := table.number(name) if whole is None else whole + fraction:
            return zero + shift * days_per_unit
    return 0.0


def _place(words: str) -> str:
    words = _NO_CLOCK.sub("", words.lower())
    return next((place for place, pattern in _PLACES.items() if pattern.search(words)), "")


def _scale(words: str) -> str:
    found = re.findall(r"[a-z]+", _NO_CLOCK.sub("", words.lower()).replace("jd", "jd "))
    return next((_SCALES[word] for word in found if word in _SCALES), "")
