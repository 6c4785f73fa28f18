"""Small files written here in each survey's layout, and the real downloads."""

import numpy as np
import pytest
from astropy.io import fits

import spider_infer
from tests.support import SHARED, parse_csv

ZTF = """oid,hjd,mjd,mag,magerr,catflags,filtercode
7,2458300.75,58300.2470,18.10,0.02,0,zg
7,2458301.75,58301.2470,18.20,0.03,32768,zg
7,2458302.75,58302.2470,17.50,0.01,16,zr
"""
ATLAS = """###MJD m dm uJy duJy F err chi/N RA Dec x y maj min phi apfit mag5sig Sky Obs
58300.25 -19.0 0.3 -90 25 o 0 1.0 10 20 5000 5000 2.5 2.4 10 -0.4 19.0 20.0 01a1
58301.25 18.0 0.1 230 20 c 0 1.0 10 20 5000 5000 2.5 2.4 10 -0.4 19.0 20.0 01a2
58302.25 18.0 0.1 230 20 c 0 1.0 10 20 50 5000 2.5 2.4 10 -0.4 19.0 20.0 01a3
58303.25 18.0 0.1 230 20 c 1 1.0 10 20 5000 5000 2.5 2.4 10 -0.4 19.0 20.0 01a4
"""
ASAS_SN = """HJD,UT Date,Camera,FWHM,Limit,mag,mag_err,flux(mJy),flux_err,Filter
2458300.75,2018-07-01.2500000,ba,1.5,16.5,>16.5,99.990,-0.2,0.18,V
2458301.75,2018-07-02.2500000,ba,1.5,99.990,99.990,99.990,99.990,99.990,V
2458302.75,2018-07-03.2500000,bB,1.5,17.5,16.0,0.05,1.4,0.07,g
"""
GAIA = """Gaia00aaa
#Date,JD(TCB),averagemag
2018-07-01 06:00:00,2458300.75,17.25
2018-07-02 06:00:00,2458301.75,null
2018-07-03 06:00:00,2458302.75,untrusted
2018-07-04 06:00:00,2458303.75,17.5
"""
AAVSO_BARE = """2458300.75,12.5,0.02,,V,AAA,,101 102,,,,No,,P,,,,X Y,,STD,
2458301.75,<14.0,,,V,AAA,,101 102,,,,No,,P,,,,X Y,,STD,
2458302.75,-0.5,,,V,BBB,,101 102,,,,No,,P,,,,X Y,,DIFF,
"""
AAVSO_NAMED = """JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comments,Validation Flag
2458300.75,12.5,0.02,,V,AAA,"thin cloud, moon",V
2458301.75,<14.0,,,V,AAA,,V
2458302.75,12.6,0,,Vis.,BBB,"two
lines",Z
2458303.75,9.0,,,Vis.,BBB,,T
"""
AAVSO_API = """JD,mag,uncert,band,by,val,mtype,fainterThan
2458300.75,12.5,0.02,V,AAA,V,STD,0
2458301.75,14.0,,V,AAA,V,STD,1
"""


def inspect(tmp_path, text, **keys):
    (tmp_path / "download").write_text(text)
    return spider_infer.inspect(tmp_path / "download", **keys)


