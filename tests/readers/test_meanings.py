"""Columns and keywords that change what the numbers mean: tests/field/meanings, and their kinds."""

import re

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import spider_infer
from spider_infer.physics.passband import built_in
from spider_infer.readers.passbands import read_filter
from tests.readers.test_layouts import TOY, UTC, curve_of, read, read_text
from tests.support import FIELD

MEANINGS = FIELD / "meanings"
SECOND = 1 / 86400
#: The first time, and for each band its rows and their median, in µJy if it is calibrated.
CALIBRATED = {
    "magsys_column.csv": (UTC, {"2massj": (8, 323), "besselli": (8, 167.2), "sdssr": (8, 80.08)}),
    "sncosmo_table.dat": (UTC, {"sdssi": (12, 98.23), "2massks": (12, 206.5)}),
    "salt2.list": (UTC, {"SDSS::g": (12, 29.86), "SDSS::z": (12, 108.2)}),
}
RIGHT = CALIBRATED | {
    "date_and_ut.csv": (UTC, {"r": (24, 18.423)}),
    "mjd_and_hours.txt": (UTC, {"V": (24, 17.270)}),
    "forced_beside_mag.csv": (UTC, {"L": (24, 34.50)}),
    "jd_ref_keyword.fits": (UTC, {"r": (24, 814.94)}),
    "offset_title_zero_errors.txt": (60100.247511, {"": (21, 0.2827)}),
    "rubin_flags.csv": (59107.268603, {"r": (9, 16875), "g": (9, 9556)}),
    "gaia_bp_rp_rejected.csv": (
        56997.249785,
        {"G": (11, 935.1), "BP": (9, 397.4), "RP": (10, 656.1)},
    ),
    "neowise_cc_flags.tbl": (UTC, {"W1": (9, 14.249), "W2": (10, 14.012)}),
}


def meaning(name, **keys):
    return read(MEANINGS / name, **({"calibration": 0.03} if name in CALIBRATED else {}) | keys)


def rewritten(tmp_path, name, old, new, **keys):
    text, count = re.subn(old, new, (MEANINGS / name).read_text())
    assert count
    return read_text(tmp_path, text, **({"calibration": 0.03} if name in CALIBRATED else {}) | keys)


def assert_same(found, expected, columns=("value", "error", "flux_uJy")):
    assert found["mjd"].data == pytest.approx(expected["mjd"].data, abs=1e-6)
    for column in set(columns) & set(expected.colnames):
        np.testing.assert_allclose(found[column], expected[column], rtol=1e-4)


@pytest.mark.parametrize("name", RIGHT)
def test_each_file_gives_its_right_rows(name):
    (first, bands), found = RIGHT[name], meaning(name)
    column, tolerance = ("flux_uJy", 0.01) if name in CALIBRATED else ("value", 3e-4)
    assert found["mjd"][0] == pytest.approx(first, abs=3e-6)
    assert set(found["band"]) == bands.keys()
    for band, (rows, median) in bands.items():
        values = found[column][found["band"] == band]
        assert (len(values), np.median(values)) == (rows, pytest.approx(median, rel=tolerance))


@pytest.mark.parametrize(
    ("name", "first", "last", "said"),
    [
        ("date_and_ut.csv", UTC, 59169.554295, "time from Date and UT"),
        ("mjd_and_hours.txt", UTC, 59125.372646, "time from MJD and UT_hours"),
        ("mjd_obs_and_exp.csv", 59100.259184, 59261.546795, "from the start to mid-exposure"),
        ("ztf_alerts_jd.csv", 59100.255885, None, "from the start to mid-exposure"),
    ],
)
def test_the_time_is_that_of_mid_exposure(caplog, name, first, last, said):
    mjd = meaning(name)["mjd"]
    assert (len(set(mjd)), mjd[0]) == (24, pytest.approx(first, abs=3e-6))
    assert last is None or mjd[-1] == pytest.approx(last, abs=3e-6)
    assert said in caplog.text


def test_snana_counts_from_its_own_zero_point():
    found = meaning("snana.dat", calibration=0.03)
    assert (len(found), found["mjd"][0]) == (24, pytest.approx(UTC, abs=3e-6))
    medians = [np.median(found[column]) for column in ("value", "error", "flux_uJy")]
    assert medians == pytest.approx([2216.0, 30, 80.46], rel=1e-3)


def test_what_was_passed_over_or_dropped_is_told(caplog):
    assert (meaning("forced_beside_mag.csv")["value"] < 0).sum() == 4
    assert "mag was passed over as it lacks 18 of the rows" in caplog.text
    assert meaning("offset_title_zero_errors.txt").meta["dropped"] == {"with an error of 0": 3}


