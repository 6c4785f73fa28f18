"""What the numbers of a time column count: in which unit, and from which date."""

import re

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.physics.constants import DAY, YEAR
from spider_infer.readers.quantities import SECONDS
from spider_infer.readers.tables.columns import first_numbers, numbers, unit
from spider_infer.readers.tables.dates import today
from spider_infer.readers.tables.provenance import about, keyword, keyword_number, refusal
from spider_infer.readers.tables.titles import bare, shown, title

#: The columns that keywords such as MJDREF describe.
FITS_TIMES = ("time", "met")
JD_OF_MJD_ZERO = 2400000.5
#: The years 1886 to 2132. Anything else is a time with an unstated offset or another unit.
PLAUSIBLE_MJD = (10_000.0, 100_000.0)
#: The zeros of TESS's and Kepler's barycentric dates.
MISSION_ZEROS = {"btjd": 2457000.0, "bkjd": 2454833.0}
#: In seconds. No light curve is shorter.
_SHORTEST_RUN = 600
#: A number that follows a sign, or a round Julian date.
_SUBTRACTED = re.compile(
    r"(?:[-+]|minus|(?<=jd)_|\b(?=2[, ]?4\d\d[, ]?000(?!\.\d\d)))\s*"
    r"((2[, ]?4\d\d[, ]?\d{3}|[4-7]\d[, ]?\d{3})(\.\d+)?|2\.4\d*e\+?0?6)\b"
)
_ZERO_KEYWORD = re.compile(r"(?i)([bhm]*jd|time|t)_?(zero|offs(et)?)")


def offset(table: Table, column: str, per_unit: float, said: str, of_file: list[str]) -> float:
    """Days to add. What is said of the whole file counts only if it makes dates of the numbers."""
    heading = f"{title(column)} {unit(table, column)}"
    if (own := _in_words(heading) or _in_words(said)) or "mjd" in heading.lower():
        return own
    days, reference = first_numbers(table, column) * per_unit, _in_keywords(table, per_unit)
    # Another column that holds dates already does not count from MJDREF.
    is_apart = (
        bare(column) not in FITS_TIMES and _are_dates(days) and reference < JD_OF_MJD_ZERO / 2
    )
    zeros = [0.0 if is_apart else reference, *map(_in_words, of_file)]
    return next((zero for zero in zeros if zero and _are_dates(days + zero)), 0.0)


def days_per_unit(table: Table, column: str) -> float:
    """FITS counts from MJDREF in seconds unless it names a unit, but people often mean days."""
    counts_from_keywords = bare(column) in FITS_TIMES
    by_keyword = str(keyword(table, "TIMEUNIT") or "") if counts_from_keywords else ""
    if stated := (unit(table, column) or by_keyword).lower():
        return SECONDS.get(stated.strip(), DAY) / DAY
    if not counts_from_keywords or (zero := keyword_number(table, "MJDREF", "MJDREFI")) is None:
        return 1.0
    times = numbers(table, column)
    times, latest = np.unique(times[np.isfinite(times)]), today() + YEAR / DAY
    steps, mjd = np.diff(times), times % 2_400_000
    if not len(steps) or (_are_dates(times) and zero <= mjd[0] and mjd[-1] < latest):
        return 1.0  # Whole dates, beside a keyword that was left over.
    could_be_seconds = steps.min() >= 0.99 and np.median(steps) > 4
    if zero + times[-1] > latest or (could_be_seconds and np.allclose(steps, steps.round())):
        return 1 / DAY
    if not could_be_seconds or np.ptp(times) < _SHORTEST_RUN:
        return 1.0
    cause = "may count seconds or days from MJDREF. Give it a unit, or add the keyword TIMEUNIT"
    raise refusal(table, f"{shown(column)} {cause}")


def _are_dates(days: Array) -> bool:
    mjd = np.where(days > JD_OF_MJD_ZERO / 2, days - JD_OF_MJD_ZERO, days)
    return bool(len(mjd) and PLAUSIBLE_MJD[0] < np.median(mjd) < PLAUSIBLE_MJD[1])


def _in_words(words: str) -> float:
    words = words.lower().replace("–", "-")
    if subtracted := _SUBTRACTED.search(re.sub(r"(24[\d,.]{5,12}) ?\+", r"+\1", words)):
        return float(re.sub("[, ]", "", subtracted[1]))
    return next((zero for name, zero in MISSION_ZEROS.items() if name in words), 0.0)


def _in_keywords(table: Table, per_unit: float) -> float:
    """FITS gives it whole, or in two parts."""
    shifts = (
        keyword_number(table, key) for key in about(table).keywords if _ZERO_KEYWORD.fullmatch(key)
    )
    shift = next(filter(None, shifts), 0.0) * per_unit
    for name in ("BJDREF", "HJDREF", "MJDREF", "JDREF"):
        whole, fraction = (
            keyword_number(table, f"{name}I"),
            keyword_number(table, f"{name}F") or 0.0,
        )
        if zero := keyword_number(table, name) if whole is None else whole + fraction:
            return zero + shift
    return shift
