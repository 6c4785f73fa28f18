"""Timing files as observers bring them, and the conventions on which the programs differ."""

import numpy as np
import pytest

import spider_infer
from spider_infer.readers.timing.par import read_timing
from tests.support import W_TEXT
from tests.timing_support import (
    FBN,
    FIELD,
    PERIOD,
    SPANNED,
    covariance_of,
    delay,
    par_of,
    true_delta_period,
)

BARE = "START 58000\nFINISH 60500\nTASC 59000\nPB 0.20000000000\n"
WAVES = "ORBWAVE_OM 3e-8\nORBWAVE_EPOCH 59100\nORBWAVES0 1e-3\n"


def test_a_lost_term_is_named(cli):
    status, _, said = cli("timing", FIELD / "missing_fb4.par")
    assert status == 2
    assert "no FB4, and without it ΔP reaches 35.3 s" in said
    assert read_timing((FIELD / "missing_fb4.par").read_text() + "FB4 0").orbit.fb[4] == 0


def test_a_harmless_gap_is_a_warning():
    (warning,) = read_timing(BARE + "FB2 3.00000e-27").warnings
    assert "no FB1, which was taken as zero" in warning


def test_a_flagged_limit_is_not_trusted_as_the_span():
    path = FIELD / "flagged_finish.par"
    assert "the flag on FINISH" in read_timing(path).warnings[0]
    told, true = read_timing(path, (51214.216, 54934.047)), read_timing("47TucW")
    assert (told.warnings, told.orbit) == ((), true.orbit)
    assert not read_timing(W_TEXT.replace("54934.047", "54934.047 0")).warnings


def test_ephver_as_a_word_means_tcb():
    text = (FIELD / "ephver_word.par").read_text()
    assert read_timing(text).orbit == read_timing(text.replace("EPHVER TEMPO2", "UNITS TCB")).orbit


@pytest.mark.parametrize(
    ("lines", "is_tcb", "note"),
    [
        ("", False, "no UNITS, so TDB was assumed"),
        ("EPHVER tempo2", True, "EPHVER TEMPO2 without UNITS was taken as TCB"),
        ("EPHVER TEMPO1", False, "taken as TDB"),
        ("EPHVER 2", False, "taken as TDB"),
        ("EPHVER 5\nTEMPO1", False, "TEMPO1 without UNITS was taken as TDB"),
        ("UNITS TDB\nPBDOT 1e-10\nFB1 1e-20", False, "FB1 was used"),
    ],
)
def test_what_was_assumed_is_said(lines, is_tcb, note):
    timing = read_timing(BARE + lines)
    assert (timing.orbit.epoch != 59000, note in timing.notes[0]) == (is_tcb, True)


def test_pbdot_is_ignored_beside_pb_and_waves_as_in_pint():
    timing = read_timing(BARE + WAVES + "PBDOT 1e-10")
    assert timing.orbit == read_timing(BARE + WAVES).orbit
    assert "PBDOT was ignored" in timing.warnings[0]


def test_orbifunc_values_are_orbits_added_to_the_phase():
    orbit = read_timing(FIELD / "orbifunc.par").orbit
    mjd = np.array([56800, 58600, 60500.0])
    assert orbit.phase(mjd) - (mjd - 59500.1) / 0.2 == pytest.approx([1e-4, -2e-4, 1e-4], abs=1e-7)
    straight = 3e-4 * PERIOD**2 / 86400 / np.array([1800, -1900])
    assert orbit.delta_period(np.array([57700, 59550.0])) == pytest.approx(straight, rel=0.15)
    assert orbit.varies


def test_two_windows_give_the_mean_period_and_no_more(cli):
    timing = read_timing(FIELD / "piecewise.par")
    middles = np.array([57700, 59550.0])
    expected = (middles - [59500.1001, 59500.0998]) / 0.2
    assert timing.orbit.phase(middles) == pytest.approx(expected, abs=1e-8)
    assert timing.span == (56800, 60500)
    status, _, said = cli("timing", FIELD / "piecewise.par")
    assert (status, "constant" in said, "(T0X): 2 nodes give the mean" in said) == (0, False, True)
    assert "2 nodes are too few" in cli("forward", FIELD / "piecewise.par")[2]


@pytest.mark.parametrize("kind", ["ORBIFUNC", "T0X"])
def test_a_files_own_nodes_add_to_its_series(kind):
    mjd = np.arange(58050, 60500, 100.0)
    late = delay(mjd) + np.random.default_rng(0).normal(0, 0.1, len(mjd))
    text = SPANNED + "PB 0.20000000000\nPBDOT 1.0000e-10\n"
    for n, (time, seconds) in enumerate(zip(mjd, late, strict=True), start=1):
        window = f"XR1_{n:04} {time - 50}\nXR2_{n:04} {time + 50}\n"
        text += {
            "ORBIFUNC": f"ORBIFUNC{n} {time} {-seconds / PERIOD} {0.1 / PERIOD}\n",
            "T0X": f"T0X_{n:04} {59000 + seconds / 86400} 1 {0.1 / 86400}\n{window}",
        }[kind]
    found = spider_infer.timing(text, mjd=mjd)
    true = true_delta_period(mjd, found["span"]) + 1e-10 * (mjd - np.mean(found["span"])) * 86400
    pulls = (found["delta_P_ms"] - 1e3 * true) / found["delta_P_error_ms"]
    assert np.sqrt(np.mean(pulls**2)) < 1.5
    assert np.median(found["delta_P_error_ms"]) < 0.05 * np.ptp(1e3 * true)


def test_the_error_at_a_time_does_not_depend_on_how_many_are_asked_for():
    names, matrix = covariance_of(FBN)
    orbit = read_timing(par_of(FBN), covariance=(names, matrix)).orbit
    mjd = np.linspace(*orbit.span, 10_001)
    for error in (orbit.delta_period_error, orbit.node_delay_error):
        assert error(mjd)[::100] == pytest.approx(error(mjd[::100]), rel=1e-12)
