"""Invented values in the layouts of tests/field/layouts, and others of the same kinds."""

import re
import tomllib

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import spider_infer
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from spider_infer.readers.timing.par import read_timing
from tests.support import FIELD, SHARED, make_run
from tests.timing_support import STEADY, csv_of, observed_nodes

LAYOUTS, TOY = FIELD / "layouts", FIELD / "toy.par"
UTC, HJD, BJD = 59100.255712, 59100.250780, 59100.25
#: The first time, the median error, and for each band its rows and their median.
RIGHT = {
    "ultracam_three_ccds.fits": (
        *(BJD, 2.153e-6),
        {"us": (6, 2.060e-5), "gs": (12, 9.186e-5), "is": (12, 2.199e-4)},
    ),
    "votable_table_per_band.xml": (UTC, 0.02, {"g": (12, 19.213), "r": (12, 18.394)}),
    "raw_counts_beside_mag.csv": (UTC, 0.02, {"g": (24, 14.492)}),
    "rubin_alerts.csv": (59100.255284, 400, {"g": (12, 20932), "r": (12, 36678)}),
    "exoplanet_archive_hjd.tbl": (HJD, 0.02, {"I": (24, 16.998)}),
    "votable_clock_in_description.xml": (HJD, 0.02, {"I": (24, 16.995)}),
    "votable_two_timesys.xml": (BJD, 0.02, {"I": (24, 16.995)}),
    "las_cumbres_bands.csv": (
        *(UTC, 0.02),
        {"gp": (6, 19.227), "rp": (6, 18.415), "ip": (6, 17.993), "zs": (6, 17.803)},
    ),
    "band_in_filter_name.csv": (UTC, 0.02, {"g": (8, 19.284), "r": (8, 18.426), "i": (8, 17.933)}),
    "band_in_fid.csv": (UTC, 0.02, {"g": (12, 19.218), "r": (12, 18.383)}),
    "asassn_camera_letters.csv": (57300.250810, 0.07, {"V": (8, 5.128), "g": (16, 3.289)}),
    "asassn_cam_column.csv": (57300.250810, 0.07, {"V": (8, 4.953), "g": (16, 3.246)}),
    "aas_machine_readable.txt": (BJD, 0.02, {"g": (12, 19.251), "r": (12, 18.367)}),
    "fixed_width.txt": (UTC, 0.02, {"g": (12, 19.190), "r": (12, 18.380)}),
    "latex_tabular.tex": (UTC, 0.02, {"g": (12, 19.207), "r": (12, 18.380)}),
    "vizier_units_row.tsv": (HJD, 0.02, {"g": (12, 19.191), "r": (12, 18.376)}),
    "hipercam_reduce.log": (UTC, 0.00179, {"1": (12, 0.2049), "2": (12, 0.0805)}),
    "neowise_single_exposures.tbl": (UTC, 0.05, {"W1": (22, 14.174), "W2": (19, 14.012)}),
    "swift_uvotmaghist.fits": (59100.254911, 0.08, {"U": (12, 18.675), "UVW1": (12, 19.433)}),
    "tess_qlp.fits": (BJD, 0.004, {"TESS": (22, 1.0187)}),
    "tess_eleanor.fits": (BJD, 3.4, {"TESS": (22, 863.1)}),
}
SAID = {
    "raw_counts_beside_mag.csv": "flux was passed over as raw",
    "ultracam_three_ccds.fits": "read the tables '1', '2', '3'.",
    "tess_eleanor.fits": "passed over the columns 'CORR_FLUX', 'PCA_FLUX'",
    "exoplanet_archive_hjd.tbl": "time from JD (heliocentric UTC, by its description)",
    "band_in_fid.csv": "(UTC at the observer, assumed)",
    "las_cumbres_bands.csv": "gp is sdss_g, ip is sdss_i, rp is sdss_r, zs is sdss_z",
    "neowise_single_exposures.tbl": "W1 is 34000 Å, W2 is 46000 Å",
    "swift_uvotmaghist.fits": "UVW1 is 2600 Å",
    "asassn_cam_column.csv": "each have a zero point",
}


