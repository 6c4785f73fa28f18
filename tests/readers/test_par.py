import re

import numpy as np
import pytest

from spider_infer import InputError
from spider_infer.readers.timing.par import parse_timing, read_timing
from tests.support import W_TEXT

BASE = "PSR J1\nSTART 55000\nFINISH 56000\nTASC 55500\n"
K = 1 + 1.55051979176e-8


def orbit_of(lines):
    return parse_timing(BASE + lines, "x.par").orbit


def test_numbers_as_fortran_and_people_write_them():
    text = (
        "# note\nC FB0 1\nfb0 1.0D-04 1 1e-12\nFB2\t-1.5d-30 # why\nFB12 -4.2-103\nJUMP a\nJUMP b"
    )
    assert orbit_of(text).fb == (1e-4, 0, -1.5e-30, *[0] * 9, -4.2e-103)


@pytest.mark.parametrize("pbdot", ["2.5e-11", "25"])
def test_pbdot_in_either_scale(pbdot):
    assert orbit_of(f"PB 0.2\nPBDOT {pbdot}").period_derivative(55500) == pytest.approx(
        2.5e-11, abs=1e-20
    )


def test_fb1_wins_over_pbdot_and_may_stand_beside_pb():
    assert orbit_of("PB 0.5\nPBDOT 1e-10\nFB1 1e-20").fb == (1 / 43200, 1e-20)


@pytest.mark.parametrize(
    ("clock", "rate"), [("UNITS TCB", K), ("EPHVER 5", K), ("EPHVER 5\nUNITS TDB", 1), ("", 1)]
)
def test_tcb_is_converted(clock, rate):
    orbit = orbit_of(f"FB0 1e-4\nFB1 1e-20\n{clock}")
    assert orbit.fb == pytest.approx((1e-4 * rate, 1e-20 * rate**2), rel=1e-14, abs=0)
    assert orbit.epoch == pytest.approx((55500 - 43144.0003725) / rate + 43144.0003725, abs=1e-9)


def test_orbital_waves():
    orbit = orbit_of("FB0 1e-4\nORBWAVE_OM 1e-7\nORBWAVE_EPOCH 55500\nORBWAVEC1 0.01")
    angle = 2e-7 * 100 * 86400
    assert orbit.delta_period(55600) == pytest.approx(2e-7 * 0.01 * np.sin(angle) * 1e8, rel=1e-4)


def test_a_narrower_span_keeps_the_zero_point():
    whole, part = read_timing("47TucW"), read_timing("47TucW", (53000, 54000))
    assert part.span == (53000, 54000)
    assert part.orbit.delta_period(53500) == whole.orbit.delta_period(53500)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_other_editors(tmp_path, encoding):
    (tmp_path / "w.par").write_bytes(("# été\n" + W_TEXT).replace("\n", "\r\n").encode(encoding))
    assert read_timing(tmp_path / "w.par").orbit == read_timing("47TucW").orbit


def test_the_papers_table_has_too_few_digits():
    table = re.sub(r"(FB\d+ +)(\S+)", lambda m: f"{m[1]}{float(m[2]):.2e}", W_TEXT)
    assert (
        "too few digits for its span: rounding can move ΔP" in parse_timing(table, "t").warnings[0]
    )
    assert parse_timing(W_TEXT, "w").warnings == ()


def test_a_southern_position_near_the_equator_keeps_its_sign():
    position = parse_timing(BASE + "PB 1\nRAJ 01:30:00\nDECJ -00:30:00", "x").position
    assert (position.longitude, position.latitude) == (22.5, -0.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("PSR J1\nF0 300", "isolated pulsar"),
        ("mjd,value\n1,2", "is it a timing file"),
        ("PB 0.2\nTASC 55000", "no START and FINISH"),
        ("PB 0.2\nSTART 1\nFINISH 2", "no orbital epoch"),
        (BASE + "PB 0,2", "line 5: PB needs a number"),
        (BASE + "PB -1", "must be positive"),
        (BASE + "PB 1\nPB 2", "another value on line 6"),
        (BASE + "PB 1\nFB1 1e-3", "changes by over 1%"),
        (BASE + "PB 1\nFB999999 1", "past the limit"),
        (BASE + "PB 1\nUNITS UTC", "TDB or TCB"),
        (BASE + "PB 1\nORBWAVEC0 1", "need ORBWAVE_OM"),
    ],
)
def test_bad_files_name_their_fault(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_timing(text, "x.par")


def test_the_ascending_node_lies_om_degrees_before_periastron():
    orbit = parse_timing("PB 0.25\nT0 55000\nOM 90\nECC 0.001", "t", need_span=False).orbit
    assert orbit.node_phase(np.array([55000 - 0.25 / 4]), steady=True) == pytest.approx(0, abs=1e-9)
