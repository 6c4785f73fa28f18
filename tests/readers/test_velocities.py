"""Tables of velocities, as papers and programs lay them out."""

import json

import numpy as np
import pytest

import spider_infer
from tests.support import FIELD

FOLDER = FIELD / "velocities"
TOY = FOLDER / "toy.par"
CHECKS = {
    check["file"]: check["expect"][0] for check in json.loads((FOLDER / "check.json").read_text())
}
MJD = np.sort(np.random.default_rng(0).uniform(59100, 59103, 12))
V, ERROR = np.round(30 + 300 * np.cos(31 * MJD), 1), np.full(12, 9.0)
EARTH, OTHER, WORDS = np.full(12, 20.5), 90 + MJD % 1, ["Hb", "Mg b"] * 6


def inspected(tmp_path, titles, *columns, separator=",", **keys):
    rows = (separator.join(map(str, row)) for row in zip(MJD + 2400000.5, *columns, strict=True))
    (path := tmp_path / "table.txt").write_text("\n".join([*filter(None, [titles]), *rows]))
    return spider_infer.inspect(path, **{"timing": TOY} | keys)


@pytest.mark.parametrize("observable", ["velocity", None])
@pytest.mark.parametrize("name", [name for name, check in CHECKS.items() if "mjd" in check])
def test_each_sample_is_read_right(name, observable):
    keys = {"unit": "m/s"} if name == "two_telescopes.txt" else {}
    rows, check = (
        spider_infer.inspect(FOLDER / name, observable=observable, timing=TOY, **keys),
        CHECKS[name],
    )
    assert list(rows["mjd"]) == pytest.approx(check["mjd"], abs=check["tolerance"])
    assert np.median(rows["value"]) == pytest.approx(check["median_value"])
    assert (set(rows["error"]), rows.meta["unit"]) == ({9.0}, "km/s")
    assert ("instrument" in rows.colnames) == bool(keys)


def test_of_two_sets_of_lines_either_can_be_chosen_with_its_own_errors():
    with pytest.raises(spider_infer.InputError, match="'RV_Hbeta', 'RV_Mg' all hold velocities"):
        spider_infer.inspect(FOLDER / "two_lines.csv", timing=TOY)
    for column, first in (("RV_Hbeta", (339.3, 9.0)), ("RV_Mg", (373.2, 12.0))):
        rows = spider_infer.inspect(FOLDER / "two_lines.csv", columns={"value": column})
        assert (rows["value"][0], rows["error"][0], rows.meta["unit"]) == (*first, "km/s")


LAYOUTS = {
    **dict.fromkeys(
        [
            *("vrad,svrad", "Vr,eVr", "V_r,sigma_Vr", "v,dv", "V,err", "vel,velerr", "HRV,e_HRV"),
            *("Radial Velocity (km/s),Uncertainty (km/s)", "rv_kms,rv_err_kms", "RVel,e_RVel"),
            *("RV [km s-1],err [km s-1]", "RV (km s⁻¹),σ (km s⁻¹)", "v_helio,v_err", "RV,+/-"),
            *("RV km/s,RV err km/s", "V_Mg,e_V_Mg", "RV_obs,RV_unc", "Mg (km/sec),err"),
        ],
        (V, ERROR),
    ),
    **dict.fromkeys(["RV (m/s),e_RV", "rv_ms,rv_err_ms", "rv_mps,err"], (1e3 * V, 1e3 * ERROR)),
    "RV,e_RV (m/s)": (V, 1e3 * ERROR),
    "RV,BERV,e_RV": (V, EARTH, ERROR),
    "RV,err,v_helio": (V, ERROR, EARTH),
    "v_obs,v_corr,v_helio,err": (V - EARTH, EARTH, V, ERROR),
    "RV_raw,RV_corr,err": (V - EARTH, V, ERROR),
    "vsini,e_vsini,RV,err": (OTHER, ERROR / 2, V, ERROR),
    "RV,e_RV,FWHM (km/s),BIS (km/s)": (V, ERROR, OTHER, OTHER),
    "phase,RV,RV_model,err,O-C": (MJD * 5 % 1, V, V + 1, ERROR, V / 50),
    "RV,e_RV,line": (V, ERROR, ["Hb"] * 12),
}


@pytest.mark.parametrize("titles", LAYOUTS)
def test_other_layouts_give_the_same_rows(tmp_path, caplog, titles):
    rows = inspected(tmp_path, f"BJD,{titles}", *LAYOUTS[titles])
    assert np.allclose([rows["mjd"], rows["value"], rows["error"]], [MJD, V, ERROR], rtol=1e-10)
    assert rows.meta["unit"] == "km/s"
    assert "WARNING" not in caplog.text


def test_with_no_header_a_fourth_column_is_the_instrument(tmp_path):
    rows = inspected(tmp_path, "", V, ERROR, ["a", "b"] * 6, separator=" ", observable="velocity")
    assert list(rows["instrument"]) == ["a", "b"] * 6


def test_a_magnitude_beside_velocities_is_still_photometry_unless_told(tmp_path):
    table = tmp_path, "BJD,RV,e_RV,V,e_V", V, ERROR, 19 + MJD % 1, ERROR / 100
    assert inspected(*table).meta["unit"] == "mag"
    assert list(inspected(*table, observable="velocity")["value"]) == list(V)


def test_one_set_of_lines_can_be_cut_from_a_column_of_them(tmp_path):
    rows = inspected(tmp_path, "BJD,RV,err,set", V, ERROR, WORDS, cuts={"set": {"keep": ["Hb"]}})
    assert list(rows["value"]) == list(V[::2])


def test_a_velocity_that_the_earth_may_still_move_gets_a_warning(tmp_path, caplog):
    inspected(tmp_path, "BJD,VOBS,VERR", V, ERROR)
    assert "VOBS may not be corrected for the Earth's motion" in caplog.text


@pytest.mark.parametrize(
    ("titles", "columns", "cause"),
    [
        ("BJD,RV,err", (1e3 * V, 1e3 * ERROR), 'in m/s. Try unit = "m/s"'),
        ("BJD,RV (km/s),err", (1e3 * V, 1e3 * ERROR), "no companion moves at"),
        ("BJD,RV,err", (V, 1e3 * ERROR), "errors would be 9,000 km/s"),
        ("BJD,RV (mag),err", (V, ERROR), "cannot be converted"),
        ("BJD,RV1,e_RV1,RV2,e_RV2", (V, ERROR, -V, ERROR), "none was chosen"),
        ("BJD,RV,err,line", (V, ERROR, ["one", "two"] * 6), "several sets of lines"),
        ("BJD,RV,err,set", (V, ERROR, WORDS), r"several sets of lines \('Hb', 'Mg b'\)"),
        ("JD,RV,err", (V, ERROR), "not barycentric, and may be 8 minutes off"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(tmp_path, titles, columns, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        inspected(tmp_path, titles, *columns, observable="velocity", timing=None, period=0.2)


@pytest.mark.parametrize(
    "position", ["01:00:00 +10:00:00", "15 10", "15.0, +10.0", [15, 10], "1h +10d"]
)
def test_a_position_does_what_the_timing_file_does(position):
    rows = spider_infer.inspect(FOLDER / "utc.csv", period=0.2, position=position)
    assert list(rows["mjd"]) == pytest.approx(CHECKS["utc.csv"]["mjd"], abs=2e-5)
