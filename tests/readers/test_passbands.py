"""Passbands by name and from files, and what each survey says of its own."""

import numpy as np
import pytest
from astropy.io import fits

import spider_infer
from spider_infer.physics import passband
from spider_infer.physics.band_names import known_passband, known_wavelength
from spider_infer.readers.passbands import read_passband
from spider_infer.readers.run.data_keys import Inspection
from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.sources import open_tables
from tests.support import FIELD, ROOT, SHARED

LAYOUTS = FIELD / "layouts"
WAVELENGTH = np.arange(5400.0, 7001.0, 20.0)
TRANSMISSION = np.round(0.8 * np.exp(-(((WAVELENGTH - 6200) / 500) ** 4)), 5)
CATALINA = "MasterID,Mag,Magerr,RA,Dec,MJD,Blend\n" + "".join(
    f"1001055015237,{17 + n % 3 / 10},0.09,155.94868,0.64475,{54000.23 + n},{int(n == 4)}\n"
    for n in range(30)
)


def filter_text(wavelength=WAVELENGTH, transmission=TRANSMISSION, between=" ", end="\n"):
    return "".join(
        f"{w:g}{between}{t:g}{end}" for w, t in zip(wavelength, transmission, strict=True)
    )


def read(tmp_path, text):
    (tmp_path / "own.dat").write_bytes(text.encode())
    return read_passband("own.dat", tmp_path)


def test_the_tables_are_small_and_carry_their_credit():
    folder = ROOT / "spider_infer" / "atmospheres"
    assert sum(path.stat().st_size for path in folder.iterdir()) < 1e6
    credits = (folder / "CREDITS.txt").read_text()
    assert all(path.name in credits for path in folder.glob("*.npz"))
    table = passband.bundled("filters")
    for band, source in zip(table["band"], table["source"], strict=True):
        (credit,) = (one for one in credits.split("From ") if source.partition(":")[0] in one)
        assert "licence" in credit
        assert band.partition("_")[0] in credit


@pytest.mark.shared
@pytest.mark.parametrize("name", ["spectra", "limb_darkening", "filters"])
def test_the_tables_are_those_of_the_references(name):
    theirs = np.load(SHARED / "atmosphere" / f"{name}.npz")
    np.testing.assert_equal(passband.bundled(name), dict(theirs))


def test_the_spectra_are_per_hertz_and_hold_the_stars_light():
    table = passband.bundled("spectra")
    hertz = -np.diff(2.99792458e18 / table["edges"])
    # 3% of the Sun's light lies outside the table.
    light = passband.spectrum(5800, 4.5) @ hertz * 1e-29
    assert light == pytest.approx(0.97 * 5.670374e-5 * 5800**4, rel=0.01)
    for name in passband.names():
        assert sum(passband.built_in(name).weights) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("name", ["sdss_g", "ztf_r", "gaia_G", "bessell_I", "2mass_J"])
def test_a_file_of_a_built_in_curve_gives_that_passband(tmp_path, name):
    known, bins = passband.built_in(name), passband.bundled("spectra")["wavelength"]
    own = read(tmp_path, filter_text(bins, known.weights))
    assert own.pivot == pytest.approx(known.pivot, rel=2e-3)
    assert own.vega_ab == pytest.approx(known.vega_ab, abs=0.035)
    cool = passband.spectrum(3000, 5.0)
    assert cool @ own.weights == pytest.approx(cool @ known.weights, rel=0.01)