def read(name, **keys):
    return spider_infer.inspect(LAYOUTS / name, **{"timing": TOY} | keys)


def read_text(tmp_path, text, **keys):
    (tmp_path / "curve").write_text(text)
    return read(tmp_path / "curve", **keys)


def remedies(message):
    """Each set of keys that a refusal offers."""
    offered = re.search(r"Try (.*)\. Check", str(message))
    every = offered[1].split(", or ") if offered else []
    return [tomllib.loads(re.sub(r" and (?=\w+ = )", "\n", keys)) for keys in every]


@pytest.mark.parametrize("name", RIGHT)
def test_each_layout_gives_its_right_rows(caplog, name):
    (first, error, bands), found = RIGHT[name], read(name)
    assert found["mjd"][0] == pytest.approx(first, abs=3e-6)
    assert np.median(found["error"]) == pytest.approx(error, rel=1e-3)
    assert set(found["band"]) == bands.keys()
    for band, (rows, median) in bands.items():
        values = found["value"][found["band"] == band]
        assert (len(values), np.median(values)) == (rows, pytest.approx(median, rel=3e-4))
    assert SAID.get(name, "") in caplog.text


@pytest.mark.parametrize("order", [range(6), [0, 1, 3, 4, 5, 2]], ids=["LCURVE", "pylcurve"])
def test_lcurve_is_named_with_the_one_set_of_columns_that_reads_it(tmp_path, order):
    np.savetxt(path := tmp_path / "curve", np.loadtxt(LAYOUTS / "lcurve_data.dat")[:, order])
    with pytest.raises(spider_infer.InputError, match="LCURVE") as refusal:
        read(path, observable="photometry")
    for keys in remedies(refusal.value):
        found = read(path, observable="photometry", **keys)
        assert (len(found), found["error"][0]) == (24, pytest.approx(1.8e-6))
        assert np.median(found["value"]) == pytest.approx(9.181e-5, rel=1e-3)
    assert {keys["columns"]["value"] for keys in remedies(refusal.value)} == {order.index(3) + 1}


def test_init_asks_what_untitled_light_is(cli, caplog):
    path, varying = LAYOUTS / "catalina_headerless.dat", LAYOUTS / "fb0_with_pbdot.par"
    status, out, err = cli("init", TOY, path)
    assert (status, out, "--unit mag" in err) == (2, "", True)
    assert 'observable = "photometry"' in cli("init", TOY, path, "--unit", "mag")[1]
    assert 'observable = "luminosity"' in cli("init", varying, path, "--unit", "Lsun")[1]
    found = read(path, unit="mag")
    assert (len(found), np.median(found["value"])) == (24, pytest.approx(17.195))
    assert found["mjd"][0] == pytest.approx(UTC, abs=3e-6)
    read(path)
    assert 'If they are magnitudes, set unit = "mag"' in caplog.text


@pytest.mark.parametrize("title", ["phase,mag,err", "time,mag,err", "#"])
def test_a_folded_curve_is_refused_with_no_key(tmp_path, title):
    text = (LAYOUTS / "phase_folded.csv").read_text().replace("phase,mag,err", title)
    with pytest.raises(spider_infer.InputError, match="folded") as refusal:
        read_text(tmp_path, text)
    assert "=" not in str(refusal.value)


def test_a_timing_file_with_no_span_cuts_nothing():
    found = read("las_cumbres_bands.csv", timing=LAYOUTS / "no_span.par")
    assert (len(found), found["mjd"][0]) == (24, pytest.approx(UTC, abs=3e-6))


def test_pbdot_beside_fb0_counts_and_says_so():
    timing = read_timing(LAYOUTS / "fb0_with_pbdot.par")
    changes = timing.orbit.delta_period(np.array([58500.0, 60500.0]))
    assert changes * 1e3 == pytest.approx([-8.641, 8.639], abs=1e-3)
    assert "PBDOT was counted, though PINT ignores it" in timing.warnings[0]


def changes_of(timing, mjd):
    found = timing.orbit.delta_period(np.array(mjd, dtype=float)) * 1e3
    return found - found.mean()


