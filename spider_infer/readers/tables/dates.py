"""Days of the calendar and times of day, as people and spreadsheets spell them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.physics.constants import DAY
from spider_infer.readers.quantities import SECONDS
from spider_infer.readers.tables import columns
from spider_infer.readers.tables.cells import DATE, as_words, is_date, is_missing
from spider_infer.readers.tables.titles import bare

_MJD_ZERO = datetime(1858, 11, 17)
_ORDERS = (
    *("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d"),
    *("%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%d-%b-%y"),
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?!\d)")
_CLOCK = re.compile(
    r"(?i)(\d\d?)[:h](\d\d?)(?:[:m](\d\d?(?:[.,]\d*)?)s?)?\s?([ap]m)?\s?(?:Z|UTC?|([+-])(\d\d):?(\d\d)?)?"
)
_HOUR_TITLE = re.compile(
    r"(obs|start|mid)?(utc?|gmt|time(ofday)?|h|hrs?|hours?)(time)?(obs|start|mid)?(utc?|h|hrs?|hours?)?"
    r"|(utc?)?dec(imal)?(utc?|hrs?|hours?)|utc?dec(imal)?|(utc?|time)?(s|secs?|seconds?)(ofday|utc?)?"
)
_NOT_HOURS = re.compile(
    r"(?i)^(raj?|de[cj]?(?!_?h)|decj|ha|[lg]?m?st)(?![a-z])|angle|sider|exp|alpha|delta"
)
_AMBIGUOUS = "is ambiguous, since day and month could be swapped. Write it as 2020-01-31T12:00"


def today() -> int:
    """As an MJD."""
    return (datetime.now(UTC).date() - _MJD_ZERO.date()).days


def holds_calendar_dates(table: Table, column: str) -> bool:
    first = columns.first_words(table, column)[:20]
    return any(_stamps(first) if "date" in bare(column) else map(is_date, first))


def _stamps(words: Iterable[str]) -> Iterator[re.Match[str] | None]:
    return (DATE.fullmatch(w) or DATE.fullmatch(_COMPACT.sub(r"\1-\2-\3", w)) for w in words)


def is_whole_days(table: Table, column: str) -> bool:
    """Whether it tells the day, and not the time within it. Julian dates start days at noon."""
    if holds_calendar_dates(table, column):
        stamps = filter(None, _stamps(columns.first_words(table, column)))
        return not any(re.search("[1-9]", stamp["rest"] or "") for stamp in stamps)
    days = columns.first_numbers(table, column)
    return not (days % 1).any() or bool(len(days) > 3 and np.all((days > 2e6) & (days % 1 == 0.5)))


def time_of_day(table: Table) -> str | None:
    """The column that holds it, as 06:30:00 or as decimal hours."""
    free: list[str] = [column for column in table.colnames if not _NOT_HOURS.search(column)]
    titled = [column for column in free if _HOUR_TITLE.fullmatch(bare(column))]
    clocks = [c for c in (*titled, *free) if _CLOCK.fullmatch(columns.first_word(table, c))]
    for column in [] if clocks else titled:
        hours = (
            columns.first_numbers(table, column) * (_seconds_per_unit(table, column) or 3600) / 3600
        )
        are_hours = (
            len(hours) and hours.min() >= 0 and hours.max() < 36 and column not in ("H", "s", "S")
        )
        if are_hours and any(_tells_day(table, other) for other in free):
            return column
    return next(iter(clocks), None)


def hours_beside(table: Table, column: str) -> str | None:
    """The column of the time of day, if this one lacks it."""
    return time_of_day(table) if is_whole_days(table, column) else None


def _tells_day(table: Table, column: str) -> bool:
    if not re.search("jd|date|day|night", bare(column)):
        return False
    return holds_calendar_dates(table, column) or bool(
        np.any(columns.first_numbers(table, column) > 1e4)
    )


def days_of(table: Table, column: str) -> Array:
    """The share of the day at each time of day."""
    if _CLOCK.fullmatch(columns.first_word(table, column)):
        words = columns.labels(table, column)
        shares = np.array([_share_of_day(word) for word in words.names])[words.codes]
        _require_read(table, column, shares, "is no time of day, such as 06:30:00")
        return np.asarray(shares)
    numbers, seconds = columns.numbers(table, column), _seconds_per_unit(table, column)
    if not seconds and not (numbers > 1).any():
        cause = "may be hours or a share of the day. Put (h) or (d) in the title"
        raise columns.cell_error(table, column, 0, cause)
    return numbers * (seconds or 3600.0) / DAY


def _seconds_per_unit(table: Table, column: str) -> float | None:
    """Of a time of day, by its unit or its title."""
    unit = columns.unit(table, column).lower()
    if unit in SECONDS:
        return SECONDS[unit]
    if re.search("sec|(ut|utc|time)s$", bare(column)):
        return 1.0
    return 3600.0 if "h" in bare(column) + unit else None


def calendar_mjd(table: Table, column: str) -> Array:
    days, codes, shares = dict[str, int](), [], []
    for stamp in _stamps(as_words(columns.cells(table, column))):
        codes.append(days.setdefault(stamp["day"], len(days)) if stamp else -1)
        shares.append(_share_of_day(stamp["rest"] or ".0") if stamp else np.nan)
    readings = [{day: _day(day, order) for day in days} for order in _ORDERS]
    counts = [sum(map(np.isfinite, reading.values())) for reading in readings]
    best = [reading for reading, n in zip(readings, counts, strict=True) if n == max(counts)]
    if max(counts) == len(days) and any(reading != best[0] for reading in best):
        raise columns.cell_error(table, column, 0, _AMBIGUOUS)
    found = np.array([*best[0].values(), np.nan])[codes] + shares
    _require_read(table, column, found, "is no date like the others. Write it as 2020-01-31T12:00")
    return np.asarray(found)


def _day(spelled: str, order: str) -> float:
    fields = (
        field[:3] if field.isalpha() else field for field in re.findall(r"\d+|[^\W\d]+", spelled)
    )
    with suppress(ValueError):
        if (day := datetime.strptime("-".join(fields), order)).year > 1000:
            return (day - _MJD_ZERO).days
    return np.nan


def _share_of_day(spelled: str) -> float:
    """In UTC. It is a decimal of the day, or a time on the clock."""
    if spelled[:1] == "." and spelled[1:].isdecimal():
        return float(spelled)
    if not (clock := _CLOCK.fullmatch(spelled.lstrip("T, "))):
        return np.nan
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups("0")
    hour = int(hours) if half == "0" else int(hours) % 12 + 12 * (half.lower() == "pm")
    zone = (60 * int(zone_hours) + int(zone_minutes)) * (-1 if sign == "-" else 1)
    return (3600 * hour + 60 * (int(minutes) - zone) + float(seconds.replace(",", "."))) / DAY


def _require_read(table: Table, column: str, days: Array, cause: str) -> None:
    if (unread := np.isnan(days)).any():
        words = columns.labels(table, column)
        unread &= ~words.among(["nat", *filter(is_missing, words.names)])
        if unread.any():
            raise columns.cell_error(table, column, int(unread.argmax()), cause)
