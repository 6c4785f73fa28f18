"""Invented values in the layouts of real downloads, from tests/field."""

import gzip

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st

import spider_infer
from spider_infer.physics.band_names import known_wavelength
from tests.support import ROOT, parse_csv

FIELD = ROOT / "tests" / "field"
TOY = FIELD / "toy.par"
TESS = {"time_offset": 2457000}
#: Rows, then the first row's time, value and error, then the bands.
RIGHT = {
    "alerce_detections.csv": (24, 59100.255712, 17.7567, 0.0201, "g,r"),
    "zfps.txt": (22, 59100.255712, 158.998, 2.891, "g,r"),
    "ztf_ipac.tbl": (22, 59100.252780, 18.0, 0.03, "g,r"),
    "ztf_votable.xml": (22, 59100.252780, 18.0, 0.03, "g,r"),
    "skypatrol2_web.csv": (20, 59100.250780, 5.0, 0.1, "V,g"),
    "gaia_dr3.csv": (23, 56997.249785, 1000, 10, "BP,G,RP"),
    "ps1_forced.csv": (24, 59100.255712, 36.3, 3.6, "i,r"),
    "lightkurve.csv": (24, 59100.25, 1000, 5, "TESS"),
    "lightkurve.ecsv": (24, 59100.25, 1000, 5, "TESS"),
    "lightkurve_to_fits.fits": (24, 59100.25, 1000, 5, "TESS"),
    "fits_timesys.fits": (24, 59100.25, 1000, 5, ""),
    # 59100.25 in TDB, which is 69.184 s before 59100.25 in UTC.
    "astropy_time_column.fits": (24, 59100.255712 - 69.184 / 86400, 1000, 5, ""),
    "aij.xls": (24, 59100.2528, 0.2, 0.002, ""),
    "aavso_18_columns.csv": (20, 59100.255712, 13.0, np.nan, "Visual"),
    "aavso_long_bands.csv": (24, 59100.255712, 13.0, 0.02, "Cousins I,Johnson V"),
}


def read(name, **keys):
    return spider_infer.inspect(FIELD / name, **{"timing": TOY} | keys)


def read_text(tmp_path, text, **keys):
    (tmp_path / "download").write_text(text)
    return read(tmp_path / "download", **keys)


def edited(name, *changes):
    text = (FIELD / name).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize("packed", [False, True], ids=["", "gzipped"])
@pytest.mark.parametrize("name", RIGHT)
def test_each_download_gives_its_right_rows(tmp_path, name, packed):
    rows, mjd, value, error, bands = RIGHT[name]
    (tmp_path / "packed").write_bytes(gzip.compress((FIELD / name).read_bytes()))
    found = read(
        tmp_path / "packed" if packed else name, **TESS if name == "lightkurve.csv" else {}
    )
    assert len(found) == rows
    assert found["mjd"][0] == pytest.approx(mjd, abs=3e-6)
    np.testing.assert_allclose([found["value"][0], found["error"][0]], [value, error], atol=5e-4)
    assert sorted(set(found["band"])) == bands.split(",")
    assert not bands or all(map(known_wavelength, bands.split(",")))


def test_of_two_stars_only_the_pulsars_is_kept(caplog):
    found = read("ztf_two_stars.csv")
    assert (len(found), found.meta["dropped"]["of other stars"]) == (15, 7)
    assert "stars up to 7.1″ apart" in caplog.text


