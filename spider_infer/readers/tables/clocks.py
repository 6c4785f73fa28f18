"""What a table says of its times: where they were taken, and in which scale."""

import re
from typing import NamedTuple

from astropy.table import Table

from spider_infer.readers.tables import time_origin, time_stamp
from spider_infer.readers.tables.columns import description, unit
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.titles import bare, normalise, stem, title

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
#: Such as TIMESYS or TIME_REFERENCE_FRAME.
_CLOCK_KEYWORD = re.compile(
    r"trefpos|times?|clock|\w*frame|(time|jd|date)(sys|ref|frame|scale|stand|type|form|fmt)\w*"
)
#: Words that only look like a clock: a denial, "et al.", and EpochMJD, which is no HMJD.
_NO_CLOCK = re.compile(r"\b(not?|non|without|before)\b[^.;,()]*|\bet al|epoch")
#: A remark that says what the times are, as opposed to one that mentions a clock.
_OF_TIMES = re.compile(
    r"(?i)\b(time(stamp)?s?|dates?|jds?)\b( \w+){0,3}? (are|is|in)\b|jd\S{0,6} ?(-|–|minus) ?24"
)
_OF_ANOTHER = re.compile(
    r"(?i)ephem|uncorr|\b(t_?0|tasc|epoch|period|phases?|should|must|can|needs?|to be|not?|yet)\b"
)
_JD, _MJD = re.compile(r"(?i)(?<![a-z])([bhr]?jd|julian)"), re.compile(r"(?i)mjd|modif")
_GPS = re.compile(r"(?i)(?<![a-z])gps(?![a-z])")
_ZONE = re.compile(r"(?i)(?<![a-z])(local|lt|[cemp][sd]t|ces?t|[bijk]st)(?![a-z])")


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
    #: The time zone that they are said to be in, unless that is Greenwich's.
    zone: str = ""


def describe(system: TimeSystem) -> str:
    place, scale = CLOCKS[system]
    return f"{scale.upper()} at the observer" if place == "observer" else f"{place} {scale.upper()}"


def stated(table: Table, column: str) -> Clock:
    """From the title, as in BJD_TDB; what that leaves open, from all else that the file says."""
    words = {normalise(key): str(said) for key, said in about(table).keywords.items()}
    keys = (bare(column), f"column{bare(column)}", f"column{table.colnames.index(column) + 1}")
    said_of_it = " ".join([description(table, column), *(words.get(key, "") for key in keys)])
    general = [said for key, said in words.items() if _CLOCK_KEYWORD.fullmatch(key)]
    general += [key[:3].upper() for key in words if re.fullmatch("[bh]jdrefi?", key)]
    remarks = [
        sentence for line in about(table).remarks for sentence in re.split(r"\. |;", line[:1000])
    ]
    of_times = [remark for remark in remarks if _describes(remark, table, column)]
    remarks += [said for key, said in words.items() if not re.search(r"\d$|^column", key)]
    sources = {"its title": f"{title(column)} {unit(table, column)}", "its description": said_of_it}
    # The keywords describe the column TIME, and say nothing of a title such as JD_UTC.
    if is_open := bare(column) in time_origin.FITS_TIMES or not _scale(title(column)):
        sources |= {"the keywords": "; ".join(general), "the comments": "; ".join(of_times)}
    place, scale, origin, doubt = _first_stated(sources, bare(column) in time_origin.FITS_TIMES)
    mentioned = set(map(_place, remarks)) - {"", "observer", place}
    if place in ("", "observer") and scale in ("tdb", "tcb"):
        doubt = f"times in {scale.upper()} are often barycentric already"
    elif mentioned and is_open and (not place or origin == "the comments"):
        doubt = f"the comments speak of {min(mentioned)} times, but the column does not"
    of_scale = f"{sources['its title']} {words.get('timesys')} {of_times}"
    if not scale and _GPS.search(of_scale):
        doubt = "GPS time runs up to 18 s ahead of UTC"
    kinds = (said for said in sources.values() if _MJD.search(said) or _JD.search(said))
    days_per_unit = time_origin.days_per_unit(table, column)
    return Clock(
        system=system_of(place, scale),
        offset=time_origin.offset(table, column, days_per_unit, said_of_it, [*general, *of_times]),
        days_per_unit=days_per_unit,
        origin=origin,
        doubt=doubt,
        zone="" if scale else time_zone(of_scale),
        is_jd=not _MJD.search(next(kinds, "MJD")),
        to_middle=time_stamp.to_middle(table, column, "; ".join([said_of_it, *of_times])),
    )


def time_zone(words: str) -> str:
    return found[0] if (found := _ZONE.search(words)) else ""


def _first_stated(sources: dict[str, str], follows_keywords: bool) -> tuple[str, str, str, str]:
    """The place, the scale, the source that told them, and how another contradicts it."""
    place = scale = origin = doubt = ""
    for source, said in sources.items():
        if place and _place(said) not in ("", place):
            doubt = f"the times are {place} by {origin}, but {_place(said)} by {source}"
        elif source.startswith("its") or follows_keywords or not place:
            is_news = (_place(said) and not place) or (_scale(said) and not origin)
            origin = source if is_news else origin
            place, scale = place or _place(said), scale or _scale(said)
            if {"heliocentric", "barycentric"} <= {*_places(said)}:
                doubt = f"the times may be heliocentric or barycentric by {source}"
    return place, scale, origin, doubt


def _describes(remark: str, table: Table, column: str) -> bool:
    """Whether it says what the times are, and those of no other column."""
    if not _OF_TIMES.search(remark) or _OF_ANOTHER.search(remark):
        return False
    place = _place(remark)
    others = [c for c in table.colnames if place and c != column and _place(title(c)) == place]
    return not any("jd" in bare(column) or stem(other) in remark for other in others)


def system_of(place: str, scale: str) -> TimeSystem | None:
    """Each may be any words that tell it."""
    place, scale = _place(place), _scale(scale)
    there = {s: system for system, (p, s) in CLOCKS.items() if p == (place or "observer")}
    twin = {"tt": "tdb", "tdb": "tt"}.get(scale, "")  # They differ by under 2 ms.
    return there.get(scale) or there.get(twin) or (next(iter(there.values())) if place else None)


def _place(words: str) -> str:
    return next(iter(_places(words)), "")


def _places(words: str) -> list[str]:
    words = _NO_CLOCK.sub("", words.lower())
    return [place for place, pattern in _PLACES.items() if pattern.search(words)]


def _scale(words: str) -> str:
    found = re.findall(r"[a-z]+", _NO_CLOCK.sub("", words.lower()).replace("jd", "jd "))
    return next((_SCALES[word] for word in found if word in _SCALES), "")