def test_a_relative_band_has_no_calibrated_flux():
    assert "flux_uJy" not in meaning("date_and_ut.csv").colnames
    found = meaning("magsys_column.csv", calibration={"sdssr": 0.03})
    assert np.isfinite(found["flux_uJy"]).tolist() == (found["band"] == "sdssr").tolist()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("magsys_column.csv", "magsys", "System"),
        ("magsys_column.csv", ",ab,", ",ABmag,"),
        (
            "magsys_column.csv",
            r"(?s)\A(.*)",
            lambda m: "# MAGSYS = AB\n" + re.sub(",(ab|magsys)", "", m[1]),
        ),
        ("sncosmo_table.dat", "zp zpsys", "zeropoint zpmagsys"),
        ("sncosmo_table.dat", "flux fluxerr zp zpsys", "FLUX FLUX_ERR ZPT MAGSYS"),
        ("sncosmo_table.dat", " ", ","),
        ("sncosmo_table.dat", r"\A", "@name toy\n@z 0.0\n"),
        ("sncosmo_table.dat", "time band flux fluxerr zp", "mjd bandpass f fe zero_point"),
        ("salt2.list", " +", "\t"),
        ("snana.dat", "FLT", "BAND"),
        ("snana.dat", "NOBS", "HOSTGAL_MAG: 20.1 19.5 19.2 19.0 18.8\nNOBS"),
        ("snana.dat", "OBS: 59107", "DETECTION_MJD: 59105.2\nOBS: 59107"),
        ("date_and_ut.csv", "Date,UT", "night,hour"),
        ("mjd_and_hours.txt", "UT_hours", "decimal_hours"),
        ("mjd_obs_and_exp.csv", "MJD-OBS,exp", "MJD-BEG,XPOSURE"),
        ("offset_title_zero_errors.txt", "MJD - 60000", "MJD_60000"),
        ("date_and_ut.csv", "Date,UT", "obs_date,time"),
        ("date_and_ut.csv", ",", " "),
        ("date_and_ut.csv", r"Date,UT,|,", lambda m: "Date " if len(m[0]) > 1 else " "),
        ("date_and_ut.csv", r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1"),
        ("date_and_ut.csv", r"(\d{4})-0?(\d+)-0?(\d+)", r"\2/\3/\1"),
        ("date_and_ut.csv", r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1"),
        ("date_and_ut.csv", r"(\d{4})-(\d\d)-(\d\d)", r"\1\2\3"),
        (
            "date_and_ut.csv",
            r"2020-(\d\d)-(\d\d)",
            lambda m: f"{m[2]} {['Sep', 'Oct', 'Nov'][int(m[1]) - 9]} 2020",
        ),
        (
            "date_and_ut.csv",
            r",(\d\d)(:\d\d:\d\d)",
            lambda m: f",{int(m[1]) % 12 or 12}{m[2]} {'AP'[int(m[1]) // 12]}M",
        ),
        (
            "date_and_ut.csv",
            r"(\d\d):(\d\d):(\d\d)",
            lambda m: f"{int(m[1]) + int(m[2]) / 60 + int(m[3]) / 3600:.6f}",
        ),
        (
            "date_and_ut.csv",
            r"Date,UT|(?<=\d),(?=\d\d:)",
            lambda m: "timestamp" if len(m[0]) > 1 else " ",
        ),
        ("mjd_and_hours.txt", "UT_hours", "UT (h)"),
        ("mjd_and_hours.txt", "UT_hours", "hour"),
        (
            "mjd_and_hours.txt",
            r"UT_hours|(?m:^)(\d+) +([\d.]+)",
            lambda m: f"{m[1]} {float(m[2]) * 3600:.2f}" if m[1] else "UT_seconds",
        ),
        ("mjd_obs_and_exp.csv", "MJD-OBS,exp", "MJD (start),Exp (s)"),
        ("offset_title_zero_errors.txt", "MJD - 60000", "MJD-60,000"),
        ("mjd_and_hours.txt", r"(?m)^MJD|^\d+", lambda m: "JD" if m[0] == "MJD" else f"24{m[0]}.5"),
        ("mjd_obs_and_exp.csv", "MJD-OBS,exp", "mjd_start,EXPTIME"),
        ("mjd_obs_and_exp.csv", "MJD-OBS,exp", "MJD_OBS,texp_s"),
        ("mjd_obs_and_exp.csv", "MJD-OBS", "# Times are the start of the exposure\nmjd"),
        (
            "mjd_obs_and_exp.csv",
            r"MJD-OBS,exp|(?m:^)([\d.]+),(\d+)",
            lambda m: f"{m[1]},{float(m[1]) + int(m[2]) * SECOND}" if m[1] else "mjd_start,mjd_end",
        ),
        ("forced_beside_mag.csv", "forced_uJy,forced_uJy_err", "uJy,duJy"),
        ("forced_beside_mag.csv", "forced_uJy,forced_uJy_err", "forced_flux,forced_flux_err"),
        ("forced_beside_mag.csv", ",,,", ",99.0,99.0,"),
        ("offset_title_zero_errors.txt", "MJD - 60000", "MJD-60000"),
        (
            "offset_title_zero_errors.txt",
            r"# MJD - 60000| {3}",
            lambda m: "MJD - 60000" if len(m[0]) > 3 else " ",
        ),
        (
            "offset_title_zero_errors.txt",
            r"60000|(?m:^)100",
            lambda m: "60100" if len(m[0]) > 3 else "0",
        ),
        ("rubin_flags.csv", "True|False", lambda m: str(int(m[0] == "True"))),
        ("neowise_cc_flags.tbl", "H000", "d000"),
    ],
)
def test_the_same_meaning_written_another_way(tmp_path, name, old, new):
    assert_same(rewritten(tmp_path, name, old, new), meaning(name))


