"""Times as written, read as MJDs on the file's own clock."""

import re
from datetime import UTC, datetime
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.readers.tables import dates
from spider_infer.readers.tables.clocks import Clock, system_of, time_zone
from spider_infer.readers.tables.columns import (
    cell_error,
    first_word,
    first_words,
    is_text,
    labels,
    numbers,
    unit,
)
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import UnreadableError
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.time_origin import JD_OF_MJD_ZERO, MISSION_ZEROS, PLAUSIBLE_MJD
from spider_infer.readers.tables.titles import bare

#: Spreadsheets count days from this MJD. Their dates of 1982 to 2036 look like MJDs before 1995.
_SERIAL_ZERO, _SERIALS = 15018, (30_000, 50_000)
_CLOCK_NAME = re.compile(r"(?i)[bh]?m?jd[ _(-]{0,2}(utc?|tdb|tt|tai)?\)?|utc|tdb|")
FOLDED = "the curve is folded, and a fit needs the time of each row. Give the unfolded curve"


def read_mjd(table: Table, column: str, clock: Clock) -> Array:
    """MJD in the file's own time system, from MJDs, JDs or dates. NaN where it is neither."""
    if dates.holds_calendar_dates(table, column):
        mjd = dates.calendar_mjd(table, column) + clock.offset
    else:
        mjd = _counted_days(table, column, clock)
    hours = dates.hours_beside(table, column)
    if clock.origin != "time_system" and (zone := clock.zone or time_zone(hours or "")):
        cause = (
            f"{about(table).source}: its times are in '{zone}' time, which may be hours from UTC."
        )
        advice = 'Set time_system = "utc", and time_offset to the days that they lag behind it.'
        raise UnreadableError(cause, [], advice)
    if hours:
        if (is_late := (mjd % 1 == 0.5) & (clock.origin != "time_system")).any():
            cause = "is not at midnight, so the time of day beside it is ambiguous. Give MJDs"
            raise cell_error(table, column, int(is_late.argmax()), cause)
        mjd += dates.days_of(table, hours)
    return mjd


def _counted_days(table: Table, column: str, clock: Clock) -> Array:
    offset, mjd = clock.offset, numbers(table, column)
    if not (offset or clock.is_jd or "jd" in bare(column)):
        _require_days(table, column, mjd)
    mjd *= clock.days_per_unit
    if offset > JD_OF_MJD_ZERO / 2 and (mjd > JD_OF_MJD_ZERO).all(where=np.isfinite(mjd)):
        offset = 0.0  # Whole JDs, under a title or keywords that were left from offset ones.
    is_jd = mjd > JD_OF_MJD_ZERO / 2 - offset
    mjd += np.where(is_jd, offset - JD_OF_MJD_ZERO, offset)
    finite = np.isfinite(mjd)
    plausible = (mjd > PLAUSIBLE_MJD[0]) & (mjd < PLAUSIBLE_MJD[1])
    if plausible.sum() * 2 < finite.sum():
        if not offset and np.all(np.abs(mjd[finite] - 0.5) <= 1.5):
            raise cell_error(table, column, int(finite.argmax()), f"looks like a phase: {FOLDED}")
        cause = "is neither an MJD nor a JD"
        cause = f"plus {offset:.10g} days {cause}" if offset else cause
        refusal = cell_error(table, column, row := int((finite & ~plausible).argmax()), cause)
        remedies = _usual_zeros(mjd[row] - offset, clock)
        raise UnreadableError(str(refusal), remedies, "Set time_offset to what was subtracted.")
    # JD − 2400000 looks like an MJD but is half a day off, which ruins an orbital phase.
    if clock.is_jd and finite.any() and not (is_jd.any() or offset):
        refusal = cell_error(table, column, int(finite.argmax()), "is too small for a JD")
        advice = "Set time_offset to what was subtracted: 2400000, or 2400000.5 for an MJD."
        raise UnreadableError(str(refusal), [], advice)
    mjd[~plausible] = np.nan
    return mjd


def _require_days(table: Table, column: str, times: Array) -> None:
    """Of numbers that nothing calls Julian dates: they may be years, or a spreadsheet's days."""
    known = np.flatnonzero(np.isfinite(times))
    first, last = (times[known].min(), times[known].max()) if len(known) else (0, 0)
    is_in_years = re.search("year|yr", bare(column) + unit(table, column))
    if (
        first > 1850
        and last < datetime.now(UTC).year + 1
        and (is_in_years or not unit(table, column))
    ):
        cause = (
            "looks like a decimal year, and years are counted in ways that differ by hours. Give "
            "the times as MJDs or dates"
        )
        if not is_in_years:
            cause += ". If they are days, set time_offset to what was subtracted (TESS: 2457000)"
        raise cell_error(table, column, known[0], cause)
    if first > _SERIALS[0] and last < _SERIALS[1] and "date" in bare(column):
        refusal = cell_error(table, column, known[0], "may be a spreadsheet's number for a date")
        advice = f"If so, set time_offset = {_SERIAL_ZERO}. If it is an MJD, title it so."
        raise UnreadableError(str(refusal), [], advice)


def _usual_zeros(days: float, clock: Clock) -> list[dict[str, Any]]:
    """Those that would put this time in the past, and for a mission's, within its life."""
    found: list[dict[str, Any]] = [
        {"time_offset": int(MISSION_ZEROS[name]), "time_system": "barycentric"}
        for name, (first, last) in {"btjd": (1325, np.inf), "bkjd": (120, 3600)}.items()
        if first < days < last and clock.system in (None, "barycentric")
    ]
    found += [{"time_offset": zero} for zero in (2450000, 2460000) if days > 0]
    return [keys for keys in found if keys["time_offset"] + days < dates.today() + JD_OF_MJD_ZERO]


def row_clocks(table: Table) -> Labels:
    """A compilation may name each row's clock, as BJD or HJD. Gives the systems, or "" for none."""
    for column in table.colnames:
        if not (is_text(table, column) and _CLOCK_NAME.fullmatch(first_word(table, column))):
            continue
        if any(first := first_words(table, column)[:20]) and all(map(_CLOCK_NAME.fullmatch, first)):
            named = labels(table, column)
            if (odd := ~named.among(filter(_CLOCK_NAME.fullmatch, named.names))).any():
                cause = "is no clock, such as BJD or JD_UTC"
                raise cell_error(table, column, int(odd.argmax()), cause)
            return named.renamed(system_of(word, word) or "" for word in named.names)
    return Labels.constant("", len(table))
