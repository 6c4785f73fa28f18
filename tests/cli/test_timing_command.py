import json
import subprocess
import sys

import numpy as np
import pytest
from astropy.table import Table

from spider_infer.presentation.style import render
from spider_infer.presentation.timing_figure import timing_figure
from spider_infer.readers.timing.par import read_timing
from tests.support import W_TEXT
from tests.timing_support import FBN, FIELD, STEADY, covariance_of, csv_of, observed_nodes, par_of


def test_timing_as_json_and_as_text(cli):
    found = json.loads(cli("timing", "47TucW", "--json", "--mjd", "51215,52145")[1])
    assert list(found)[:7] == [
        "name",
        "P0_s",
        "span",
        "mass_function",
        "P_ma_yr",
        "mjd",
        "delta_P_ms",
    ]
    assert "4.654832" in cli("timing", "47TucW", "--mjd", "51215")[1]


def test_an_unknown_error_is_null_and_not_zero(cli):
    found = json.loads(cli("timing", "47TucW", "--json")[1])
    assert (found["delta_P_error_ms"], found["P_ma_error_yr"], found["zero"]) == (
        None,
        None,
        "epoch",
    )


def test_the_zero_moves_delta_p_by_a_constant(cli):
    epoch, mean = (
        json.loads(cli("timing", "47TucW", "--json", "--zero", zero)[1])
        for zero in ("epoch", "mean")
    )
    orbit = read_timing("47TucW").orbit
    rise = np.subtract(mean["delta_P_ms"], epoch["delta_P_ms"])
    assert rise == pytest.approx(1e3 * orbit.zero_shift, abs=1e-9)
    assert epoch["P0_s"] - mean["P0_s"] == pytest.approx(orbit.zero_shift, abs=1e-10)
    level = orbit.with_zero("mean")
    assert level.zero_shift == 0
    assert abs(level.delta_period(level.grid()).mean()) < 1e-3 * abs(orbit.zero_shift)


def test_node_times_give_errors_a_table_and_a_figure(cli, tmp_path):
    (tmp_path / "x.par").write_text(STEADY)
    (tmp_path / "x.csv").write_text(csv_of({"mjd": observed_nodes(30)[1]}))
    command = "timing", tmp_path / "x.par", "--node-times", tmp_path / "x.csv"
    found = json.loads(cli(*command, "--json", "--out", tmp_path / "out")[1])
    table = Table.read(tmp_path / "out/timing.ecsv")
    assert table["delta_P_error"][::100].tolist() == pytest.approx(found["delta_P_error_ms"])
    slope = np.gradient(table["delta_T"], table["mjd"] * 86400) * found["P0_s"] * 1e3
    assert slope[1:-1] == pytest.approx(table["delta_P"][1:-1].tolist(), abs=0.01)
    assert (tmp_path / "out/timing.png").read_bytes().startswith(b"\x89PNG")
    assert f"{found['P_ma_yr']:.3f} ± {found['P_ma_error_yr']:.3f} yr" in cli(*command)[1]


@pytest.mark.parametrize(
    ("text", "options", "caption", "bands"),
    [
        (W_TEXT, {}, "taken as exact", 0),
        (par_of(FBN), {"covariance": covariance_of(FBN)}, "with its error", 1),
        (FIELD / "orbifunc.par", {}, "from 3 nodes", 1),
        (FIELD / "piecewise.par", {}, "too few nodes", 0),
        (STEADY, {"span": (58000, 59000)}, "is constant", 0),
        (STEADY.replace("J1", r"$\oops{$"), {"need_span": False}, "no span", 0),
    ],
    ids=["exact", "covariance", "nodes", "two nodes", "constant", "no span"],
)
def test_the_figure_suits_every_kind_of_timing(text, options, caption, bands):
    timing = read_timing(text, **options)
    figure = timing_figure(timing, np.linspace(*timing.span, 100_000))
    upper, lower = figure.axes
    assert (caption in upper.get_title(), len(lower.collections)) == (True, bands)
    (rug,) = [line for line in lower.lines if line.get_label() == "times of the data"]
    assert 1 <= len(rug.get_xdata()) < 2000
    assert render(figure).startswith(b"\x89PNG")


def test_a_plain_timing_file_loads_no_library_that_it_does_not_need():
    script = "import sys, spider_infer; spider_infer.timing('47TucW'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"numpy", "astropy", "chardet", "scipy"} & set(loaded) == {"numpy"}
