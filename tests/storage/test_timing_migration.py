"""A timing file in a fit of format 1 gives the orbit that was fitted, by that release's rules."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import spider_infer
from spider_infer.errors import InputError
from spider_infer.readers.digest import digest
from spider_infer.readers.run.run_file import load_run
from spider_infer.readers.timing.par import parse_timing
from spider_infer.storage.chain_file import read_chain, write_chain
from spider_infer.storage.schema import dump_timing, load_timing
from tests.support import make_run
from tests.timing_support import FIELD

RELEASED = Path(__file__).parent / "format-1/fit"
BARE = "START 58000\nFINISH 60500\nTASC 59000\nPB 0.2\n"
WAVES = "ORBWAVE_OM 3e-8\nORBWAVE_EPOCH 59100\nORBWAVES0 1e-3\n"
NODES = "".join(f"ORBIFUNC{n} {58000 + 500 * n} {1e-4 * n**2}\n" for n in range(6))
PIECES = "".join(
    f"T0X_{n} {59000 + 1e-5 * n}\nXR1_{n} {58000 + 500 * n}\nXR2_{n} {58500 + 500 * n}\n"
    for n in range(3)
)
#: A PBDOT of 1e-10, at a period of 0.2 days.
FB1 = f"FB1 {-1e-10 * (1 / (0.2 * 86400)) ** 2!r}\n"
LOST_TERM = (FIELD / "missing_fb4.par").read_text()

#: What was stored, and a file that says plainly what it meant.
QUIRKS = {
    "a lost term": (LOST_TERM, LOST_TERM + "FB4 0"),
    "a lost FB1": (BARE + "FB2 1e-24", BARE + "FB1 0\nFB2 1e-24"),
    "a gap after PBDOT": (BARE + "PBDOT 1e-10\nFB3 1e-32", BARE + FB1 + "FB2 0\nFB3 1e-32"),
    "a flagged limit": (BARE.replace("60500", "60500 1 # mine") + FB1, BARE + FB1),
    "ORBIFUNC": (BARE + FB1 + NODES, BARE + FB1),
    "T0X": (BARE + FB1 + PIECES.lower(), BARE + FB1),
    "PBDOT beside waves": (BARE + WAVES + "PBDOT 1e-10", BARE + WAVES + FB1),
    "PBDOT in its unit": (BARE + WAVES + "PBDOT 100", BARE + WAVES + FB1),
    "TEMPO1": (BARE + FB1 + "EPHVER 5\n  TEMPO1", BARE + FB1 + "UNITS TCB"),
}


def settings(span):
    return load_run(make_run(system={"timing": "x.par", "span": span, "zero": "epoch"})).settings


def todays_orbit(text, span):
    try:
        return parse_timing(text, "x.par", span, zero="epoch").orbit
    except InputError:
        return None


@pytest.mark.parametrize(("text", "meant"), QUIRKS.values(), ids=QUIRKS)
def test_it_keeps_its_reading(text, meant):
    span = (52000.0, 54000.0) if text == LOST_TERM else (58500.0, 59400.0)
    timing = load_timing({"source": "x.par", "text": text}, settings(list(span)))
    assert timing.orbit == todays_orbit(meant, span) != todays_orbit(text, span)
    assert (timing.span, timing.residuals) == (span, None)
    assert load_timing(dump_timing(timing), settings(list(span))) == timing


@pytest.mark.parametrize("extra", ["PBDOT 1e-10\nFB1 1e-20", "PBDOT 1e-10\nFB0 5.787e-5", ""])
def test_a_file_that_is_read_alike_is_left_alone(extra):
    text = BARE + WAVES + extra
    assert load_timing({"source": "x.par", "text": text}, settings(None)).text == text


def test_a_later_format_is_read_by_todays_rules():
    text = BARE + WAVES + "PBDOT 1e-10"
    stored = {"source": "x.par", "text": text, "covariance": None, "node_times": None}
    timing = load_timing(stored, settings(None))
    assert (len(timing.orbit.fb), dump_timing(timing)) == (1, stored)


def test_such_a_fit_opens_whole_and_is_written_again(tmp_path):
    path = shutil.copytree(RELEASED, tmp_path / "fit") / "chain.h5"
    with h5py.File(path, "r+") as file:
        inputs = json.loads(file.attrs["inputs"])
        inputs["timing"]["text"] += "\nORBIFUNC1 52000 1e-3\nORBIFUNC2 54000 -1e-3\n"
        file.attrs["inputs"] = json.dumps(inputs)
        file.attrs["checksum"] = digest([file.attrs["inputs"], file.attrs["summary"]])
    plain, first = spider_infer.load(RELEASED), read_chain(path)
    assert first.problem.timing.orbit == read_chain(RELEASED / "chain.h5").problem.timing.orbit
    opened = spider_infer.load(path.parent)
    np.testing.assert_array_equal(opened.residuals["model"], plain.residuals["model"])

    write_chain(path, first, outdates=[])
    assert read_chain(path).problem.timing == first.problem.timing
    reopened = spider_infer.load(path.parent)
    assert reopened.summary == plain.summary
    np.testing.assert_array_equal(reopened.residuals["model"], plain.residuals["model"])
