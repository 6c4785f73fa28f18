"""Times as written, brought to MJD in barycentric TDB without a network."""

import re
import warnings
from datetime import UTC, datetime, timedelta
from typing import Any, cast

import numpy as np

from spider_infer.arrays import Array
from spider_infer.readers.position import Position
from spider_infer.readers.tables import cells
from spider_infer.readers.tables.clocks import CLOCKS, Clock, system_of
from spider_infer.readers.tables.layout import UnreadableError
from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.table import Column, Labels, Table
from spider_infer.readers.tables.zeros import JD_OF_MJD_ZERO, MISSION_ZEROS, PLAUSIBLE_MJD

_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
#: Straight lines between nodes this close follow the Earth to a millisecond of light.
_NODE_DAYS = 0.25
_CLOCK_NAME = re.compile(r"(?i)[bh]?m?jd[ _(-]{0,2}(utc?|tdb|tt|tai)?\)?|utc|tdb|")
FOLDED = "the curve is folded, and a fit needs the time of each row. Give the unfolded curve"


def read_mjd(table: Table, column: Column, clock: Clock) -> Array:
    """MJD in the file's own time system, from MJDs, JDs or ISO dates. NaN where it is neither."""
    offset = clock.offset
    if column.is_text and any(map(cells.is_date, column.first_words[:20])):
        mjd = np.empty(table.rows)
        for rows, piece in column.pieces():
            mjd[rows] = [_date(table, column, *cell) for cell in enumerate(piece, rows.start)]
        return mjd + offset
    mjd = table.numbers(column)
    mjd *= clock.days_per_unit
    if offset > JD_OF_MJD_ZERO / 2 and (mjd > JD_OF_MJD_ZERO).all(where=np.isfinite(mjd)):
        offset = 0.0  # Whole JDs, under a title or keywords that were left from offset ones.
    is_jd = mjd > JD_OF_MJD_ZERO / 2 - offset
    mjd += np.where(is_jd, offset - JD_OF_MJD_ZERO, offset)
    finite = np.isfinite(mjd)
    plausible = (mjd > PLAUSIBLE_MJD[0]) & (mjd < PLAUSIBLE_MJD[1])
    if plausible.sum() * 2 < finite.sum():
        if not offset and np.all(np.abs(mjd[finite] - 0.5) <= 1.5):
            raise table.error(column, int(finite.argmax()), f"looks like a phase: {FOLDED}")
        cause = f"plus {offset:.10g} days " * bool(offset) + "is neither an MJD nor a JD"
        refusal = table.error(column, row := int((finite & ~plausible).argmax()), cause)
        remedies = _usual_zeros(mjd[row] - offset, clock)
        raise UnreadableError(str(refusal), remedies, "Set time_offset to what was subtracted.")
    # JD − 2400000 looks like an MJD but is half a day off, which ruins an orbital phase.
    if clock.is_jd and finite.any() and not (is_jd.any() or offset):
        refusal = table.error(column, int(finite.argmax()), "is too small for a JD")
        advice = "Set time_offset to what was subtracted: 2400000, or 2400000.5 for an MJD."
        raise UnreadableError(str(refusal), [], advice)
    mjd[~plausible] = np.nan
    return mjd


def _usual_zeros(days: float, clock: Clock) -> list[dict[str, Any]]:
    """Those that would put this time in the past, and for a mission's, within its life."""
    today = (datetime.now(UTC) - _MJD_ZERO).days + JD_OF_MJD_ZERO
    found: list[dict[str, Any]] = [
        {"time_offset": int(MISSION_ZEROS[name]), "time_system": "barycentric"}
        for name, (first, last) in {"btjd": (1325, np.inf), "bkjd": (120, 3600)}.items()
        if first < days < last and clock.system in (None, "barycentric")
    ]
    found += [{"time_offset": zero} for zero in (2450000, 2460000) if days > 0]
    return [keys for keys in found if keys["time_offset"] + days < today]


def _date(table: Table, column: Column, row: int, cell: str) -> float:
    text = cell.strip().removesuffix("UTC").strip()
    if not text or text.lower() in ("nan", "nat"):
        return np.nan
    text = re.sub(r"^(\d{4})/(\d\d)/(\d\d)", r"\1-\2-\3", text)
    fraction = re.fullmatch(r"(\d{4}-\d\d-\d\d)(\.\d+)", text)
    try:
        moment = datetime.fromisoformat(fraction[1] if fraction else text)
    except ValueError:
        cause = "is not an ISO date, so day and month are ambiguous. Write it as 2020-01-31T12:00"
        raise table.error(column, row, cause) from None
    elapsed = moment.replace(tzinfo=moment.tzinfo or UTC) - _MJD_ZERO
    return elapsed / timedelta(days=1) + (float(fraction[2]) if fraction else 0.0)


def row_clocks(table: Table) -> Labels:
    """A compilation may name each row's clock, as BJD or HJD. Gives the systems, or "" for none."""
    for column in table.columns:
        if any(first := column.first_words[:20]) and all(map(_CLOCK_NAME.fullmatch, first)):
            named = table.labels(column)
            if (odd := ~named.among(filter(_CLOCK_NAME.fullmatch, named.names))).any():
                raise table.error(column, int(odd.argmax()), "is no clock, such as BJD or JD_UTC")
            return named.renamed(system_of(word, word) or "" for word in named.names)
    return Labels.constant("", table.rows)


def barycentred(mjd: Array, systems: Labels, position: Position | None) -> Array:
    """In place, each row from its own system."""
    for code, system in enumerate(cast(list[TimeSystem], systems.names)):
        if (rows := systems.codes == code).any():
            mjd[rows] = to_barycentric(mjd[rows], system, position)
    return mjd


def to_barycentric(mjd: Array, system: TimeSystem, position: Position | None) -> Array:
    """Without a position only the clock is converted, and the light travel time is left out."""
    if system == "barycentric":
        return mjd
    from astropy.time import Time
    from astropy.utils import iers

    place, scale = CLOCKS[system]
    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        # ERFA calls any year past its table of leap seconds dubious.
        warnings.catch_warnings(action="ignore"),
    ):
        # A UTC date spreads a leap second over its day, so straight lines follow that too.
        cell = np.unique(np.floor(mjd / _NODE_DAYS))
        nodes = np.union1d(cell, cell + 1) * _NODE_DAYS
        tdb = Time(nodes, format="mjd", scale=scale).tdb
        correction = tdb.mjd - nodes
        if position is not None and place != "barycentric":
            from astropy.coordinates import get_body_barycentric

            body = "sun" if place == "heliocentric" else "earth"
            where = get_body_barycentric(body, tdb, ephemeris="builtin")
            correction += direction(position) @ where.xyz.to_value("lyr") * 365.25
        return np.asarray(mjd + np.interp(mjd, nodes, correction))


def direction(position: Position) -> Array:
    """The unit vector to a pulsar, in the ICRS."""
    from astropy.coordinates import SkyCoord

    frame = "barycentricmeanecliptic" if position.ecliptic else "icrs"
    source = SkyCoord(position.longitude, position.latitude, unit="deg", frame=frame)
    return np.asarray(source.icrs.cartesian.xyz)