@pytest.mark.parametrize(
    ("name", "secondaries"),
    [
        ("oc_in_days.txt", 10),
        ("half_cycles.txt", 10),
        ("type_0_1.csv", 10),
        ("fit_residuals.csv", 0),
        ("empty_oc.csv", 0),
    ],
)
def test_minima_give_the_true_change_of_period(name, secondaries):
    timing = read_timing(LAYOUTS / "no_span.par", node_times=LAYOUTS / f"minima_{name}")
    found = changes_of(timing, range(58500, 60501, 500))
    assert found == pytest.approx([-32.1, -1.0, 30.2, 11.0, -8.1], abs=2)
    assert (len(timing.residuals.mjd), timing.residuals.secondary.sum()) == (31, secondaries)
    assert np.median(timing.node_table.error) == pytest.approx(0.42, abs=0.03)


@pytest.mark.shared
def test_ny_vir_is_read_as_it_stands():
    minima = SHARED / "timing/NY_Vir_minima.csv"
    timing = read_timing("PB 0.1010159679\nT0 50222.862296\n", node_times=minima)
    expected = np.array([0.14, -2.43, 0.77, 2.20])
    found = changes_of(timing, [52692, 54955, 57217, 59480])
    assert found == pytest.approx(expected - expected.mean(), abs=0.4)
    assert len(timing.residuals.mjd) == 976


CYCLE, MJD = observed_nodes()
STEADY_MJD = 59000 + 0.2 * CYCLE


@pytest.mark.parametrize(
    "times",
    [{"mjd": MJD.round(3)}, {"mjd": STEADY_MJD}, {"mjd": MJD + np.sin(CYCLE) / 9}],
    ids=["rounded", "predicted", "dates of windows"],
)
def test_an_offset_counts_where_the_times_were_not_measured(times):
    offset = (MJD - STEADY_MJD) * 86400
    timing = read_timing(STEADY, node_times=csv_of(times | {"O-C (s)": offset}))
    assert timing.node_table.offset == pytest.approx(offset)


def test_an_o_minus_c_shows_up_a_mistyped_time(tmp_path):
    text = (LAYOUTS / "minima_oc_in_days.txt").read_text()
    right, wrong = (
        " ".join(read_timing(LAYOUTS / "no_span.par", node_times=one).warnings)
        for one in (text, text.replace("2458516.600317", "2458516.600817"))
    )
    assert (right, "s at MJD 58516.1008. Check that time" in wrong) == ("", True)


def test_errors_of_minima_that_cannot_be_read_are_not_passed_over():
    text = (LAYOUTS / "minima_fit_residuals.csv").read_text().replace(",0.4,", ",0.4 s,")
    with pytest.raises(spider_infer.InputError, match=r"line 3, .*'0\.4 s' is not a number"):
        read_timing(LAYOUTS / "no_span.par", node_times=text)


def curve_of(**columns):
    random = np.random.default_rng(1)
    mjd = 59100.25 + np.sort(random.uniform(0, 200, 40))
    magnitude = 18 + 0.2 * np.sin(2 * np.pi * mjd / 0.2) + random.normal(0, 0.02, 40)
    made = {
        name: make(mjd, magnitude) if callable(make) else make for name, make in columns.items()
    }
    return {"bmjd": mjd, "mag": magnitude, "mag_err": np.full(40, 0.02)} | made


TURNS = np.arange(40) % 2


@pytest.mark.parametrize(
    ("columns", "role", "effect"),
    [
        ({"mag_aper": lambda _, mag: mag + 0.1 * TURNS}, "value", "change the curve by"),
        ({"mag_cal": lambda _, mag: mag + 1.5}, "value", "change the curve by 1.5 mag"),
        ({"hjd": lambda mjd, _: mjd + 2400000.51}, "time", "move the times by 93"),
        ({"mag_err_total": np.full(40, 0.05)}, "error", "scale the errors by 2.5"),
        ({"band": ["r"] * 40, "filter_name": ["g", "r"] * 20}, "band", "give other bands"),
    ],
)
def test_a_fit_warns_of_a_passed_over_column_that_matters(columns, role, effect):
    def warnings(**keys):
        entry = {"file": curve_of(**columns), "observable": "photometry"} | keys
        run = make_run(entry, truth=None, system={"timing": str(TOY)})
        run["model"] = {"orbit": "roche", "applegate": False}
        return [text for text in prepare(load_run(run)).warnings if "passed over" in text]

    (warning,), title = warnings(), [*columns][-1]
    assert f"{title} was passed over, and would {effect}" in warning
    assert f'columns = {{ {role} = "{title}" }}' in warning
    assert warnings(columns={role: re.search(r"Naming (\w+)", warning)[1]}) == []