def test_ab_and_vega_may_alternate_within_a_band():
    table, is_vega = curve_of(band=["J"] * 40), np.arange(40) % 3 == 0
    expected = spider_infer.inspect(table, calibration=0.03, magnitudes="ab")
    table["mag"] = table["mag"] - is_vega * built_in("2mass_J").vega_ab
    table["system"] = np.where(is_vega, "Vega", "AB")
    assert_same(spider_infer.inspect(table, calibration=0.03), expected)
    with pytest.raises(spider_infer.InputError, match="both AB and Vega"):
        spider_infer.inspect(table | {"band": ["clear"] * 40})
    with pytest.raises(spider_infer.InputError, match="'ST' is a magnitude system"):
        spider_infer.inspect(table | {"system": np.where(is_vega, "Vega", "ST")})


def test_a_band_that_is_all_vega_keeps_its_magnitudes():
    table = curve_of(band=["g", "r"] * 20, magsys=["vega", "ab"] * 20)
    found = spider_infer.inspect(table, calibration=0.03)
    offset = np.tile([built_in("sdss_g").vega_ab, 0], 20)
    assert found["value"].data == pytest.approx(table["mag"])
    assert 23.9 - 2.5 * np.log10(found["flux_uJy"].data) == pytest.approx(table["mag"] + offset)


@pytest.mark.parametrize("key", ["ZP", "MAGZERO", "MAGZPT"])
def test_a_keyword_may_give_the_zero_point(tmp_path, key):
    rows = {"MJD": [59100.25, 59101.3], "FLUX": [100.0, 200.0], "FLUXERR": [2.0, 2.0]}
    Table(rows, meta={key: 26.4, "ZPSYS": "ab", "FILTER": "J"}).write(tmp_path / "curve.fits")
    found = read(tmp_path / "curve.fits", calibration=0.03)
    assert found["flux_uJy"].data == pytest.approx([10, 20], rel=1e-3)


def test_a_zero_point_is_not_applied_twice():
    table = curve_of(zp=lambda mjd, _: 25 + np.sin(mjd))
    flux = 10 ** (0.4 * (23.9 - table.pop("mag")))
    for title in ("flux", "flux_uJy"):
        assert spider_infer.inspect(table | {title: flux})["value"].data == pytest.approx(flux)


def test_the_users_unit_and_reference_are_those_of_the_file():
    table = curve_of(flux=np.full(40, 50.0), zp=np.full(40, 25.0))
    del table["mag"], table["mag_err"]
    assert spider_infer.inspect(table, unit="uJy")["value"][0] == 50
    assert spider_infer.inspect(table, reference_flux=10)["value"][0] == 60
    with pytest.raises(spider_infer.InputError, match="reference_flux in µJy"):
        spider_infer.inspect(
            table | {"zp": 25 + np.arange(40) / 1e4, "zpsys": ["ab"] * 40}, reference_flux=10
        )
    found = spider_infer.inspect(table, band="g", magnitudes="vega", calibration=0.03)
    expected = 25 - 2.5 * np.log10(50) + built_in("sdss_g").vega_ab
    assert 23.9 - 2.5 * np.log10(found["flux_uJy"][0]) == pytest.approx(expected)


def test_an_observers_initials_are_no_magnitude_system():
    plain, signed = (
        spider_infer.inspect(curve_of(**more), band="J", calibration=0.03)
        for more in ({}, {"who": ["AB"] * 40})
    )
    assert_same(signed, plain)


