"""Times brought to the solar system's barycentre and to TDB, without a network."""

import warnings
from typing import cast

import numpy as np

from spider_infer.arrays import Array
from spider_infer.readers.position import Position
from spider_infer.readers.tables.clocks import CLOCKS
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.reading import TimeSystem

#: Straight lines between nodes this close follow the Earth to a millisecond of light.
_NODE_DAYS = 0.25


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
