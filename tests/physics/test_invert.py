import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spider_infer
from spider_infer.physics.observables import PHYSICAL, Signal
from tests.support import CASES, parse_csv


def test_inverting_a_light_curve_gives_the_timing(cli):
    star = ("--m-p", 1.4, "--m-c", 0.13, "--r-c", 0.2, "--p-ma", 2.7)
    data = CASES / "w-luminosity/luminosity.csv"
    _, out, _ = cli("invert", data, "--timing", "47TucW", "--observable", "luminosity", *star)
    found = parse_csv(out)
    timed = spider_infer.timing("47TucW", mjd=found["mjd"])["delta_P_ms"]
    assert 0.9 < np.sqrt(np.mean(((found["delta_P"] - timed) / found["delta_P_error"]) ** 2)) < 1.1


@pytest.mark.parametrize("name", PHYSICAL)
@given(
    m_c=st.floats(0.02, 0.5),
    radius=st.floats(0.1, 0.5),
    shear=st.floats(0.1, 1) | st.floats(-1, -0.1),
    spin=st.sampled_from(["keplerian", "synchronous"]),
    delta=st.just(0.0) | st.floats(1e-9, 2e-3) | st.floats(-2e-3, -1e-9),
)
def test_forward_then_invert_is_the_identity(name, m_c, radius, shear, spin, delta):
    values = {"m_c": m_c, "R_c": radius, "a": 1.0, "shear": shear, "P_ma": 3.0}
    signal = Signal(PHYSICAL[name], 11000.0, spin)
    amplitudes = signal.amplitudes(values)
    if len(amplitudes) == 2:
        # Only the branch through zero can be recovered.
        reach = 0.4 * abs(amplitudes[0] / amplitudes[1])
        delta = float(np.clip(delta, -reach, reach))
    observed = signal.predict(np.array([delta]), values)
    assert signal.invert(observed, values)[0] == pytest.approx(delta, rel=1e-10, abs=0)


def test_it_needs_only_the_period_and_flags_what_has_no_solution(tmp_path, caplog):
    par = tmp_path / "steady.par"
    par.write_text("PSR J1\nPB 0.1329\nTASC 55000\n")
    data = ([70000.0, 70001.0], [-1.0, -1e9], [0.1, 0.1])
    found = spider_infer.invert(
        data, timing=par, observable="luminosity", m_c=0.13, r_c=0.2, p_ma=2.7
    )
    assert list(found["solved"]) == [1, 0]
    assert found["delta_P"][0] == pytest.approx(0.178, rel=0.01)
    assert np.isnan(found["delta_P"][1])
    assert "1 of 2 points have no solution" in caplog.text


def test_a_zero_field_still_has_an_error():
    data = ([52000.0], [0.0], [5.0])
    found = spider_infer.invert(data, timing="47TucW", observable="magnetic_field")
    assert found["delta_P_error"][0] > 0.01
