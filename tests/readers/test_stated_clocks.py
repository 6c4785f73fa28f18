"""A file may state its clock anywhere. Each of these holds the same instants."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import spider_infer
from tests.readers.test_layouts import BJD, HJD, UTC, read, read_text, remedies

DAYS = np.array([0, 1.1, 2.3])


def rows_from(first, joint=","):
    return "".join(f"{first + day:.6f}{joint}18.{n}{joint}0.02\n" for n, day in enumerate(DAYS))


def assert_first(found, expected):
    assert found["mjd"][0] == pytest.approx(expected, abs=3e-6)


@pytest.mark.parametrize(
    ("remark", "title", "first", "expected"),
    [
        ("All times are BJD (TDB).", "time", 2459100.75, BJD),
        ("Times are HJD - 2400000", "time", 59100.75, HJD),
        ("Dates are given as heliocentric JD minus 2450000. Errors are 1 sigma", "t", 9100.75, HJD),
        ("time is JD-2400000 in UTC", "time", 59100.75, UTC),
        ("JD is heliocentric", "JD", 2459100.75, HJD),
        ("MJD = JD - 2400000.5", "time", 59100.25, UTC),
        ("Time offset: 2450000", "HJD", 9100.75, HJD),
        ("Aperture: 1, JD: heliocentric, Filter: R", "JD", 2459100.75, HJD),
        ("Times are not barycentric", "JD", 2459100.75, UTC),
        ("Ephemeris: T0 = HJD-2450000 = 9000.1", "MJD_UTC", 59100.25, UTC),
    ],
)
def test_a_comment_states_the_clock(tmp_path, caplog, remark, title, first, expected):
    assert_first(read_text(tmp_path, f"# {remark}\n{title},mag,err\n{rows_from(first)}"), expected)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    ("header", "doubt"),
    [
        ("# The times should be converted to BJD\nJD", "speak of barycentric"),
        ("# The period is from HJD minima\nJD", "speak of heliocentric"),
        ("# The barycentric correction of the times is not applied\nJD", "speak of barycentric"),
        ("# TIMESYS = GPS\ntime", "GPS time runs up to 18 s ahead"),
        ("jd_start", "not those of mid-exposure"),
    ],
)
def test_what_is_only_mentioned_is_a_doubt(tmp_path, caplog, header, doubt):
    assert_first(read_text(tmp_path, f"{header},mag,err\n{rows_from(2459100.75)}"), UTC)
    assert doubt in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "JD (local),mag\n2459100.5,18\n",
        "# Times are in EST\nmjd,mag\n59100.0,18\n",
        "date,local time,mag\n2020-09-08,00:00:00,18\n",
    ],
)
def test_local_time_needs_its_offset(tmp_path, text):
    with pytest.raises(spider_infer.InputError, match="hours from UTC"):
        read_text(tmp_path, text)
    assert_first(read_text(tmp_path, text, time_system="utc", time_offset=0.25), UTC)


def test_a_sentence_as_wide_as_the_rows_is_no_header(tmp_path, caplog):
    assert_first(read_text(tmp_path, f"# Times are HJD\n{rows_from(2459100.75)}", unit="mag"), HJD)
    assert "WARNING" not in caplog.text


def test_two_clocks_in_one_sentence_are_a_doubt(tmp_path, caplog):
    read_text(tmp_path, f"# Times are HJD, made from BJD\nt,mag,err\n{rows_from(2459100.75)}")
    assert "may be heliocentric or barycentric" in caplog.text


def fits_of(tmp_path, title, times, keywords):
    hdu = fits.table_to_hdu(Table({title: times, "MAG": np.linspace(18, 18.2, len(times))}))
    hdu.header.update(keywords)
    hdu.writeto(tmp_path / "curve")
    return tmp_path / "curve"


@pytest.mark.parametrize(
    ("title", "times", "keywords", "expected"),
    [
        ("TIME", 59100.75 + DAYS, {"TIMESYS": "HJD-2400000"}, HJD),
        ("HJD", 59100.75 + DAYS, {"JD_ZERO": 2400000}, HJD),
        ("TIME", 0.25 + DAYS, {"TIMEZERO": 59100}, UTC),
        ("TIME", 2459100.75 + DAYS, {"TIMEFMT": "HJD"}, HJD),
        ("TIME", 2459100.75 + DAYS, {"COMMENT": "Times are BJD_TDB at mid-exposure"}, BJD),
        ("TIME", [21600.0, 21660, 21720], {"MJDREF": 59100}, UTC),
        ("TIME", [21600.0, 21600.5, 21601], {"MJDREF": 59100}, UTC),
        ("TIME", 100.25 + 7.013 * np.arange(24), {"MJD_REF": 59000}, UTC),
        ("TIME", 59100.25 + 7.013 * np.arange(100), {"MJDREF": 59000}, UTC),
        ("TIME", 0.2 + DAYS, {"MJDREF": 59100, "TIMEPIXR": 0, "TIMEDEL": 0.1}, UTC),
        ("TSTART", 59100.2 + DAYS, {"EXPTIME": 8640}, UTC),
        ("TIME", 360 + DAYS, {"MJDREF": 59100, "TIMEUNIT": "minutes"}, UTC),
        ("TIME", 6 + DAYS, {"MJDREF": 59100, "TIMEUNIT": "Hours"}, UTC),
        ("TIME", 21.6 + DAYS, {"MJDREF": 59100, "TIMEUNIT": "ks"}, UTC),
        ("TIME", 2.16e7 + DAYS, {"MJDREF": 59100, "TIMEUNIT": "ms"}, UTC),
        ("TIME", 1 + DAYS, {"MJDREF": 58735, "TIMEUNIT": "yr"}, UTC),
        ("TIME", 100.25 + DAYS, {"MJDREF": 59000}, UTC),
        ("TMID", 100.25 + DAYS, {"MJDREF": 59000}, UTC),
        ("TMID", 59100.25 + DAYS, {"MJDREF": 15000}, UTC),
        ("TIME", 59100.2 + DAYS, {"TIMEPIXR": 0, "EXPTIME": 8640}, UTC),
        ("MJD_START", 59100.2 + DAYS, {"EXPTIME": 8640}, UTC),
        ("MJD_END", 59100.3 + DAYS, {"EXPTIME": 8640}, UTC),
    ],
)
def test_keywords_state_the_clock(tmp_path, title, times, keywords, expected):
    assert_first(read(fits_of(tmp_path, title, times, keywords)), expected)


def test_times_that_may_be_seconds_or_days_need_their_unit(tmp_path):
    with pytest.raises(spider_infer.InputError, match="seconds or days from MJDREF"):
        read(fits_of(tmp_path, "TIME", 0.25 + 7.013 * np.arange(100), {"MJDREF": 59100}))


def test_a_switch_among_the_keywords_is_a_doubt(tmp_path, caplog):
    read(fits_of(tmp_path, "TIME", 59100.25 + DAYS, {"BARYCORR": True}))
    assert "speak of barycentric" in caplog.text


VOTABLE = (
    '<VOTABLE version="1.4"><RESOURCE>{}<TABLE>{}<FIELD name="JD" datatype="double"/>'
    '<FIELD name="mag" datatype="double"/><DATA><TABLEDATA><TR><TD>2459100.75</TD><TD>18</TD></TR>'
    "</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"
)
RULE = "-" * 80
MRT = f"""Byte-by-byte Description of file: table1.txt
{RULE}
   Bytes Format Units Label Explanations
{RULE}
   1- 14 F14.6  d     Time  Time of mid-exposure (1)
  16- 19 F4.1   mag   mag   Magnitude
  21- 24 F4.2   mag   e_mag Its error
{RULE}
Note (1): Times are
    heliocentric Julian dates.
{RULE}
"""
LATEX = rows_from(59100.75, " & ").replace("\n", " \\\\\n")


@pytest.mark.parametrize(
    "text",
    [
        VOTABLE.format('<TIMESYS ID="t" timescale="UTC" refposition="HELIOCENTER"/>', ""),
        VOTABLE.format('<INFO name="time_system" value="HJD"/>', ""),
        VOTABLE.format("", "<DESCRIPTION>Photometry. Dates are heliocentric.</DESCRIPTION>"),
        MRT + rows_from(2459100.75, " "),
        "\\caption{Photometry. Times are HJD$-$2400000.}\nTime & mag & err \\\\\n" + LATEX,
        "HJD & mag & err \\\\\n$-2400000$ & (mag) & (mag) \\\\\n" + LATEX,
        "\\ Times are HJD\n|  time        |mag |err |\n|double        |real|real|\n "
        + rows_from(2459100.75, " ").replace("\n", "\n "),
        "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: time, datatype: float64}\n"
        "# - {name: mag, datatype: float64}\n# meta: {comments: [Times are HJD]}\n"
        "time mag\n2459100.75 18\n",
        "# Times are HJD\n# t mag err\n" + rows_from(2459100.75, " "),
        "# Column 1: HJD-2450000\n# Column 2: I magnitude\n# Column 3: error\n"
        + rows_from(9100.75, " "),
        "#   1 HJD    Time [d]\n#   2 MAG_AUTO    Kron-like [mag]\n#   3 MAGERR_AUTO  RMS [mag]\n"
        + rows_from(2459100.75, " "),
    ],
)
def test_every_format_has_its_place_for_the_clock(tmp_path, caplog, text):
    assert_first(read_text(tmp_path, text), HJD)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("header", ["HJD", "Julian Date", "# Time system: HJD\ntime"])
def test_a_julian_date_of_five_digits_is_not_taken_for_an_mjd(tmp_path, header):
    with pytest.raises(spider_infer.InputError, match="too small for a JD"):
        read_text(tmp_path, f"{header},mag,err\n{rows_from(59100.75)}")


def test_the_zero_that_is_offered_keeps_the_clock(tmp_path):
    text = f"HJD,mag,err\n{rows_from(9100.75)}"
    with pytest.raises(spider_infer.InputError, match="neither an MJD nor a JD") as refusal:
        read_text(tmp_path, text)
    assert_first(read_text(tmp_path, text, **remedies(refusal.value)[0]), HJD)