@pytest.mark.parametrize(
    ("text", "survey", "values", "errors", "bands", "first_mjd_in_seconds"),
    [
        (ZTF, "ZTF", [18.1, 17.5], [0.02, 0.01], ["g", "r"], 69.18),
        (ATLAS, "ATLAS", [-90, 230], [25, 20], ["o", "c"], 84.18),
        (ASAS_SN, "ASAS-SN", [-0.2, 1.4], [0.18, 0.07], ["V", "g"], 69.18),
        (GAIA, "Gaia alerts", [17.25, 17.5], [np.nan] * 2, ["G", "G"], -20.30),
        (AAVSO_BARE, "AAVSO", [12.5, -0.5], [0.02, np.nan], ["V", "V"], 69.18),
        (AAVSO_BARE.replace(",", "\t"), "AAVSO", [12.5, -0.5], [0.02, np.nan], ["V", "V"], 69.18),
        (AAVSO_NAMED, "AAVSO", [12.5, 12.6], [0.02, np.nan], ["V", "Vis."], 69.18),
        (AAVSO_API, "AAVSO", [12.5], [0.02], ["V"], 69.18),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_layouts(tmp_path, caplog, text, survey, values, errors, bands, first_mjd_in_seconds):
    found = inspect(tmp_path, text)
    assert f"download: {survey}," in caplog.text
    assert (list(found["value"]), list(found["band"])) == (values, bands)
    np.testing.assert_array_equal(found["error"], errors)
    assert (found["mjd"][0] - 58300.25) * 86400 == pytest.approx(first_mjd_in_seconds, abs=0.02)


def test_keys_override_a_survey(tmp_path):
    assert len(inspect(tmp_path, ZTF, quality_cuts=False)) == 3
    assert list(inspect(tmp_path, ZTF, bands=["r"])["value"]) == [17.5]
    assert (
        inspect(tmp_path, ZTF, columns={"time": "mjd"}, time_system="barycentric")["mjd"][0]
        == 58300.247
    )
    magnitudes = inspect(tmp_path, ASAS_SN, columns={"value": "mag"})
    assert (list(magnitudes["value"]), list(magnitudes["error"])) == ([16.0], [0.05])
    with pytest.raises(spider_infer.InputError, match="no band 'i'"):
        inspect(tmp_path, ZTF, bands=["i"])
    with pytest.raises(spider_infer.InputError, match="ZTF data are not luminosity"):
        inspect(tmp_path, ZTF, observable="luminosity")


def test_atlas_magnitudes_are_refused_if_their_signs_show_differences(tmp_path, caplog):
    with pytest.raises(spider_infer.InputError, match="size of a difference"):
        inspect(tmp_path, ATLAS, columns={"value": "m"})
    found = inspect(tmp_path, ATLAS.replace("-19.0", "18.9"), columns={"value": "m"})
    assert (list(found["value"]), list(found["error"])) == ([18.9, 18], [0.3, 0.1])
    assert "taken as the star's light" in caplog.text


def write_space_curve(path, telescope, quality_column):
    columns = {
        "TIME": [1500.0, 1501.0, 1502.0, np.nan],
        "PDCSAP_FLUX": [10.0, 11.0, 12.0, 13.0],
        "PDCSAP_FLUX_ERR": [1.0] * 4,
        quality_column: [0, 128, 256, 0],
    }
    hdu = fits.BinTableHDU.from_columns([fits.Column(n, "D", array=c) for n, c in columns.items()])
    hdu.header.update(BJDREFI=2457000, BJDREFF=0.0, TELESCOP=telescope)
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(path)


@pytest.mark.parametrize(
    ("telescope", "column", "values"),
    [("TESS", "QUALITY", [10, 12]), ("Kepler", "SAP_QUALITY", [10, 11])],
)
def test_kepler_and_tess(tmp_path, telescope, column, values):
    write_space_curve(tmp_path / "curve", telescope, column)
    found = spider_infer.inspect(tmp_path / "curve")
    assert (found["mjd"][0], list(found["value"]), found["band"][0]) == (58499.5, values, telescope)


@pytest.mark.parametrize("length", [100, 2880, 4000, 5800])
def test_a_truncated_fits_file_is_refused(tmp_path, cli, length):
    write_space_curve(tmp_path / "curve", "TESS", "QUALITY")
    (tmp_path / "cut").write_bytes((tmp_path / "curve").read_bytes()[:length])
    status, _, err = cli("inspect", tmp_path / "cut")
    assert status == 2
    assert "truncated" in err


@pytest.mark.shared
@pytest.mark.parametrize(
    ("name", "rows", "with_errors"),
    [
        ("ztf_irsa_g_Gaia16ams.csv", 789, 789),
        ("ztf_irsa_r_Gaia16ams.csv", 1015, 1015),
        ("asassn_Gaia16ams.csv", 3551, 3551),
        ("gaia_alerts_Gaia16ams.csv", 139, 0),
        ("aavso_WYHya.csv", 819, 185),
        ("k2_ktwo211117077-c04_llc.fits", 3282, 3282),
    ],
)
def test_real_downloads(cli, name, rows, with_errors):
    found = parse_csv(cli("inspect", SHARED / "data/lightcurves" / name)[1])
    assert (len(found), np.isfinite(found["error"]).sum()) == (rows, with_errors)
    if name.startswith("k2"):
        assert found["mjd"][0] == pytest.approx(57061.30016, abs=1e-5)


@pytest.mark.shared
def test_the_real_atlas_download_gets_the_cuts_of_its_faq():
    path = SHARED / "data/lightcurves/atlas_forced_Gaia16ams.txt"
    error, flag, x, y, major, minor, apfit, depth, sky = np.loadtxt(
        path, usecols=(4, 6, 10, 11, 12, 13, 15, 16, 17), unpack=True
    )
    # One row passes them with a flux of 0 ± 0, which is no measurement.
    good = (
        (error > 0)
        & (error < 10000)
        & (flag == 0)
        & (depth > 17)
        & (sky > 17)
        & (apfit > -1)
        & (apfit < -0.1)
    )
    good &= (np.minimum(x, y) > 100) & (np.maximum(x, y) < 10460)
    good &= (np.minimum(major, minor) > 1.6) & (np.maximum(major, minor) < 5)
    assert len(spider_infer.inspect(path)) == good.sum()
