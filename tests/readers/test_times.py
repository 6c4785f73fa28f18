import socket

import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.time import Time
from astropy.utils import iers

from spider_infer.readers.tables.times import to_barycentric
from spider_infer.readers.timing.par import Position

SOURCE = SkyCoord(150.0, 12.0, unit="deg")
# The last two straddle the leap second at the end of 2016.
MJD = np.array([*np.linspace(55000.1, 55365.7, 9), 57753.99, 57754.01])


def astropy_correction(kind):
    with iers.conf.set_temp("auto_download", False):
        times = Time(MJD, format="mjd", location=EarthLocation.from_geocentric(0, 0, 0, "m"))
        return times, times.light_travel_time(SOURCE, kind)


@pytest.mark.parametrize("ecliptic", [False, True])
def test_utc_matches_astropys_light_travel_time(ecliptic):
    times, travel = astropy_correction("barycentric")
    place = (SOURCE.barycentricmeanecliptic if ecliptic else SOURCE).spherical
    found = to_barycentric(MJD, "utc", Position(place.lon.deg, place.lat.deg, ecliptic))
    assert np.abs(found - (times.tdb + travel).mjd).max() * 86400 < 0.01
    assert np.ptp(found - MJD) * 86400 > 900


def test_heliocentric_times_reach_the_same_instant():
    times, travel = astropy_correction("heliocentric")
    position = Position(150.0, 12.0, ecliptic=False)
    found = to_barycentric((times + travel).utc.mjd[:9], "heliocentric", position)
    assert np.abs(found - to_barycentric(MJD[:9], "utc", position)).max() * 86400 < 0.1


def test_future_dates_need_no_network(monkeypatch):
    attempts = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: attempts.append(address) or [])
    found = to_barycentric(np.array([70000.0]), "utc", Position(0, 0, ecliptic=False))
    assert abs(found[0] - 70000) < 0.007
    assert attempts == []