def test_two_stars_are_refused_if_nothing_tells_which_and_the_remedy_works(tmp_path, cli):
    elsewhere = edited("ztf_two_stars.csv", (",10.0\n", ",11.0\n"))
    with pytest.raises(spider_infer.InputError, match="none is at the pulsar"):
        read_text(tmp_path, elsewhere)
    status, _, err = cli("inspect", FIELD / "ztf_two_stars.csv")
    assert (status, 'cuts = { "oid" = { keep' in err) == (2, True)
    _, out, _ = cli("inspect", FIELD / "ztf_two_stars.csv", "--cuts", "oid.keep=[111,112]")
    assert len(parse_csv(out)) == 15


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (edited("ztf_wrong_star.csv"), "168.9° from the pulsar's"),
        (edited("ztf_two_stars.csv", ("ra,dec", "x,y")), "which were taken as one star"),
        (edited("ztf_two_stars.csv", ("oid", "x")), "positions scatter by 7.1″"),
        (
            "# Requested input R.A. = 15.0 degrees\n# Requested input Dec. = 10.01 degrees\n"
            + edited("zfps.txt"),
            "36.0″ from the pulsar's",
        ),
    ],
    ids=["wrong star", "no positions", "no names", "forced photometry"],
)
def test_a_doubt_about_the_star_is_told(tmp_path, caplog, text, warning):
    read_text(tmp_path, text)
    assert warning in caplog.text


def test_one_star_in_two_fields_is_kept_whole(tmp_path, caplog):
    assert len(read_text(tmp_path, edited("ztf_two_stars.csv", ("15.002", "15.0001")))) == 22
    assert "star" not in caplog.text.replace(str(tmp_path), "")


def test_gaia_sources_are_told_apart_beyond_a_floats_precision():
    table = Table.read(FIELD / "gaia_dr3.csv")
    table["source_id"] = 5657176543986789248 + 128 * (np.arange(24) % 2)
    with pytest.raises(spider_infer.InputError, match="several stars"):
        spider_infer.inspect(table)


def test_gaia_with_a_row_for_each_transit(tmp_path):
    text = (
        "source_id,g_transit_time,g_transit_flux,g_transit_flux_error,bp_obs_time,bp_flux,"
        "bp_flux_error,variability_flag_g_reject,variability_flag_bp_reject\n"
        "1,1800.25,1000,10,1800.251,500,20,false,false\n1,1801.25,1001,10,,,,false,true\n"
        "1,1802.25,200,10,1802.251,502,20,true,false\n"
    )
    found = read_text(tmp_path, text)
    assert list(found["value"]) == [1000, 500, 1001, 502]
    assert list(found["band"]) == ["G", "BP", "G", "BP"]
    assert found["mjd"][0] == pytest.approx(56997.249785, abs=3e-6)


FINK = """i:objectId,i:jd,i:fid,i:magpsf,i:sigmapsf,i:magnr,i:distnr,i:isdiffpos,d:tag
ZTF18a,2459100.75,1,19.5,0.1,18.0,0.2,t,valid
ZTF18a,2459101.75,1,19.6,0.1,18.0,0.2,f,valid
ZTF18a,2459102.75,2,,,,,,upperlim
ZTF18a,2459103.75,2,19.0,0.1,17.0,6.0,t,valid
"""


def test_alerts_get_the_templates_star_as_alerce_adds_it(tmp_path):
    found = read_text(tmp_path, FINK)
    assert 23.9 - 2.5 * np.log10(found["value"]) == pytest.approx([17.7567, 18.2825], abs=1e-4)
    in_magnitudes = 2.5 / np.log(10) * found["error"] / found["value"]
    assert in_magnitudes == pytest.approx([0.0201, 0.0297], abs=1e-4)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (FINK.replace("i:magnr", "x"), {}),
        (edited("alerce_detections.csv", ("_corr", "_x")), {}),
        (edited("alerce_detections.csv"), {"columns": {"value": "magpsf"}}),
        ("MJD,filter,unforced_mag,unforced_mag_status\n59100.2,g,19.5,positive\n", {}),
        ("mjd,mag,err,is_difference\n59100.2,19.5,0.1,yes\n", {}),
    ],
    ids=["Fink", "ALeRCE", "by choice", "Lasair", "plain"],
)
def test_the_magnitude_of_a_difference_is_refused(tmp_path, text, keys):
    with pytest.raises(spider_infer.InputError, match="size of a difference"):
        read_text(tmp_path, text, **keys)
    assert read_text(tmp_path, text, differences=False, **keys)["value"][0] == 19.5


