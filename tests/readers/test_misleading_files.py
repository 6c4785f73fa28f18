"""Files that mislead if taken as they stand: tests/field/defaults, and their kinds."""

import numpy as np
import pytest

import spider_infer
from spider_infer.readers.timing.par import read_timing
from tests.readers.test_layouts import LAYOUTS, TOY, curve_of, read, read_text
from tests.support import FIELD

DEFAULTS = FIELD / "defaults"
RANDOM_MJD = 59100 + np.sort(np.random.default_rng(3).uniform(0, 30, 40))


def test_an_o_minus_c_that_may_be_in_days_needs_its_unit():
    steady, text = DEFAULTS / "steady.par", (DEFAULTS / "o-c_no_unit.csv").read_text()
    with pytest.raises(spider_infer.InputError, match=r"no unit.*'O-C \(d\)'"):
        read_timing(steady, node_times=text)
    orbit = read_timing(steady, node_times=text.replace("O-C", "O-C (d)")).orbit
    assert 0.01 < np.abs(orbit.delta_period(orbit.grid())).max() < 0.04


def test_flux_less_its_median_is_refused_until_that_is_given():
    with pytest.raises(spider_infer.InputError, match=r"clearly negative.*reference_flux"):
        read(DEFAULTS / "zero_centred.csv", timing=DEFAULTS / "toy.par")
    assert len(read(DEFAULTS / "zero_centred.csv", timing=None, reference_flux=1000)) > 200


@pytest.mark.parametrize("has_errors", [True, False])
def test_noise_about_a_faint_star_is_no_difference(has_errors):
    random = np.random.default_rng(0)
    mjd = 59100 + np.sort(random.uniform(0, 0.4, 400))
    light = 30 * np.maximum(np.sin(2 * np.pi * mjd / 0.2), 0) + random.normal(0, 1.4, 400)
    table = {"bmjd": mjd, "flux": light} | ({"flux_err": np.ones(400)} if has_errors else {})
    assert len(spider_infer.inspect(table)) == 400
    with pytest.raises(spider_infer.InputError, match="clearly negative"):
        spider_infer.inspect(table | {"flux": light - light.mean()})


def test_julian_dates_in_single_precision_are_refused():
    with pytest.raises(spider_infer.InputError, match=r"too little precision.*6 h"):
        read(DEFAULTS / "float32_times.fits", timing=DEFAULTS / "toy.par")


def spelled(title, times):
    return f"{title},mag,err\n" + "".join(f"{time},18.{n},0.02\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("mjd", [f"{mjd:.2f}" for mjd in RANDOM_MJD]),
        ("mjd", [f"{mjd:.0f}" for mjd in RANDOM_MJD]),
        ("jd", [f"{np.float32(mjd + 2400000.5):.6f}" for mjd in RANDOM_MJD]),
        ("jd", [str(np.float32(mjd + 2400000.5)) for mjd in RANDOM_MJD]),
        ("date", [f"2020-09-{mjd - 59099:02.0f}" for mjd in RANDOM_MJD[:30]]),
    ],
)
def test_times_with_too_few_digits_for_the_orbit_are_refused(tmp_path, title, times):
    with pytest.raises(spider_infer.InputError, match="too little precision"):
        read_text(tmp_path, spelled(title, times))


def test_the_orbit_decides_how_many_digits_are_enough(tmp_path):
    assert len(read_text(tmp_path, spelled("mjd", RANDOM_MJD.round(3)))) == 40
    assert len(read_text(tmp_path, spelled("mjd", (59100 + 0.07 * np.arange(40)).round(2)))) == 40
    (tmp_path / "wide.par").write_text(TOY.read_text().replace("PB 0.2", "PB 5.2"))
    assert (
        len(read_text(tmp_path, spelled("mjd", RANDOM_MJD.round(2)), timing=tmp_path / "wide.par"))
        == 40
    )


@pytest.mark.parametrize("title", ["decimal_year", "time", "epoch (yr)"])
def test_decimal_years_are_named(tmp_path, title):
    with pytest.raises(spider_infer.InputError, match="decimal year") as refusal:
        read_text(tmp_path, spelled(title, 2020.5 + np.arange(9) / 77))
    assert ("time_offset" in str(refusal.value)) == (title == "time")


def test_a_journals_dashes_are_blanks():
    found = read(DEFAULTS / "mrt_dashes.txt", timing=DEFAULTS / "toy.par")
    assert (len(found), found.meta["dropped"]) == (11, {"not finite": 1})


@pytest.mark.parametrize(
    "text",
    [
        (DEFAULTS / "mrt_shifted.txt").read_text(),
        "|mjd     |mag  |\n|double  |real |\n 59100.25 18.51\n 59101.25119.04\n",
    ],
    ids=["MRT", "IPAC"],
)
def test_a_digit_between_two_columns_is_refused(tmp_path, text):
    with pytest.raises(spider_infer.InputError, match="outside the columns"):
        read_text(tmp_path, text)


def test_a_matrix_of_errors_is_named():
    with pytest.raises(spider_infer.InputError, match="each cell of flux_err is an array"):
        read(DEFAULTS / "matrix_errors.fits", timing=DEFAULTS / "toy.par")
    assert len(spider_infer.inspect(curve_of(mag_cov_err=np.eye(40)))) == 40


def test_a_hipercam_log_may_count_from_a_round_day(tmp_path):
    text = (LAYOUTS / "hipercam_reduce.log").read_text()
    found = read_text(tmp_path, text.replace(" MJD ", " MJD-59000 ").replace(" 591", " 1"))
    expected = read("hipercam_reduce.log")
    assert (found["value", "band"] == expected["value", "band"]).all()
    assert found["mjd"].data == pytest.approx(expected["mjd"].data, abs=1e-8)
