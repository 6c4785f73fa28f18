import csv

import numpy as np
import pytest
from astropy import units
from astropy.table import Table

import spider_infer
from tests.support import CASES, W_TEXT, parse_csv
from tests.timing_support import FBN, STEADY, covariance_of, observed_nodes, par_of

COLUMNS = ("a", "delta_P", "delta_r", "delta_Q", "delta_B", "delta_L")
W = {"m_p": 1.4, "m_c": 0.13, "r_c": 0.2}


def test_every_observable_matches_the_reference(cli):
    for row in csv.DictReader((CASES / "forward.csv").read_text().splitlines()):
        flags = [f"--{k.lower().replace('_', '-')}={row[k]}" for k in list(row)[1:7]]
        status, out, _ = cli("forward", row["timing"].removesuffix(".par"), *flags)
        assert status == 0
        for column in COLUMNS:
            assert parse_csv(out)[column][0] == pytest.approx(float(row[column]), rel=1e-6, abs=0)


def test_the_equations_of_motion_agree_on_q_and_differ_on_r():
    options = W | {"mjd": np.linspace(51535, 51635, 21)}
    closed, ode = (spider_infer.forward("47TucW", method=m, **options) for m in ("closed", "ode"))
    assert np.abs(ode["delta_Q"] - closed["delta_Q"]).max() < 1e-5 * np.ptp(closed["delta_Q"])
    factor = np.dot(ode["delta_r"], closed["delta_r"]) / np.dot(
        closed["delta_r"], closed["delta_r"]
    )
    assert factor == pytest.approx(3.48, rel=0.01)


def test_methods_start_from_zero_when_the_epoch_is_outside_the_span(tmp_path):
    par = tmp_path / "late.par"
    par.write_text(W_TEXT.replace("51214.216", "52000").replace("54934.047", "52040"))
    options = W | {"p_ma": 2.7, "mjd": [52001, 52020, 52039]}
    closed = spider_infer.forward(par, **options)
    for method in ("ode", "polynomial"):
        other = spider_infer.forward(par, method=method, **options)
        assert np.abs(other["delta_Q"] - closed["delta_Q"]).max() < 1e-5 * np.ptp(closed["delta_Q"])


def test_the_bodies_balance_about_the_centre_of_mass():
    table = spider_infer.forward("47TucW", **W)
    assert np.allclose(1.4 * table["x_p"] + 0.13 * table["x_c"], 0, atol=1e-14)
    assert np.allclose(
        np.hypot(table["x_c"] - table["x_p"], table["y_c"] - table["y_p"]), table["r_S"]
    )
    orbits = (table["mjd"][-1] - table.meta["T_0"]) * 86400 / table.meta["P_0"]
    assert table["theta_S"][-1] / (2 * np.pi * orbits) == pytest.approx(1.0019, abs=1e-4)


def test_quantities_are_converted():
    found = spider_infer.forward("47TucW", m_c=(0.13 * units.Msun).to("kg"), r_c=139_140 * units.km)
    assert (found.meta["m_c"], found.meta["R_c"]) == pytest.approx((0.13, 0.2))
    with pytest.raises(spider_infer.InputError, match="cannot be converted"):
        spider_infer.forward("47TucW", m_c=1 * units.km)


def test_out_holds_tables_with_units_and_six_figures(tmp_path):
    spider_infer.forward("47TucW", method="polynomial", t_eff=4000, out=tmp_path)
    assert len(list(tmp_path.glob("*.png"))) == 6
    assert Table.read(tmp_path / "forward.ecsv")["delta_Q"].unit == units.Msun * units.Rsun**2
    assert Table.read(tmp_path / "constants.ecsv")["B_0"].unit == units.kG
    assert len(Table.read(tmp_path / "polynomial.ecsv")) == 10


def test_the_energy_budget_warns_only_above_one(cli):
    star = ("forward", "47TucW", "--m-c", 0.13, "--t-eff", 4000, "--p-ma", 2.7)
    _, _, err = cli(*star, "--r-c", 0.2)
    assert "warning: The model needs more light than the star has: max |ΔL| / L_c = 2880" in err
    assert "Völschow" in err
    _, _, err = cli("forward", "47TucW", "--m-c", 0.13, "--r-c", 0.25, "--t-eff", 6000, "--eta", 1)
    assert "warning" not in err


