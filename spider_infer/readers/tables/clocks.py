"""What a table says of its times: where they were taken, in which scale, and from which zero."""

import re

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
}
_SCALES = {
    **{scale: scale for scale in ("utc", "tai", "tt", "tdb", "tcb")},
    **{"ut": "utc", "gmt": "utc", "tdt": "tt", "et": "tt", "iat": "tai"},
}
_DAYS = {"s": 1 / 86400, "sec": 1 / 86400, "seconds": 1 / 86400, "min": 1 / 1440, "h": 1 / 24}


def describe(system: TimeSystem) -> str:
    place, scale = CLOCKS[system]
    return f"{scale.upper()} at the observer" if place == "observer" else f"{place} {scale.upper()}"


def stated_system(table: Table, column: Column) -> TimeSystem | None:
    """From the title, as in BJD_TDB, and what that leaves open from the keywords."""
    keywords = " ".join(str(table.keywords.get(k, "")) for k in ("TIMESYS", "TREFPOS", "TIMEREF"))
    if any(name in table.keywords for name in ("BJDREF", "BJDREFI")):
        keywords += " BJD"
    own = f"{column.title} {column.unit} {column.clock}".lower()
    # The keywords describe the column TIME, and are only defaults for a title such as JD_UTC.
    has_own_say = normalise(column.name) != "time" and _scale(column.title.lower())
    said = own if has_own_say else f"{own} {keywords.lower()}"
    place = _place(own) or _place(said)
    scale = _scale(own) or (None if _place(own) else _scale(said))
    if place is None and scale is None:
        return None
    there = {s: system for system, (p, s) in CLOCKS.items() if p == (place or "observer")}
    # TT and TDB differ by under 2 ms.
    twin = {"tt": "tdb", "tdb": "tt"}.get(scale or "", "")
    return there.get(scale or "") or there.get(twin) or next(iter(there.values()))


def stated_offset(table: Table, column: Column) -> float:
    """Days to add to reach a JD or an MJD, from a title such as HJD-2450000 or from keywords."""
    label = f"{column.title} {column.unit}".lower().replace("–", "-")
    if subtracted := re.search(r"-\s*(2,?4\d\d,?\d{3}(?:\.\d+)?|[45]\d{4}(?:\.\d+)?)\b", label):
        return float(subtracted[1].replace(",", ""))
    if zero := next((zero for name, zero in MISSION_ZEROS.items() if name in label), None):
        return zero
    if normalise(column.name) != "time" or "mjd" in label:
        return 0.0
    shift = table.number("TIMEZERO") or table.number("TIMEOFFS") or 0.0
    for name in ("BJDREF", "MJDREF", "JDREF"):
        whole, fraction = table.number(f"{name}I"), table.number(f"{name}F") or 0.0
        if zero := table.number(name) if whole is None else whole + fraction:
            return zero + shift * days_per_unit(table, column)
    return 0.0


def days_per_unit(table: Table, column: Column) -> float:
    unit = column.unit
    if not unit and normalise(column.name) == "time":
        unit = str(table.keywords.get("TIMEUNIT", ""))
    return _DAYS.get(unit.strip().lower(), 1.0)


def doubt(table: Table, column: Column, system: TimeSystem | None, offset: float) -> str:
    """Why times taken as the observer's may be corrected already, or nothing."""
    if system in ("tdb", "tcb"):
        return f"times in {system.upper()} are often barycentric already"
    if system is None and offset:
        return "the times have an offset and no stated system"
    if system is None and (place := _place(" ".join(table.preamble[:-1]).lower())):
        return f"the comments speak of {place} times, but {column.title or 'the column'} does not"
    return ""


def _place(words: str) -> str | None:
    words = re.sub(r"epoch", "", words)  # EpochMJD is no HMJD.
    return next((place for place, pattern in _PLACES.items() if pattern.search(words)), None)


def _scale(words: str) -> str | None:
    found = re.findall(r"[a-z]+", words.replace("jd", "jd "))
    return next((_SCALES[word] for word in found if word in _SCALES), None)
