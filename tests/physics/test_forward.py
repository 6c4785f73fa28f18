import csv

import numpy as np
import pytest
from astropy import units
from astropy.table import Table

import spider_infer
from tests.support import CASES, W_TEXT, parse_csv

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