def test_alerce_rows_that_were_not_corrected_are_dropped(tmp_path):
    text = edited("alerce_detections.csv", ("17.2665", "100"), ("0.0297,true", "0.0297,false"))
    assert read_text(tmp_path, text).meta["dropped"] == {"not corrected for the template": 5}


def test_forced_photometry_adds_no_neighbour(tmp_path, caplog):
    text = edited("zfps.txt", (" 0.1 18.5 0.02 0\n", " 4.0 18.5 0.02 56,57\n"))
    assert read_text(tmp_path, text)["value"][0] == pytest.approx(14.454, abs=1e-3)
    assert "needs reference_flux" in caplog.text
    assert "24 rows in procstatus" in caplog.text
    found = read_text(tmp_path, text, reference_flux={"g": 100})
    assert list(found["value"][:2]) == pytest.approx([114.454, 14.454], abs=1e-3)


def test_pan_starrs_at_mast_counts_in_tai(tmp_path):
    text = (
        "objID,obsTime,filterID,psfFlux,psfFluxErr,psfQfPerfect\n7,59100.25,2,3e-5,1e-6,0.99\n"
        "7,59101.25,5,3e-5,1e-6,0.5\n7,59102.25,5,-999,-999,0.99\n7,59103.25,5,4e-5,1e-6,0.99\n"
    )
    found = read_text(tmp_path, text)
    assert (list(found["value"]), list(found["band"])) == ([3e-5, 4e-5], ["r", "y"])
    assert found["mjd"][0] == pytest.approx(59100.255712 - 37 / 86400, abs=3e-6)


def test_the_sky_patrol_client_and_the_catalogue_of_variables(tmp_path):
    names = "jd,flux,flux_err,mag,mag_err,limit,fwhm,phot_filter,quality,camera"
    header = "JD,Flux,Flux Error,Mag,Mag Error,Limit,FWHM,Filter,Quality,Camera"
    client = read_text(tmp_path, edited("skypatrol2_web.csv", (header, names)))
    assert (client == read("skypatrol2_web.csv")).all()
    text = "hjd,camera,mag,flux,flux_err\n2459100.75,bc,11,124,2\n2459101.75,bk,11,125,2\n"
    assert list(read_text(tmp_path, text)["band"]) == ["V", "g"]


def test_aavso_flags_colons_and_the_extended_format(tmp_path):
    text = edited("aavso_18_columns.csv", ("13.0,", "13.0:,")).replace(",G,", ",D,", 2)
    assert read_text(tmp_path, text)["value"][:2].tolist() == [13.2, 13.0]
    extended = (
        "#TYPE=EXTENDED\n#OBSCODE=AAA\n#DELIM=,\n#DATE=HJD\n"
        "X XXX,2459100.752,13.1,0.01,V,NO,STD,000-AAA-001,12.0,na,na,1.2,na,X1,na\n"
        "X XXX,2459101.752,<15.0,na,V,NO,STD,000-AAA-001,12.0,na,na,1.2,na,X1,na\n"
    )
    assert tuple(*read_text(tmp_path, extended))[:4] == (
        pytest.approx(59100.25278, abs=3e-6),
        13.1,
        0.01,
        "V",
    )


def test_astroimagej_without_barycentric_times_and_with_a_saturated_frame(tmp_path):
    text = "Label\tJ.D.-2400000\tBJD_TDB\tSaturated\trel_flux_T1\trel_flux_err_T1\n"
    text += "a\t59100.75\tNaN\t0\t0.2\t0.002\nb\t59101.75\tNaN\t61000\t0.1\t0.002\n"
    assert list(read_text(tmp_path, text)["mjd"]) == pytest.approx([59100.255712], abs=3e-6)