def test_what_agrees_is_passed_over_without_a_warning(caplog):
    table = curve_of(
        flux=lambda _, mag: 10 ** (-0.4 * mag),
        flux_err=lambda _, mag: 0.018 * 10 ** (-0.4 * mag),
        date=lambda mjd, _: mjd.round(),
        bjd=lambda mjd, _: mjd + 2400000.5,
        zp=lambda mjd, _: 25 + np.sin(mjd),
    )
    assert spider_infer.inspect(table, timing=TOY)["value"].max() < 1
    assert "passed over the columns 'bmjd', 'date', 'mag', 'zp', 'mag_err'" in caplog.text
    assert "WARNING" not in caplog.text


def test_counts_are_reduced_by_a_zero_point_or_a_comparison():
    table = curve_of(
        zp=lambda mjd, _: 25 + np.sin(mjd),
        flux=lambda mjd, mag: 10 ** (0.4 * (25 + np.sin(mjd) - mag)),
        star2=lambda mjd, _: 10 ** (0.4 * (25 + np.sin(mjd) - 23.9)),
    )
    flux = 10 ** (0.4 * (23.9 - table.pop("mag")))
    for columns in ({}, {"zero_point": "zp"}, {"comparison": "star2"}):
        assert spider_infer.inspect(table, columns=columns)["value"].data == pytest.approx(flux)


def test_levels_by_an_unread_column_are_not_merged_in_silence(caplog):
    table = curve_of(mag=lambda _, mag: mag + 0.8 * TURNS, arm=np.where(TURNS, "blue", "red"))
    with pytest.raises(spider_infer.InputError, match="separate levels by arm") as refusal:
        spider_infer.inspect(table)
    (keys,) = remedies(refusal.value)
    assert set(spider_infer.inspect(table, **keys)["band"]) == {"blue", "red"}
    spider_infer.inspect(table, band="r")
    assert 'if instruments, columns = { site = "arm" }' in caplog.text
    nights = curve_of(mag=lambda _, mag: mag + np.repeat([0, 1], 20), night=np.repeat([1, 2], 20))
    assert len(spider_infer.inspect(nights)) == 40


@pytest.mark.parametrize(
    ("bands", "passband"), [("g bp rp", "gaia_RP"), ("G BP RP", "gaia_RP"), ("GP RP IP", "sdss_r")]
)
def test_the_other_bands_tell_whose_rp_it_is(caplog, bands, passband):
    spider_infer.inspect(curve_of(band=(bands.split() * 14)[:40]))
    assert f"rp is {passband}".lower() in caplog.text.lower()


def test_a_table_that_is_unlike_the_first_is_left_out_with_a_way_to_use_it(tmp_path, caplog):
    first, second = curve_of(), curve_of(mag=lambda _, mag: mag + 1)
    second["hjd"] = second.pop("bmjd") + 2400000.5
    tables = [Table({"START": [1.0], "STOP": [2.0]}), Table(first), Table(second)]
    hdus = [fits.BinTableHDU(one, name=name) for one, name in zip(tables, "GAB", strict=True)]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path := tmp_path / "curves.fits")
    assert read(path)["value"].data == pytest.approx(first["mag"])
    assert "table 3 (B) has other columns" in caplog.text
    assert "with table = 3" in caplog.text
    for choice in (3, "b"):
        assert read(path, table=choice)["value"].data == pytest.approx(second["mag"])
    with pytest.raises(spider_infer.InputError, match=r"no table 4. It has '1 \(G\)'"):
        read(path, table=4)


