"""The figures printed in De Falco et al. (2025), and the departures from them."""

import numpy as np
import pytest
from astropy import constants as astropy_constants

import spider_infer
from spider_infer.physics import constants
from spider_infer.physics.energy import two_zone_energy_ratio
from spider_infer.readers.timing.par import read_timing

W = {"m_p": 1.4, "m_c": 0.13, "r_c": 0.2, "p_ma": 2.7}
J = {"m_p": 1.4, "m_c": 0.022, "r_c": 0.08, "p_ma": 5.0}
# fmt: off
P1 = [4.74, -3.97e2, 7.62e3, -6.30e4, 2.80e5, -7.31e5, 1.16e6, -1.10e6, 5.67e5, -1.24e5]
R1 = [8.79e10, -2.02e6, 3.89e7, -3.21e8, 1.43e9, -3.73e9, 5.91e9, -5.58e9, 2.89e9, -6.31e8]
P2 = [4.59, -3.42e2, 9.72e3, -1.40e5, 1.15e6, -5.89e6, 1.98e7, -4.48e7, 6.88e7, -7.07e7,
      4.66e7, -1.78e7, 2.98e6]
# fmt: on


@pytest.mark.parametrize(
    ("system", "star", "name", "printed"),
    [("47TucW", W, "delta_P", P1), ("47TucW", W, "r_S", R1), ("47TucJ", J, "delta_P", P2)],
)
def test_appendix_polynomials_to_one_in_the_third_digit(system, star, name, printed):
    meta = spider_infer.forward(system, method="polynomial", **star).meta
    last_digit = 10 ** (np.floor(np.log10(np.abs(printed))) - 2)
    difference = np.round(meta["coefficients"][name] / last_digit) - np.round(printed / last_digit)
    assert np.abs(difference).max() <= 1
    assert max(meta["mean_relative_errors"].values()) < 1e-4


@pytest.mark.parametrize(
    ("system", "star", "expected"),
    [
        ("47TucW", W, {"a": 1.26, "Q_0": 1.73e-4, "B_0": 17.2, "L_0": 5.86}),
        ("47TucJ", J, {"a": 1.156, "Q_0": 4.69e-6, "B_0": 5.474, "L_0": 0.0617}),
    ],
)
def test_reference_scales_follow_the_formulae(system, star, expected):
    meta = spider_infer.forward(system, **star).meta
    assert {name: meta[name] for name in expected} == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(("system", "star"), [("47TucW", W), ("47TucJ", J)])
def test_the_mean_period_change_is_the_lag_of_the_orbital_phase(system, star):
    """A plain mean of 20,001 samples is 2% high for J, whose ΔP swings at the ends of its span."""
    orbit = read_timing(system).orbit
    steady = np.ptp(orbit.span) * 86400 / orbit.period
    lag = 1 - np.ptp(orbit.phase(np.array(orbit.span))) / steady
    assert spider_infer.forward(system, **star).meta["A"] == pytest.approx(lag, rel=1e-4)


def test_roche_filling_and_magnetic_period_of_w():
    meta = spider_infer.forward("47TucW", m_c=0.13, r_c=0.2).meta
    assert (round(meta["fill"], 2), round(meta["P_ma"], 1)) == (0.78, 2.7)


def test_the_first_route_gives_minimum_masses_and_says_so(caplog):
    w, j = (spider_infer.forward(system).meta for system in ("47TucW", "47TucJ"))
    assert (round(w["m_c"], 3), round(j["m_c"], 4)) == (0.127, 0.0214)
    assert (w["R_c"], j["R_c"]) == (w["m_c"] ** 0.8, 0.08)
    for words in ("m_p = 1.4", "edge-on", "redback", "black widow"):
        assert words in caplog.text


@pytest.mark.parametrize(
    ("star", "expected"),
    [
        ((0.111, 0.149, 0.934, 0.00147, 0.130 * 86400, 15.482, 7.1e-7), 64),
        ((0.43, 0.42, 1.27, 0.0146, 0.151 * 86400, 16.99, 1.0e-6), 0.71),
        ((0.43, 0.42, 1.27, 0.0146, 0.151 * 86400, 16.99, 1.0e-2), None),
    ],
    ids=["NN Ser", "QS Vir", "no solution"],
)
def test_two_zone_model(star, expected):
    names = ("m_c", "R_c", "a", "luminosity", "period", "P_ma", "swing")
    found = two_zone_energy_ratio(**dict(zip(names, star, strict=True)))
    assert found == (expected and pytest.approx(expected, rel=0.03))


def test_constants_are_astropys():
    for name in ("G", "c", "h", "k_B", "sigma_sb", "M_sun", "R_sun", "L_sun"):
        theirs = getattr(astropy_constants, name).cgs.value
        assert getattr(constants, name.upper()) == pytest.approx(theirs, rel=1e-12, abs=0)