def test_a_lightkurve_export_asks_for_its_mission_unless_its_cadence_tells(tmp_path):
    with pytest.raises(spider_infer.InputError, match="time_offset = 2457000"):
        read("lightkurve.csv")
    for seconds, band, first in ((120, "TESS", 59100.25), (1765.46, "Kepler", 56933.25)):
        # Kepler's flags are written in binary: 2¹³ is harmless, and 2⁵ is in both masks.
        flags = ("0", "10000000000000", "100000") if band == "Kepler" else ("0", "8192", "32")
        rows = [f"{2100.75 + k * seconds / 86400},{k},1,{k},{flag}" for k, flag in enumerate(flags)]
        found = read_text(tmp_path, "\n".join(["time,flux,flux_err,cadenceno,quality", *rows]))
        assert (list(found["value"]), found["band"][0], found["mjd"][0]) == ([0, 1], band, first)


def test_inspect_says_which_flux_a_test_of_the_mechanism_takes(caplog):
    read("lightkurve.csv", **TESS)
    assert "sap_flux is what a test of the mechanism takes" in caplog.text
    caplog.clear()
    assert read("lightkurve.csv", columns={"value": "sap_flux"}, **TESS)["value"][0] == 900
    assert "slow trends" not in caplog.text
    read("lightkurve_to_fits.fits")
    assert "does not say which flux" in caplog.text


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        ('<INFO name="QUERY_STATUS" value="ERROR">no such object</INFO>', "no such object"),
        ('<TABLE><DATA><FITS><STREAM href="other.fits"/></FITS></DATA></TABLE>', "outside it"),
        ("<TABLE><FIELD", "damaged or truncated VOTable"),
    ],
)
def test_a_votable_without_data_is_refused(tmp_path, inside, cause):
    text = f'<?xml version="1.0"?><VOTABLE version="1.4"><RESOURCE>{inside}</RESOURCE></VOTABLE>'
    with pytest.raises(spider_infer.InputError, match=cause):
        read_text(tmp_path, text)


LAYOUTS = (
    *("ultracam_three_ccds.fits", "votable_table_per_band.xml", "aas_machine_readable.txt"),
    *("fixed_width.txt", "latex_tabular.tex", "vizier_units_row.tsv", "hipercam_reduce.log"),
    *("raw_counts_beside_mag.csv", "neowise_single_exposures.tbl", "lcurve_data.dat"),
)
JUNK = st.sampled_from(
    [*(bytes([c]) for c in b'0.,;|\t \n#-"<[\0\xff'), b"", b"nan", b"1e999", b"-99", b"x" * 900]
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*RIGHT, "ztf_two_stars.csv", *(f"layouts/{n}" for n in LAYOUTS)])
def test_a_mutated_download_gives_rows_or_a_short_refusal(tmp_path, caplog, thorough, name):
    @settings(max_examples=400 if thorough else 25)
    @given(st.randoms(use_true_random=True), st.lists(JUNK, min_size=1, max_size=3))
    def check(random, junk):
        content = (FIELD / name).read_bytes()
        for piece in junk:
            start = int(len(content) * random.random() ** 2)  # Most often in the header.
            length = random.choice([0, 1, 1, 1, 5, 40, len(piece), len(piece), len(content)])
            content = content[:start] + piece + content[start + length :]
        (tmp_path / "mutant").write_bytes(content)
        caplog.clear()
        try:
            found = read(tmp_path / "mutant", **TESS if name == "lightkurve.csv" else {})
        except spider_infer.InputError as error:
            messages = [str(error)]
        else:
            messages = caplog.messages
            assert np.isfinite([found["mjd"], found["value"]]).all()
            assert not (found["error"] <= 0).any()
        for message in messages:
            assert len(message.replace(str(tmp_path), "")) < 350
            assert message.isprintable()

    check()