ROWS = "2459100.75,18.1,0.02\n2459101.75,18.2,0.02\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"# Filter: g\njd,mag,err\n{ROWS}# Filter: r\n{ROWS}", "line 5: '# Filter: r' starts"),
        (f"jd,mag,err\n{ROWS}hjd,flux,err\n{ROWS}", "line 4: 'hjd,flux,err' starts another"),
        (f"jd,mag\n245x099.75,18.3\n{ROWS.replace(',0.02', '')}", "line 2, column 'jd'"),
    ],
)
def test_text_among_the_rows_that_changes_their_meaning_is_refused(tmp_path, text, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        read_text(tmp_path, text)


@pytest.mark.parametrize(
    ("header", "first", "warning"),
    [
        ("# Time system: BJD_TDB\ntime,mag,err", BJD, ""),
        ("# Column 1: Heliocentric Julian date\njd,mag,err", HJD, ""),
        ("# jd = Julian date, not barycentric\njd,mag,err", UTC, ""),
        ("# TIMEREF = SOLARSYSTEM\nhjd,mag,err", HJD, "heliocentric by its title, but barycentric"),
    ],
)
def test_comments_may_state_the_clock(tmp_path, caplog, header, first, warning):
    assert read_text(tmp_path, f"{header}\n{ROWS}")["mjd"][0] == pytest.approx(first, abs=3e-6)
    assert (warning in caplog.text, "WARNING" in caplog.text) == (True, bool(warning))


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("BJD g e_g r e_r", "{t} 19.1 0.02 18.1 0.03"),
        ("BJD g sg r sr", "{t} 19.1 0.02 18.1 0.03"),
        ("BJD,gmag,err,rmag,err", "{t},19.1,0.02,18.1,0.03"),
        ("bjd_r;flux_r;fluxerr_r;bjd_g;flux_g;fluxerr_g", "{t};18.1;0.03;{t};19.1;0.02"),
    ],
)
def test_bands_side_by_side(tmp_path, titles, cells):
    rows = (cells.format(t=2459100.75 + day) for day in range(3))
    found = read_text(tmp_path, "\n".join([titles, *rows]))
    assert sorted(map(tuple, found[:2])) == [(BJD, 18.1, 0.03, "r"), (BJD, 19.1, 0.02, "g")]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("fixed_width.txt", r"(?m)^-.*\n", ""),
        ("fixed_width.txt", "Note\n", "Note\n(d)                   (mag)   (mag)\n"),
        ("aas_machine_readable.txt", r"\Z", "-" * 80),
        ("vizier_units_row.tsv", r"\t", "|"),
        ("vizier_units_row.tsv", r"(?m)^([^#\n].*)", r"\1\tchecked"),
        ("vizier_units_row.tsv", r"\t \tmag", r"\tAB system\tmag"),
        ("votable_clock_in_description.xml", r'"Time"(.*)HJD-', r'"obs"\1HJD minus '),
        ("votable_table_per_band.xml", "<PARAM.*", ""),
        ("rubin_alerts.csv", r"(?m)(^|,)(?=[a-z]\w)", r"\1r:"),
        ("raw_counts_beside_mag.csv", "flux,fluxerr,zp,mag,magerr", "adu,e_adu,c,gmag,e_gmag"),
        ("band_in_filter_name.csv", "mag,mag_error_total", "m_AB,dm"),
        ("band_in_filter_name.csv", "mag,mag_error_total", "brightness (mag),rms"),
        ("raw_counts_beside_mag.csv", "mag,magerr", "g,g_err"),
        ("raw_counts_beside_mag.csv", "mag,magerr", "MAG_2,MER_2"),
        ("rubin_alerts.csv", "midpointMjdTai", "mjd"),
        ("asassn_camera_letters.csv", r"(?m),[^,]*(,[^,\n]*)$", r"\1"),
        ("exoplanet_archive_hjd.tbl", r"TIME_(REFERENCE.*\n.*\n.*\n).*\n", r"\1"),
        ("votable_clock_in_description.xml", "HJD-2450000", "days since JD_hel 2 450 000"),
        ("fixed_width.txt", r"\A", "Table 2. Photometry from 2020 and 2021\n\n"),
        ("fixed_width.txt", r"\AMJD  ", "# MJD"),
        ("vizier_units_row.tsv", r"\t \tmag", r"\tof 2019, 2020 and 2021\tmag"),
        ("latex_tabular.tex", r" \\pm 0.020", "^{+0.03}_{-0.01}"),
        ("latex_tabular.tex", r"\\\\", r"\\tabularnewline \\hline"),
        ("band_in_filter_name.csv", "filter_name\n", "F\nMJD,AB mag,AB mag,-\n"),
    ],
)
def test_a_layout_written_another_way_gives_the_same_rows(tmp_path, name, old, new):
    text, count = re.subn(old, new, (LAYOUTS / name).read_text())
    assert count
    assert (read_text(tmp_path, text) == read(name)).all()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (
            "votable_table_per_band.xml",
            r'FIELD name="(\w+)"',
            lambda m: f'FIELD name="c{m[1][::-1]}"',
        ),
        ("band_in_filter_name.csv", "mag,mag_error_total", "A,B2"),
    ],
)
def test_a_remedy_names_all_that_the_right_rows_need(tmp_path, name, old, new):
    text = re.sub(old, new, (LAYOUTS / name).read_text())
    with pytest.raises(spider_infer.InputError) as refusal:
        read_text(tmp_path, text)
    (keys,) = remedies(refusal.value)
    assert (read_text(tmp_path, text, **keys) == read(name)).all()