@pytest.mark.parametrize(
    "text",
    [
        filter_text(between=",", end="\r\n"),
        "\ufeff# SVO\n" + filter_text(between="\t"),
        "Wavelength,Transmission\n" + filter_text(between=","),
        "wavelength (nm),T\n" + filter_text(WAVELENGTH / 10, between=","),
        filter_text(WAVELENGTH[::-1], 100 * TRANSMISSION[::-1]),
        filter_text(between=";").replace(".", ","),
        "throughput,wavelength,n\n" + filter_text(TRANSMISSION, WAVELENGTH, ",", ",1\n"),
    ],
    ids=[
        "Windows",
        "comment",
        "header",
        "nm, stated",
        "per cent, reversed",
        "decimal commas",
        "named",
    ],
)
def test_a_filter_as_people_save_it_is_the_same(tmp_path, text):
    clean = read(tmp_path, filter_text())
    np.testing.assert_allclose(read(tmp_path, text).weights, clean.weights, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (filter_text(WAVELENGTH / 10), "in nm, multiply them by 10"),
        (filter_text(WAVELENGTH / 1e4), "in µm, multiply"),
        (filter_text(WAVELENGTH * 6), "outside the tables of 2494 to 26120 Å.$"),
        (filter_text(WAVELENGTH - 3600), "outside the tables"),
        (filter_text(TRANSMISSION, WAVELENGTH), "must be wavelengths, positive and in order"),
        (filter_text(transmission=0 * TRANSMISSION), "must be positive"),
        (filter_text(end=" 1\n"), "two columns"),
        (filter_text().replace("6200 0.8", "6200 nan"), "not a number"),
        ("wave,T\nabout " + filter_text(between=","), "line 2, column 'wave': 'about 5400' is not"),
        ("wave,T\nblue,0.001\n" + filter_text(between=","), "'blue,0.001' is not two numbers"),
        ("5300 Infinity\n" + filter_text(), "line 1, column 2: 'Infinity' is not a number"),
    ],
    ids=range(11),
)
def test_a_bad_filter_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        read(tmp_path, text)


def test_an_unknown_name_gets_the_nearest_ones():
    assert read_passband("Gaia-g").name == "gaia_G"
    with pytest.raises(spider_infer.InputError, match=r"nearest names are .*ztf_g"):
        read_passband("ztf_gg")


def test_a_bands_name_tells_its_passband():
    named = {"g": "sdss_g", "r'": "sdss_r", "R": "bessell_R", "zg": "ztf_g", "ZTF_i": "ztf_i"}
    named |= {"PS1 r": "ps1_r", "G": "gaia_G", "SI": "sdss_i", "Ks": "2mass_Ks", "TG": None}
    assert {band: known_passband(band) for band in named} == named


@pytest.mark.parametrize(
    ("name", "spellings"),
    {
        "hipercam_gs": ["HiPERCAM g_s", "hipercam_g", "hcam_gs", "HiPERCAM Super g"],
        "hipercam_is": ["HiPERCAM-i", "hcam_is"],
        "ultracam_us": ["ULTRACAM us", "ucam_us", "ultracam_super_u"],
        "ultracam_u": ["ULTRACAM u'", "ucam_u"],
        "ultraspec_r": ["ULTRASPEC r", "uspec_r"],
        "ultraspec_kg5": ["ULTRASPEC KG5", "uspec_kg5"],
        "atlas_c": ["ATLAS c", "atlas_cyan"],
        "atlas_o": ["ATLAS-o", "ATLAS orange"],
        "uvot_U": ["UVOT u", "Swift U", "swift_uvot_u", "Swift/UVOT.U"],
        "uvot_V": ["uvot_v"],
    }.items(),
)
def test_an_instruments_spellings_serve_as_passbands_and_as_bands(name, spellings):
    for spelling in spellings:
        assert (read_passband(spelling).name, known_passband(spelling)) == (name, name)
        pivot = passband.built_in(name).pivot
        assert known_wavelength(spelling) == pytest.approx(pivot, rel=0.06)


def test_a_name_with_no_instrument_takes_the_commonest():
    named = {"gs": "sdss_g", "Super r": "sdss_r", "U": "bessell_U", "KG5": "ultraspec_kg5"}
    named |= {"cyan": "atlas_c", "orange": "atlas_o", "UVW1": None, "UVOT W1": None}
    assert {band: known_passband(band) for band in named} == named
    assert (known_wavelength("UVOT W1"), known_wavelength("W1")) == (2600, 34000)


def test_every_passband_but_hubbles_has_its_magnitude_system():
    systems = {name: passband.built_in(name).convention for name in passband.names()}
    assert {n.partition("_")[0] for n, system in systems.items() if not system} == {"acs", "wfc3"}
    usual = dict.fromkeys(("hipercam_us", "ultracam_g", "ultraspec_kg5", "atlas_o"), "ab")
    assert (usual | {"uvot_U": "vega", "gaia_G": "vega"}).items() <= systems.items()


def test_gaias_magnitudes_follow_the_missions_zero_points():
    offsets = [passband.built_in(f"gaia_{band}").vega_ab for band in ("G", "BP", "RP")]
    assert offsets == pytest.approx([0.1137, 0.0154, 0.3561])