def test_the_day_and_the_month_are_not_guessed(tmp_path):
    rows = "".join(f"0{day}/02/2020,06:00,18.{day}\n" for day in range(1, 5))
    with pytest.raises(spider_infer.InputError, match="ambiguous"):
        read_text(tmp_path, f"date,UT,mag\n{rows}")
    with pytest.raises(spider_infer.InputError, match="time_offset = 15018"):
        read_text(tmp_path, text := "date,UT,mag\n44082,06:00,18\n")
    assert read_text(tmp_path, text, time_offset=15018)["mjd"][0] == pytest.approx(UTC, abs=3e-6)


@pytest.mark.parametrize(
    ("columns", "keywords", "shift"),
    [
        ({"DATE-OBS": ["2020-09-08T06:00:00"]}, {"EXPTIME": 600}, 300),
        ({"DATE-OBS": ["2020-09-08"], "TIME-OBS": ["06:00:00"], "EXPOSURE": [60]}, {}, 30),
        ({"DATE-OBS": ["2020-09-08T06:00"]}, {"EXPTIME": 600, "TCOMM1": "mid-exposure"}, 0),
        ({"MJD-OBS": [59100.2], "MJD-MID": [59100.25]}, {}, 0),
        ({"TIME": [0.25]}, {"MJD_REF": 59100}, 0),
        ({"TIME": [0.75]}, {"JD-REF": 2459100}, 0),
        ({"TIME": [0.75]}, {"BJD_REF": 2459100}, (59100.25 - UTC) * 86400),
    ],
)
def test_fits_times(tmp_path, columns, keywords, shift):
    hdu = fits.table_to_hdu(Table(columns | {"MAG": [18.0]}))
    hdu.header.update(keywords)
    hdu.writeto(tmp_path / "curve")
    assert read(tmp_path / "curve")["mjd"][0] == pytest.approx(UTC + shift * SECOND, abs=3e-6)


def test_alerts_move_by_half_of_their_own_exposure(tmp_path):
    found = rewritten(
        tmp_path, "ztf_alerts_jd.csv", r"(?m)(r)?$\n", lambda m: "r,exptime\n" if m[1] else ",300\n"
    )
    assert found["mjd"][0] == pytest.approx(UTC + 150 * SECOND, abs=3e-6)


@pytest.mark.parametrize(
    "flag", ["flag_{}", "{}_flag", "{}flag", "f_{}mag", "bad_{}", "{}mag_flag"]
)
def test_a_flag_drops_only_its_own_band(flag):
    table = {"bmjd": 59000 + np.arange(5) / 7}
    for band, marks in {"g": [0, 1, 0, 0, 0], "r": [0, 0, 0, 1, 1]}.items():
        table |= {
            f"{band}mag": 18 + np.arange(5),
            f"e_{band}mag": [0.1] * 5,
            flag.format(band): marks,
        }
    found = spider_infer.inspect(table)
    kept = {band: found["value"][found["band"] == band].tolist() for band in "gr"}
    assert kept == {"g": [18, 20, 21, 22], "r": [18, 19, 20]}


def test_rubins_flags_count_in_its_alerts_too(tmp_path):
    titles, first, *rows = (FIELD / "layouts/rubin_alerts.csv").read_text().splitlines()
    lines = [f"{titles},pixelFlags_cr", f"{first},true", *(f"{row},false" for row in rows)]
    assert read_text(tmp_path, "\n".join(lines)).meta["dropped"] == {"with pixelFlags_cr set": 1}


def test_a_filter_may_count_energy(tmp_path):
    def magnitude(name):
        star = {"r_c": 0.21, "m_c": 0.5, "t_eff": 3000, "distance": 1, "phases": [0.125]}
        return spider_infer.lightcurve(TOY, passband=MEANINGS / name, **star)["mag_ab"][0]

    assert magnitude("energy_counter.xml") == pytest.approx(22.23, abs=0.02)
    assert magnitude("energy_counter.xml") == pytest.approx(
        magnitude("photon_counter.xml"), abs=0.01
    )
    for remark, last in {
        "DetectorType: 0": 0.5,
        "An energy counter": 0.5,
        "Counts photons": 1,
    }.items():
        (tmp_path / "filter").write_text(f"# {remark}\n4000 1\n8000 1\n")
        assert read_filter(tmp_path / "filter")[1].tolist() == [1, last]


@pytest.mark.parametrize("key", ["TASC", "T0"])
def test_an_epoch_that_is_a_julian_date_is_refused(key):
    text = (MEANINGS / "tasc_as_jd.par").read_text().replace("TASC", key)
    with pytest.raises(spider_infer.InputError, match=f"{key} must be an MJD"):
        spider_infer.timing(text)
