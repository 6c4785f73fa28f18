import socket

import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers

import spider_infer
from spider_infer.readers.position import Position
from spider_infer.readers.tables.barycentre import to_barycentric
from tests.support import ROOT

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


BARYCENTRIC, FROM_UTC, SECOND = 59100.25, 59100.255712, 1 / 86400
FROM_TT = FROM_UTC - 69.184 * SECOND


def first_time(data, **keys):
    return spider_infer.inspect(data, timing=ROOT / "tests/field/toy.par", **keys)["mjd"][0]


@pytest.mark.parametrize(
    ("title", "time", "expected"),
    [
        ("BJD_UTC", 2459100.75, BARYCENTRIC + 69.184 * SECOND),
        ("BJD_TCB", 2459100.75, BARYCENTRIC - 21.37 * SECOND),
        ("HJD_TT", 2459100.75, 59100.250780 - 69.184 * SECOND),
        ("MJD_TAI", 59100.25, FROM_UTC - 37 * SECOND),
        ("time_btjd", 2100.75, BARYCENTRIC),
        ("Time (BKJD)", 4267.75, BARYCENTRIC),
        ("Time [BJD - 2457000]", 2100.75, BARYCENTRIC),
        ("Time [BJD - 2457000]", 2459100.75, BARYCENTRIC),
        ("epoch_mjd", 59100.25, FROM_UTC),
    ],
)
def test_a_title_tells_the_system(caplog, title, time, expected):
    assert first_time({title: [time], "mag": [18]}) == pytest.approx(expected, abs=3e-6)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    ("name", "time", "keywords", "expected"),
    [
        ("TIME", 100.25, {"TIMESYS": "TDB", "TREFPOS": "BARYCENTER", "MJDREF": 59000}, BARYCENTRIC),
        ("TIME", 0.5, {"BJDREFI": 2459100, "BJDREFF": 0.25}, BARYCENTRIC),
        ("TIME", 0.75, {"TIMEREF": "HELIOCENTRIC", "JDREF": 2459100.0}, 59100.250780),
        ("TIME", 21600, {"TIMESYS": "TT", "MJDREFI": 59100, "TIMEUNIT": "s"}, FROM_TT),
        ("TIME", 0.2, {"TIMESYS": "TT", "MJDREF": 59100, "TIMEZERO": 0.05}, FROM_TT),
        ("MJD", 59100.25, {"TIMESYS": "TDB", "TIMEREF": "SOLARSYSTEM", "MJDREF": 5e4}, BARYCENTRIC),
        ("BJD", 2459100.75, {"TIMESYS": "UTC", "TREFPOS": "TOPOCENTER"}, BARYCENTRIC),
        ("MJD_UTC", 59100.25, {"TIMESYS": "TDB", "TREFPOS": "BARYCENTER"}, FROM_UTC),
    ],
)
def test_fits_keywords_tell_the_system(tmp_path, name, time, keywords, expected):
    hdu = fits.table_to_hdu(Table({name: [time], "FLUX": [1.0]}))
    hdu.header.update(keywords)
    hdu.writeto(tmp_path / "curve.fits")
    assert first_time(tmp_path / "curve.fits") == pytest.approx(expected, abs=3e-6)


def test_a_votable_tells_the_system(tmp_path):
    (tmp_path / "curve").write_text(
        '<VOTABLE version="1.4"><RESOURCE><TIMESYS ID="t" timeorigin="2459000.5" timescale="TDB" '
        'refposition="BARYCENTER"/><TABLE><FIELD name="time" datatype="double" ref="t"/>'
        '<FIELD name="flux" datatype="double"/><DATA><TABLEDATA><TR><TD>100.25</TD><TD>1</TD></TR>'
        "</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"
    )
    assert first_time(tmp_path / "curve") == BARYCENTRIC


def test_a_light_curve_object_is_not_corrected_again():
    class LightkurveTimes(list):
        format, scale, mjd = "btjd", "tdb", np.array([BARYCENTRIC])

    assert first_time({"time": LightkurveTimes([2100.75]), "flux": [1]}) == BARYCENTRIC


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time,flux\n2100.75,1", {"time_offset": 2457000}),
        ("JD-2450000,flux\n9100.75,1", {}),
        ("# T0 = BJD 2459000.1\ntime,flux\n2459100.75,1", {}),
    ],
)
def test_times_that_may_be_corrected_already_are_not_utc_in_silence(tmp_path, caplog, text, keys):
    (tmp_path / "curve").write_text(text)
    assert first_time(tmp_path / "curve", **keys) == pytest.approx(FROM_UTC, abs=3e-6)
    assert "taken as UTC at the observer" in caplog.text
    caplog.clear()
    assert first_time(tmp_path / "curve", time_system="barycentric", **keys) == BARYCENTRIC
    assert "WARNING" not in caplog.text
