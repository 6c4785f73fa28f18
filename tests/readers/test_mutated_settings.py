"""Whatever happens to a valid file, the result is a sound reading or a short refusal."""

import json
import re
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spider_infer
from spider_infer import InputError
from spider_infer.readers.run.run_file import load_run
from tests.support import ROOT, W_TEXT
from tests.timing_support import (
    FBN,
    FIELD,
    STEADY,
    covariance_of,
    csv_of,
    matrix_text,
    observed_nodes,
    par_of,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ODD = [
    *("", "0", "-1", "1", "2", "0.5", "1e-300", "1e300", "-1e300", "1e9999", "1e-9999", "1e15"),
    *("nan", "inf", "x", "\n", "#", ",", "é", "\0", "59000", "9" * 400, "w" * 5000),
    *('"', "[", "]", "{}", "[]", "true", "1979-05-27", '"~nobody/x"', '"a\\u0000"', '"."'),
]
WAVES = "ORBWAVE_OM 3e-8\nORBWAVE_EPOCH 59100\nORBWAVES0 1e-3\nOM 10\nEPS1 1e-5\nELONG 3\nELAT 4\n"
PARS = [W_TEXT, par_of(FBN) + WAVES, *(path.read_text() for path in sorted(FIELD.glob("*.par")))]
CYCLE, MJD = observed_nodes(5)
TABLES = [
    csv_of({"bjd": MJD + 2400000.5, "err": [4e-6] * 5, "type": ["p"] * 5}),
    csv_of({"E": CYCLE, "mjd": MJD}, " "),
    csv_of({"mjd": MJD, "offset": np.sin(MJD), "error": [0.1] * 5}).partition("\n")[2],
    csv_of({"mjd": MJD}),
]


@st.composite
def mutated(draw, texts):
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 2))):
        pattern = draw(st.sampled_from([r"[^\s,=]+", r"[-+]?\d[\w.+-]*", r".*\n", r"(?s)."]))
        if parts := list(re.finditer(pattern, text)):
            part, other = draw(st.sampled_from(parts)), draw(st.sampled_from(parts))
            new = draw(st.sampled_from([*ODD, *[other[0], part[0] * 2, ""] * 4]))
            text = text[: part.start()] + new + text[part.end() :]
    return text


@contextmanager
def refusal_allowed():
    try:
        yield
    except InputError as error:
        refusal = str(error)
    else:
        return
    assert len(refusal) < 500


def describe(par, **options):
    with refusal_allowed():
        json.dumps(spider_infer.timing(par, **options), allow_nan=False)


@settings(max_examples=150)
@given(mutated(PARS))
def test_timing_files(text):
    describe(text)


@given(mutated([par_of(FBN)]), mutated([matrix_text(*covariance_of(FBN))]))
def test_covariances(par, covariance):
    describe(par_of(FBN), covariance=covariance)
    describe(par, covariance=covariance_of(FBN))


@settings(max_examples=25)
@given(mutated(TABLES), mutated([STEADY]))
def test_node_times(table, par):
    describe(STEADY, node_times=table)
    describe(par, node_times=TABLES[0])


@settings(max_examples=150)
@given(text=mutated([path.read_text() for path in sorted(ROOT.glob("runs/*.toml"))]))
def test_run_files(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "mutated.toml"
    path.write_text(text.replace("../data", str(ROOT / "data")))
    with refusal_allowed():
        run = load_run(path)
        assert run.timing().orbit.period > 0
        assert len(run.fingerprint) == 64
