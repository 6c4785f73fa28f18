"""Plain tables whose columns or numbers say that a row is no measurement of the star."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spider_infer
from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.sources import open_tables
from tests.support import parse_csv

MAGNITUDES = [18.0, 18.1, 18.2, 18.3]


def curve(**columns):
    return {"bmjd": 59000 + np.arange(4), "mag": MAGNITUDES, "err": [0.1] * 4} | columns


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("upper_limit", [0, 0, 1, 0]),
        ("is_limit", [False, False, True, False]),
        ("UL", ["", "", "yes", ""]),
        ("l_mag", ["", "", ">", ""]),
        ("limit", [20.0, 20.5, 18.2, 20.1]),
        ("upper_limit", ["", "", 18.2, ""]),
        ("lim", [0, 0, 2, 0]),
        ("detected", ["T", "T", "F", "T"]),
        ("type", ["det", "det", "upper limit", "det"]),
        ("bad", [0, 0, 1, 0]),
        ("Rejected", ["no", "no", "yes", "no"]),
        ("good", [1, 1, 0, 1]),
        ("flag", [0, 0, 4, 0]),
        ("phot_flags", ["", "", "cloud", ""]),
        ("quality", ["G", "G", "B", "G"]),
    ],
)
def test_a_marked_row_is_dropped_and_its_column_named(caplog, name, cells):
    assert list(spider_infer.inspect(curve(**{name: cells}))["value"]) == [18.0, 18.1, 18.3]
    assert f"{name}" in caplog.records[-1].message
    assert len(spider_infer.inspect(curve(**{name: cells}), quality_cuts=False)) == 4


def test_flags_that_do_not_tell_good_from_bad_are_left_to_the_user(caplog):
    table = curve(quality=[1, 1, 0, 1])
    assert len(spider_infer.inspect(table)) == 4
    assert "quality ('1', '0') may mark bad rows" in caplog.text
    caplog.clear()
    assert len(spider_infer.inspect(table, cuts={"quality": {"keep": [1]}})) == 3
    assert "may mark" not in caplog.text


def test_a_row_that_is_given_twice_counts_once():
    twice = {title: [*cells, *cells[:2]] for title, cells in curve().items()}
    assert spider_infer.inspect(twice).meta["dropped"] == {"that repeat another": 2}
    assert len(spider_infer.inspect(twice | {"site": [*"AAAABB"]})) == 6


def test_catalinas_blended_rows_are_dropped_unless_all_are():
    table = {"MJD": 55000 + np.arange(4) / 7, "Mag": MAGNITUDES, "Magerr": [0.1] * 4}
    assert len(spider_infer.inspect(table | {"Blend": [0, 1, 0, 0]})) == 3
    assert len(spider_infer.inspect(table | {"Blend": [1] * 4})) == 4


def test_a_chance_of_being_bad_is_no_verdict(caplog):
    assert len(spider_infer.inspect(curve(outlier=[0.01, 0.02, 0.9, 0.01]))) == 4
    assert "may mark bad rows" in caplog.text


@pytest.mark.parametrize(
    ("columns", "value", "error"),
    [
        ({"flux": [200], "flux_err (%)": [2]}, 200, 4),
        ({"mag": [18], "err (mmag)": [20]}, 18, 0.02),
        ({"mag (mmag)": [50], "err": [20]}, 0.05, 0.02),
        ({"mag": [18], "DM": [24.4], "err (1 sigma)": [0.02]}, 18, 0.02),
    ],
)
def test_the_units_of_photometric_errors(columns, value, error):
    (row,) = spider_infer.inspect({"bmjd": [59000]} | columns)
    assert (row["value"], row["error"]) == pytest.approx((value, error))


def test_innocent_columns_drop_nothing(caplog):
    table = curve(limit=[20.1] * 4, airmass=[1, 0, 1, 1], flag=[0] * 4, notes=["moon", "", "", ""])
    assert len(spider_infer.inspect(table)) == 4
    assert {record.levelname for record in caplog.records} == {"INFO"}


@pytest.mark.parametrize(
    ("columns", "keys", "are_differences"),
    [
        ({"flux": [5] * 4, "isdiffpos": list("tttt")}, {}, True),
        ({"flux": [5] * 4, "subtracted": [1] * 4}, {}, True),
        ({"flux": [5] * 4, "subtracted": [0] * 4}, {}, False),
        ({"flux": [5] * 4}, {"differences": True}, True),
        ({"diff_flux": [5] * 4}, {"columns": {"value": "diff_flux"}}, True),
        ({"differential_flux": [5] * 4}, {"columns": {"value": "differential_flux"}}, False),
    ],
)
def test_difference_fluxes_are_marked(columns, keys, are_differences):
    table = open_tables({"bmjd": 59000 + np.arange(4)} | columns)
    assert (read_rows(table, None, Reading(**keys)).template_changes == ()) == are_differences


def noisy(level, scatter, rows=300):
    flux = np.random.default_rng(0).normal(level, scatter, rows).round(2)
    return {"bmjd": 59000 + np.arange(rows), "flux": flux, "flux_err": np.full(rows, scatter)}


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("placeholder", [-99, 99.99, -999, 9999, -9.999, 99.999, 1e30])
@pytest.mark.parametrize("column", ["flux", "flux_err"])
def test_placeholders_are_dropped_and_named(column, placeholder, precision):
    table = noisy(1, 0.02)
    table[column][[3, 77]] = placeholder
    table[column] = table[column].astype(precision)
    kind = "values" if column == "flux" else "errors"
    reason = f"with placeholders as {kind} ({placeholder:g})"
    assert spider_infer.inspect(table).meta["dropped"] == {reason: 2}


@pytest.mark.parametrize("flux", [100.0, 1000.0])
def test_a_round_flux_is_no_placeholder(flux):
    table = {"mjd": [59100.25, 59101.3], "flux": [flux, 2 * flux], "flux_err": [2.0, 2.0]}
    assert len(spider_infer.inspect(table)) == 2


def test_a_placeholder_among_the_values_shows_by_its_repeats():
    table = noisy(0, 100.0)
    table["flux"][:9] = -99
    assert len(spider_infer.inspect(table)) == 291


@given(
    st.sampled_from([-99, 99, 99.99, 999, 9999]),
    st.floats(0.1, 30),
    st.floats(-3, 3),
    st.integers(3, 300),
)
def test_a_measurement_that_looks_like_a_placeholder_is_kept(number, scatter, pull, rows):
    table = noisy(number + pull * scatter, scatter, rows)
    table["flux"][1] = number
    assert len(spider_infer.inspect(table, differences=True)) == rows


def test_whole_counts_and_long_tails_are_kept():
    table = noisy(99, 3.0)
    table["flux"] = table["flux"].round()
    table["flux_err"][:3] = 70, 99, 130
    assert len(spider_infer.inspect(table)) == 300


@pytest.mark.parametrize(
    ("flags", "values"),
    [
        (["--columns", "value=other mag,error=3"], [1, 2, 3]),
        (["--columns", '{ value = "other mag" }', "--quality-cuts", "false"], [1, 2, 3, 4]),
        (["--bands", "g,i", "--sites", "false", "--differences", "false"], [10, 12]),
        (["--cuts", "mjd.min=59000.5,band.keep=[r]"], [11]),
        (["--cuts", '{ "band" = { keep = ["g"] } }', "--reference-flux", "5"], [15]),
        (["--reference-flux", "g=1.5,i=1e2"], [11.5, 11, 112]),
        (["--noise", "white"], [10, 11]),
    ],
)
def test_inspect_takes_every_key_as_a_flag(tmp_path, cli, flags, values):
    text = "mjd,flux,err,band,other mag,bad\n59000,10,1,g,1,0\n59001,11,1,r,2,0\n59002,12,,i,3,0\n"
    (tmp_path / "curve").write_text(text + "59003,1.74,1,r,4,1\n")
    assert list(parse_csv(cli("inspect", tmp_path / "curve", *flags)[1])["value"]) == values


def test_no_reading_key_lacks_a_flag(cli):
    usage = cli("inspect", "--help")[1]
    assert all(f"--{key.replace('_', '-')} " in usage for key in Reading.model_fields)


def test_the_advice_to_fit_the_scatter_works_in_inspect():
    table = {"mjd": [52000, 52001], "luminosity": [1, 2]}
    with pytest.raises(spider_infer.InputError, match='noise = "jitter"'):
        spider_infer.inspect(table)
    assert len(spider_infer.inspect(table, noise="jitter")) == 2