def test_errors_under_an_unknown_title_are_offered(tmp_path, caplog):
    text = (LAYOUTS / "band_in_filter_name.csv").read_text().replace("mag_error_total", "noise")
    read_text(tmp_path, text)
    assert 'If so, set columns = { error = "noise" }' in caplog.text


def test_asas_sn_without_its_fluxes_keeps_its_clock_and_bands(tmp_path):
    text = (LAYOUTS / "asassn_camera_letters.csv").read_text()
    found = read_text(tmp_path, re.sub(r"(?m)^([^,]*,[^,]*),[^,]*,[^,]*", r"\1", text))
    assert (found["mjd", "band"] == read("asassn_camera_letters.csv")["mjd", "band"]).all()


@pytest.mark.parametrize("band", ["SLOAN/SDSS.g", "g-band", "LC_g"])
def test_a_band_is_known_inside_a_longer_name(caplog, band):
    spider_infer.inspect(curve_of(), band=band)
    assert f"{band} is sdss_g" in caplog.text


def test_a_deluxetable_keeps_its_units_and_its_errors(tmp_path):
    text = r"""\begin{deluxetable}{ccc}
\tablecaption{Two nights of 2020}
\tablehead{\colhead{BJD$_\mathrm{TDB}$} & \colhead{$F_\nu$ flux} &
  \colhead{Band} \\ \colhead{(d)} & \colhead{($\mu$Jy)} & \colhead{}}
\startdata
2459100.75 & $181.5(25)$ & $g^\prime$ \\ % cloud
2459101.75 & \nodata & $g^\prime$ \\
2459102.75 & $190.0 \pm 1.0$ & $r'$
\enddata
\end{deluxetable}
"""
    found = read_text(tmp_path, text)
    assert list(map(tuple, found)) == [(BJD, 181.5, 2.5, "g'"), (BJD + 2, 190, 1, "r'")]
    assert found.meta["unit"] == "uJy"


def test_a_table_of_nothing_but_arrays_is_passed_over(tmp_path):
    spectra = fits.table_to_hdu(Table({"spectrum": np.ones((3, 5))}))
    with fits.open(LAYOUTS / "ultracam_three_ccds.fits") as hdus:
        fits.HDUList([hdus[0], spectra, *hdus[1:]]).writeto(tmp_path / "both.fits")
    fits.HDUList([fits.PrimaryHDU(), spectra]).writeto(tmp_path / "alone.fits")
    assert len(read(tmp_path / "both.fits")) == 30
    with pytest.raises(spider_infer.InputError, match="has no rows"):
        read(tmp_path / "alone.fits")