def test_an_overfilled_lobe_warns(cli):
    status, _, err = cli("forward", "47TucW", "--r-c", 0.4)
    assert status == 0
    assert "overfills its Roche lobe" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--m-c", "-0.1"], "m_c = -0.1 is unphysical"),
        (["--r-c", "0"], "R_c = 0 is unphysical"),
        (["--m-p", "nan"], "m_p = nan is unphysical"),
        (["--mjd", "60000"], "outside the span"),
        (["--span", "40000,60000"], "reaches outside"),
        (["--mjd", "yesterday"], "not a list of numbers"),
    ],
)
def test_unphysical_values_are_refused(cli, flags, cause):
    status, out, err = cli("forward", "47TucW", *flags)
    assert (status, out) == (2, "")
    assert cause in err


def test_parameters_may_be_spelt_as_in_a_fits_samples():
    lower = spider_infer.forward("47TucW", r_c=0.21, p_ma=3, t_eff=5000, eta=0.75)
    exact = spider_infer.forward("47TucW", R_c=0.21, P_ma=3, T_eff=5000, shear=0.25)
    assert (exact.meta, exact.as_array().tolist()) == (lower.meta, lower.as_array().tolist())
    assert spider_infer.forward("47TucW", shear=1e-20).meta["shear"] == 1e-20
    star = {"R_c": 0.21, "P_ma": 3, "T_eff": 5000, "shear": 0.25}
    field = exact["mjd"], exact["delta_B"], np.full(len(exact), 0.1)
    back = spider_infer.invert(field, timing="47TucW", observable="magnetic_field", **star)
    assert back["delta_L"].tolist() == pytest.approx(exact["delta_L"].tolist(), rel=1e-9)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"m_c": np.array([0.1, 0.2])}, "m_c must be one number"),
        ({"m_c": [0.1, 0.2] * units.Msun}, "m_c must be one number"),
        ({"m_c": "heavy"}, "m_c must be one number"),
        ({"p_ma": 1e-300}, "P_ma = 1e-300 is unphysical.*between 1e-12 and 1e.12 yr"),
        ({"eta": 1e300}, "eta = 1e.300 is unphysical"),
        ({"r_c": 0.2, "R_c": 0.2}, "R_c or r_c, not both"),
        ({"eta": 0.5, "shear": 0.5}, "eta or shear, not both"),
        ({"span": 52000}, "two MJDs"),
        ({"span": "all"}, "must be MJDs"),
    ],
)
def test_odd_arguments_are_refused_by_forward_and_invert(given, cause):
    with pytest.raises(spider_infer.InputError, match=cause):
        spider_infer.forward("47TucW", **given)
    with pytest.raises(spider_infer.InputError, match=cause):
        spider_infer.invert(([52000.0], [1.0]), timing="47TucW", observable="period", **given)


UNCERTAIN = {"par": par_of(FBN), "covariance": covariance_of(FBN), "p_ma": 3, **W}


def test_each_observable_has_the_scatter_of_draws_from_the_covariance():
    mjd, (names, matrix) = [58100, 59600, 60400], UNCERTAIN["covariance"]
    found = spider_infer.forward(**UNCERTAIN, mjd=mjd)
    errors = np.sqrt(np.diag(matrix))
    # Each column of a square root is one independent error, so these draws are a full set.
    steps = errors * np.linalg.cholesky(matrix / np.outer(errors, errors)).T / 100
    moved = [
        spider_infer.forward(
            par_of({n: (FBN[n][0] + s, 1) for n, s in zip(names, step, strict=True)}),
            mjd=mjd,
            p_ma=3,
            **W,
        )
        for step in steps
    ]
    for column in COLUMNS[1:]:
        scatter = 100 * np.linalg.norm([row[column] - found[column] for row in moved], axis=0)
        assert found[f"{column}_error"].tolist() == pytest.approx(scatter, rel=0.01, abs=0)
        assert found[f"{column}_error"].unit == found[column].unit
    assert "delta_P_error" not in moved[0].colnames


def test_the_error_of_r_scales_with_the_equations_of_motion():
    row = spider_infer.forward(**UNCERTAIN, mjd=[59020], method="ode")[0]
    relative = row["delta_P_error"] / row["delta_P"]
    assert row["delta_r_error"] / row["delta_r"] == pytest.approx(relative, rel=0.01)


def test_every_method_follows_node_times(tmp_path):
    nodes = {"par": STEADY, "node_times": observed_nodes(20)[1], **W}
    closed = spider_infer.forward(**nodes, out=tmp_path)
    assert "delta_L_error" in Table.read(tmp_path / "forward.ecsv").colnames
    near = closed[np.abs(closed["mjd"] - closed.meta["T_0"]) < 10]
    for method, table in (("polynomial", closed), ("ode", near)):
        found = spider_infer.forward(**nodes, method=method, mjd=table["mjd"])
        assert np.abs((found["delta_Q"] - table["delta_Q"]) / table["delta_Q_error"]).max() < 0.2
