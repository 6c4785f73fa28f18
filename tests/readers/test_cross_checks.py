"""The result of a reading is tested: its values, its errors, and whether it is one curve."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import spider_infer
from tests.readers.test_layouts import TURNS, curve_of, read, read_text, remedies

CURVE = curve_of()
MJD, MAG = CURVE["bmjd"], CURVE["mag"]
FLUX, CLOUDS = 10 ** (0.4 * (25 - MAG)), np.sin(7 * MJD) / 2


def inspect(**columns):
    return spider_infer.inspect({"bmjd": MJD} | columns)


def only_remedy(source, cause, reader=spider_infer.inspect):
    with pytest.raises(spider_infer.InputError, match=cause) as refusal:
        reader(source)
    (keys,) = remedies(refusal.value)
    return reader(source, **keys)


@pytest.mark.parametrize(
    "columns",
    [
        {"mag": MAG - 25 + CLOUDS, "calmag": MAG},
        {"flux": FLUX, "zp": np.full(40, 25), "mag": MAG},
        {"C1_mag": MAG - 2 + CLOUDS, "V_mag": MAG},
    ],
)
def test_the_stars_calibrated_magnitudes_are_used(columns):
    assert inspect(**columns)["value"].data == pytest.approx(MAG)


def test_a_zero_point_is_applied_only_if_it_removes_the_clouds(caplog):
    assert inspect(mag=MAG, zeropoint=25 + CLOUDS)["value"].data == pytest.approx(MAG)
    assert inspect(mag=MAG - CLOUDS, zeropoint=CLOUDS)["value"].data == pytest.approx(MAG)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    ("columns", "error"),
    [
        ({"flux": FLUX, "magerr": 0.02}, 0.018421 * FLUX),
        ({"flux": FLUX, "err (ppm)": 300}, 3e-4 * FLUX),
        ({"flux (ppm)": FLUX, "err (ppm)": 3}, 3),
        ({"mag": MAG, "err_mmag": 20}, 0.02),
        ({"mag": MAG, "err (%)": 2}, 0.021715),
        ({"mag": MAG, "flux_err": 0.5, "merr": 0.02}, 0.02),
    ],
)
def test_errors_are_brought_to_the_unit_of_the_values(columns, error):
    found = inspect(**{title: np.broadcast_to(cells, 40) for title, cells in columns.items()})
    assert found["error"].data == pytest.approx(error, rel=1e-4)


def test_the_error_of_a_flux_is_not_that_of_a_magnitude(caplog):
    inspect(mag=MAG, flux_err=np.full(40, 0.5))
    assert "no errors" in caplog.text
    assert "passed over the columns 'flux_err'" in caplog.text


def test_the_other_side_of_an_error_bar_is_a_rival(caplog):
    inspect(mag=MAG, err_lo=np.full(40, 0.02), err_hi=np.full(40, 0.05))
    assert "err_hi was passed over, and would scale the errors by 2.5" in caplog.text


@pytest.mark.parametrize(
    ("columns", "unit"),
    [
        ({"t": MJD, "mag_inst": MAG - 3, "mag_std": MAG}, None),
        ({"t": MJD, "mag": MAG, "err": np.full(40, 20.0)}, None),
        ((MJD, np.full(40, 30.0), MAG), "mag"),
        ((MJD, FLUX / 50, FLUX), "flux"),
    ],
)
def test_what_is_too_large_for_an_error_is_refused(columns, unit):
    with pytest.raises(spider_infer.InputError, match="too large for the errors"):
        spider_infer.inspect(columns, unit=unit)


@pytest.mark.parametrize(
    ("text", "bands"),
    [
        ("{t} {band} {mag} 0.02", {"g", "r"}),
        ("{t} {mag} 0.02 {seeing} {sky}", {""}),
        ("{t} {mag} 0.02 {sky}.{n} 5.1", {""}),
        ("{n} {t} 60 {mag} 0.02 {band}", {"g", "r"}),
    ],
)
def test_columns_with_no_titles_are_guessed_and_tried(tmp_path, text, bands):
    rows = (
        text.format(n=n, t=MJD[n], band="gr"[n % 2], mag=MAG[n], seeing=5 + CLOUDS[n], sky=500 + n)
        for n in range(40)
    )
    (tmp_path / "curve").write_text("\n".join(rows))
    found = only_remedy(tmp_path / "curve", "no header", lambda p, **k: read(p, unit="mag", **k))
    assert (found["value"].data, set(found["band"])) == (pytest.approx(MAG), bands)


@pytest.mark.parametrize("title", ["ccd", "detector", "mag_type"])
def test_rows_at_one_time_are_parted_whatever_their_levels(title):
    table = {"bmjd": MJD[::2].repeat(2), "mag": MAG, title: TURNS + 1}
    assert set(only_remedy(table, f"but another {title}")["band"]) == {"1", "2"}


def test_rows_at_one_time_with_nothing_to_part_them_are_a_warning(caplog):
    inspect(bmjd=MJD[::2].repeat(2), mag=MAG + TURNS)
    assert "20 rows have the time and band of another" in caplog.text


def test_several_stars_are_not_offered_as_bands(caplog):
    inspect(bmjd=MJD[::2].repeat(2), mag=MAG + TURNS, star=TURNS)
    assert 'Choose with cuts = { "star"' in caplog.text
    assert "columns = { band" not in caplog.text


def test_a_large_amplitude_does_not_hide_the_levels():
    phase = np.linspace(0, 1, 80)
    turns = np.arange(80) % 2
    table = {"bmjd": 59100 + phase / 5, "mag": 20 + 1.5 * np.cos(6.3 * phase) + turns / 2}
    assert len(set(only_remedy(table | {"arm": turns}, "levels by arm")["band"])) == 2


def test_levels_one_after_the_other_are_a_warning(caplog):
    half = np.repeat([0, 1], 20)
    inspect(mag=MAG + half, channel=half)
    assert 'set columns = { band = "channel" }' in caplog.text


def test_a_column_of_no_account_is_seldom_blamed():
    random, blamed = np.random.default_rng(0), 0
    for rows in [12, 24, 60] * 100:
        mjd, turns = 59100 + np.sort(random.uniform(0, 50, rows)), np.arange(rows) % 2
        table = {"bmjd": mjd, "mag": random.normal(18, 0.3, rows), "dither": turns}
        try:
            spider_infer.inspect(table)
        except spider_infer.InputError:
            blamed += 1
    assert blamed <= 2  # The test is made at a chance of 1 in 10,000.


def extensions(path, **tables):
    hdus = [fits.table_to_hdu(Table({"BMJD": MJD, "MAG": mag})) for mag, _ in tables.values()]
    for hdu, (name, (_, keywords)) in zip(hdus, tables.items(), strict=True):
        hdu.header.update({"EXTNAME": name} | keywords)
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path)
    return path


def test_extensions_at_the_same_times_are_not_one_curve(tmp_path):
    path = extensions(tmp_path / "curve", CCD1=(MAG, {}), CCD2=(MAG + 0.05, {}))
    assert set(only_remedy(path, "but another table")["band"]) == {"CCD1", "CCD2"}


@pytest.mark.parametrize("other", ["COMP1", "BINNED", "MODEL"])
def test_an_extension_named_as_another_curve_is_left_out(tmp_path, caplog, other):
    path = extensions(tmp_path / "curve", **{other: (MAG - 1, {}), "LC": (MAG, {})})
    assert read(path)["value"].data == pytest.approx(MAG)
    assert "with table = 1" in caplog.text


def test_a_keyword_that_the_first_extension_lacks_still_parts_the_bands(tmp_path):
    bands = {"A": (MAG, {}), "B": (MAG + 1, {"FILTER": "g"}), "C": (MAG + 2, {"FILTER": "r"})}
    assert set(read(extensions(tmp_path / "curve", **bands))["band"]) == {"", "g", "r"}


def test_a_description_names_the_band():
    table = Table(CURVE)
    table["mag"].description = "Calibrated I-band magnitude"
    assert set(spider_infer.inspect(table)["band"]) == {"I"}


def test_a_band_that_is_named_once_holds_for_the_rows_below():
    found = inspect(mag=MAG, band=["g", *[""] * 19, "r", *[""] * 19])
    assert list(found["band"]) == ["g"] * 20 + ["r"] * 20


@pytest.mark.parametrize("heading", ["# r", "# r-band", "R filter", "## ---- band: i' ----"])
def test_a_band_named_among_the_rows_is_refused(tmp_path, heading):
    rows = "59100.1,18.1,0.02\n59101.1,18.2,0.02\n"
    with pytest.raises(spider_infer.InputError, match="starts another table or band"):
        read_text(tmp_path, f"mjd,mag,err\n{rows}{heading}\n{rows}")


def test_a_band_across_a_latex_table_is_refused(tmp_path):
    rows = "59100.1 & 18.1 \\\\\n59101.1 & 18.2 \\\\\n"
    with pytest.raises(spider_infer.InputError, match="starts another table or band"):
        read_text(
            tmp_path, f"MJD & mag \\\\\n{rows}\\multicolumn{{2}}{{c}}{{$r$ band}} \\\\\n{rows}"
        )


def test_allwise_epochs_are_read_as_neowise_is():
    errors = {f"w{n}sigmpro_ep": np.full(40, 0.05) for n in (1, 2)}
    found = spider_infer.inspect({"mjd": MJD, "w1mpro_ep": MAG, "w2mpro_ep": MAG - 1} | errors)
    assert found["value"][found["band"] == "W2"].data == pytest.approx(MAG - 1)