def test_atlas_has_its_real_curves():
    """They differ from top hats between the filters' edges for a cool star."""
    cool, edges = passband.spectrum(3000, 5.0), {"c": [4200, 6500], "o": [5600, 8200]}
    flat = [passband.from_curve(b, np.array(e), np.ones(2)).weights for b, e in edges.items()]
    real = [passband.built_in(f"atlas_{band}").weights for band in edges]
    assert 0.03 < np.abs(2.5 * np.log10((real @ cool) / (flat @ cool))).max() < 0.1


def rows_of(path, **keys):
    return read_rows(open_tables(path), None, Inspection(**keys))


def shared(name):
    return pytest.param(SHARED / "data" / name[0], *name[1:], marks=pytest.mark.shared)


@pytest.mark.parametrize(
    ("path", "band", "name", "calibration"),
    [
        (FIELD / "ztf_ipac.tbl", "r", "ztf_r", 0.03),
        (FIELD / "zfps.txt", "g", "ztf_g", 0.03),
        (FIELD / "alerce_detections.csv", "g", "ztf_g", 0.03),
        (FIELD / "ps1_forced.csv", "r", "ps1_r", 0.03),
        (FIELD / "gaia_dr3.csv", "BP", "gaia_BP", 0.03),
        (FIELD / "skypatrol2_web.csv", "V", "bessell_V", 0.03),
        (FIELD / "aavso_long_bands.csv", "Johnson V", "bessell_V", 0.03),
        (FIELD / "lightkurve.ecsv", "TESS", "tess", None),
        (LAYOUTS / "swift_uvotmaghist.fits", "U", "uvot_U", 0.03),
        (LAYOUTS / "swift_uvotmaghist.fits", "UVW1", None, 0.03),
        (LAYOUTS / "ultracam_three_ccds.fits", "is", "ultracam_is", None),
        (FIELD / "aij.xls", "", None, 0.03),
        shared(("lightcurves/atlas_forced_Gaia16ams.txt", "o", "atlas_o", 0.03)),
        shared(("lightcurves/gaia_alerts_Gaia16ams.csv", "G", "gaia_G", 0.03)),
        shared(("lightcurves/k2_ktwo211117077-c04_llc.fits", "Kepler", "kepler", None)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_survey_names_its_passbands(path, band, name, calibration):
    system = rows_of(path).system
    assert (system.passband(band), system.calibration) == (name, calibration)


@pytest.mark.parametrize(
    ("camera", "band", "name"),
    [
        ("HiPERCAM", "gs", "hipercam_gs"),
        ("hipercam", "g", "hipercam_gs"),
        ("ULTRACAM", "g", "ultracam_g"),
        ("ULTRASPEC", "kg5", "ultraspec_kg5"),
        ("ULTRASPEC", "Ha", None),
        ("another", "gs", None),
    ],
)
def test_a_file_that_names_its_camera_gets_that_cameras_passband(tmp_path, camera, band, name):
    with fits.open(LAYOUTS / "ultracam_three_ccds.fits") as hdus:
        hdus[0].header["INSTR"], hdus[2].header["FILTER"] = camera, band
        fits.HDUList([hdus[0], hdus[2]]).writeto(tmp_path / "one.fits")
    rows = rows_of(tmp_path / "one.fits")
    assert (len(rows.mjd), set(rows.band), rows.system.passband(band)) == (12, {band}, name)


def test_only_a_log_with_a_fourth_ccd_is_surely_hipercams(tmp_path):
    log = LAYOUTS / "hipercam_reduce.log"
    assert rows_of(log).system.passband("1") is None
    (tmp_path / "five.log").write_text(log.read_text().replace("\n2 ", "\n5 "))
    system = rows_of(tmp_path / "five.log").system
    assert (system.passband("1"), system.passband("5")) == ("hipercam_us", "hipercam_zs")
    assert system.calibration is None


def test_catalinas_download_is_recognised(tmp_path):
    (tmp_path / "result.csv").write_text(CATALINA)
    rows = rows_of(tmp_path / "result.csv")
    assert (len(rows.mjd), rows.unit) == (29, "mag")
    assert (rows.system.passband(""), rows.system.calibration) == ("gaia_G", 0.1)
    assert "Catalina" in rows.notes[0]
    assert rows.dropped == {"with Blend set": 1}
    assert len(rows_of(tmp_path / "result.csv", quality_cuts=False).mjd) == 30
