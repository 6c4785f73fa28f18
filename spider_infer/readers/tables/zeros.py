"""What the numbers of a time column count: in which unit, from which zero, and to which instant."""

import re

import numpy as np

from spider_infer.arrays import Array
from spider_infer.physics.constants import DAY
from spider_infer.readers.quantities import SECONDS
from spider_infer.readers.tables.table import Column, Table

#: The columns that keywords such as MJDREF describe.
FITS_TIMES = ("time", "met")
JD_OF_MJD_ZERO = 2400000.5
#: The years 1886 to 2132. Anything else is a time with an unstated offset or another unit.
PLAUSIBLE_MJD = (10_000.0, 100_000.0)
#: The zeros of TESS's and Kepler's barycentric dates.
MISSION_ZEROS = {"btjd": 2457000.0, "bkjd": 2454833.0}
#: A number that follows a sign, or a round Julian date.
_SUBTRACTED = re.compile(
    r"(?:[-+]|minus|\b(?=2[, ]?4\d\d[, ]?000(?!\.\d\d)))\s*"
    r"((2[, ]?4\d\d[, ]?\d{3}|[45]\d{4})(\.\d+)?)\b"
)
_ZERO_KEYWORD = re.compile(r"(?i)([bhm]*jd|time|t)_?(zero|offs(et)?)")
#: The share of an exposure from a time to its middle.
_MARKS = {0.5: "start|beg", -0.5: "end(?![a-z])|stop"}


def offset(table: Table, column: Column, description: str, of_file: list[str]) -> float:
    """Days to add. What is said of the whole file counts only if it makes dates of the numbers."""
    title = f"{column.title} {column.unit}"
    if (own := _in_words(title) or _in_words(description)) or "mjd" in title.lower():
        return own
    per_unit = days_per_unit(table, column)
    days, reference = table.glance(column) * per_unit, _in_keywords(table, per_unit)
    # Another column that holds dates already does not count from MJDREF.
    is_apart = column.key not in FITS_TIMES and _are_dates(days) and reference < JD_OF_MJD_ZERO / 2
    zeros = [0.0 if is_apart else reference, *map(_in_words, of_file)]
    return next((zero for zero in zeros if zero and _are_dates(days + zero)), 0.0)


def days_per_unit(table: Table, column: Column) -> float:
    """FITS counts from MJDREF in seconds unless it names a unit, but people often mean days."""
    by_keyword = str(table.keywords.get("TIMEUNIT", "")) * (column.key in FITS_TIMES)
    if unit := (column.unit or by_keyword).lower():
        return SECONDS.get(unit.strip(), DAY) / DAY
    if column.key not in FITS_TIMES or not table.keywords.keys() & {"MJDREF", "MJDREFI"}:
        return 1.0
    steps = np.diff(np.unique(table.glance(column)))
    return 1 / DAY if len(steps) and steps.min() >= 0.99 and np.median(steps) > 4 else 1.0


def _are_dates(days: Array) -> bool:
    mjd = np.where(days > JD_OF_MJD_ZERO / 2, days - JD_OF_MJD_ZERO, days)
    return bool(len(mjd) and PLAUSIBLE_MJD[0] < np.median(mjd) < PLAUSIBLE_MJD[1])


def to_middle(table: Table, column: Column, description: str) -> float:
    for share, mark in _MARKS.items():
        described = rf"(?i)\b({mark})\w* of (the |each )?(exp|integ)|exposure ({mark})"
        if re.search(mark, column.key) or re.search(described, description):
            return share
    position = table.number("TIMEPIXR") if column.key == "time" else None
    return 0.0 if position is None else 0.5 - position


def _in_words(words: str) -> float:
    words = words.lower().replace("–", "-")
    if subtracted := _SUBTRACTED.search(re.sub(r"(24[\d,.]{5,12}) ?\+", r"+\1", words)):
        return float(re.sub("[, ]", "", subtracted[1]))
    return next((zero for name, zero in MISSION_ZEROS.items() if name in words), 0.0)


def _in_keywords(table: Table, per_unit: float) -> float:
    """FITS gives it whole, or in two parts."""
    shifts = map(table.number, filter(_ZERO_KEYWORD.fullmatch, table.keywords))
    shift = next(filter(None, shifts), 0.0) * per_unit
    for name in ("BJDREF", "MJDREF", "JDREF"):
        whole, fraction = table.number(f"{name}I"), table.number(f"{name}F") or 0.0
        if zero := table.number(name) if whole is None else whole + fraction:
            return zero + shift
    return shift
