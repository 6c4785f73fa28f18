"""Times as written, brought to MJD in barycentric TDB without a network."""

import re
import warnings
from datetime import UTC, datetime, timedelta

import numpy as np

from spider_infer.arrays import Array
from spider_infer.readers.tables import cells
from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.table import Column, Table
from spider_infer.readers.timing.par import Position

JD_OF_MJD_ZERO = 2400000.5
_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
#: The years 1886 to 2132. Anything else is a time with an unstated offset or another unit.
_PLAUSIBLE_MJD = (10_000.0, 100_000.0)
#: Straight lines between nodes this close follow the Earth to a millisecond of light.
_NODE_DAYS = 0.25


def read_mjd(table: Table, column: Column, offset: float) -> Array:
    """MJD in the file's own time system, from MJDs, JDs or ISO dates."""
    if column.is_text and any(cells.is_date(cell) for cell in column.cells[:20]):
        return np.array([_date(table, column, row) + offset for row in range(table.rows)])
    days = table.numbers(column)
    is_jd = days + offset > JD_OF_MJD_ZERO / 2
    mjd = days + np.where(is_jd, offset - JD_OF_MJD_ZERO, offset)
    finite = np.isfinite(mjd)
    plausible = (mjd > _PLAUSIBLE_MJD[0]) & (mjd < _PLAUSIBLE_MJD[1])
    if plausible.sum() * 2 < finite.sum():
        cause = "is neither an MJD nor a JD. If a constant was subtracted, set time_offset to it"
        raise table.error(column, int((finite & ~plausible).argmax()), cause)
    # JD − 2400000 looks like an MJD but is half a day off, which ruins an orbital phase.
    label = f"{column.title} {column.unit}".lower()
    claims_jd = re.search(r"(?<![a-z])[bh]?jd", label) and "mjd" not in label
    if claims_jd and finite.any() and not is_jd.any():
        cause = "is too small for a JD. Set time_offset to what was subtracted (2400000.5 for MJD)"
        raise table.error(column, int(finite.argmax()), cause)
    return np.where(plausible, mjd, np.nan)


def _date(table: Table, column: Column, row: int) -> float:
    text = str(column.cells[row]).strip().removesuffix("UTC").strip()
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


def to_barycentric(mjd: Array, system: TimeSystem, position: Position | None) -> Array:
    """Without a position only the clock is converted, and the light travel time is left out."""
    if system == "barycentric":
        return mjd
    from astropy.coordinates import SkyCoord, get_body_barycentric
    from astropy.time import Time
    from astropy.utils import iers

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        # ERFA calls any year past its table of leap seconds dubious.
        warnings.catch_warnings(action="ignore"),
    ):
        scale = "utc" if system == "heliocentric" else system
        times = Time(mjd, format="mjd", scale=scale)
        # Leap seconds are steps, so they are applied to each time and only the rest interpolated.
        smooth = times.tt if scale == "utc" else times
        cell = np.unique(np.floor(smooth.mjd / _NODE_DAYS))
        nodes = np.union1d(cell, cell + 1) * _NODE_DAYS
        tdb = Time(nodes, format="mjd", scale=smooth.scale).tdb
        correction = tdb.mjd - nodes
        if position is not None:
            frame = "barycentricmeanecliptic" if position.ecliptic else "icrs"
            source = SkyCoord(position.longitude, position.latitude, unit="deg", frame=frame)
            body = "sun" if system == "heliocentric" else "earth"
            place = get_body_barycentric(body, tdb, ephemeris="builtin")
            correction += place.dot(source.icrs.cartesian).to_value("lyr") * 365.25
        return np.asarray(smooth.mjd + np.interp(smooth.mjd, nodes, correction))
