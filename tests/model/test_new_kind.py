"""A new kind of data is one new file, and a line where the kinds are listed."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from tests.marks import slow
from tests.model.extended_package import python_with
from tests.model.test_roche_likelihood import PRIORS, orbit_run
from tests.model.test_roche_likelihood import TRUTH as HEATED
from tests.support import ROOT, make_run, parse_csv, simulated, stored_summary, write_run

TOY = Path(__file__).with_name("speed.py")
GAMMA = 70.0
SPEEDS = simulated("speed", points=40, error=5.0, offset=GAMMA)
RUNS = {
    "alone": make_run(SPEEDS),
    "with-luminosity": make_run(SPEEDS, simulated(snr=100)),
    "with-the-star": orbit_run(
        SPEEDS,
        simulated("photometry", "jitter", error=0.05, bands=["g", "i"]),
        truth=HEATED,
        priors={name: prior for name, prior in PRIORS.items() if name != "K_c"},
    ),
}
REOPEN = """
import json, numpy, spider_infer
result = spider_infer.load("made/run_fit")
rows = result.residuals[result.residuals["data"] == "speed"]
(panel,) = [p for p in result.figure("fit").axes if p.get_title().startswith("folded, about")]
predicted = result.predict("speed", rows["mjd"]).mean(axis=0)
found = {
    "title": panel.get_title(),
    "label": panel.get_ylabel(),
    "peak": max(panel.lines[-1].get_ydata()),
    "pulls": rows["pull"].std(),
    "unpredicted": numpy.ptp(rows["model"] - predicted),
}
print(json.dumps(found))
"""


@pytest.fixture
def python(tmp_path):
    listed = "    SlowObservable(),\n"
    return python_with(TOY, "model/kinds", "Speed", listed, f"{listed}    Speed(),\n", tmp_path)


@pytest.mark.parametrize("name", ["alone", slow("with-luminosity"), slow("with-the-star")])
def test_a_toy_is_simulated_read_fitted_stored_and_drawn(tmp_path, python, name):
    run, made = write_run(tmp_path / "run.toml", RUNS[name]), tmp_path / "made"
    python("-m", "spider_infer", "simulate", run, "--out", made)
    K_c = json.loads((made / "truth.json").read_text())["K_c"]
    written = parse_csv((made / "speed.csv").read_text())
    assert np.abs(written["value"] - GAMMA).max() == pytest.approx(K_c, rel=0.05)

    python("-m", "spider_infer", "fit", made / "run.toml")
    summary = stored_summary(made / "run_fit")
    found = summary["parameters"]["K_c"]
    assert (summary["converged"], summary["goodness_of_fit"]["passed"]) == (True, True)
    assert abs(found["median"] - K_c) < 3 * found["sd"]
    # A cosine's amplitude, from n rows at random phases, has the error σ √(2/n).
    assert found["sd"] == pytest.approx(5.0 * np.sqrt(2 / 40), rel=0.25)
    assert [summary["data"][0][key] for key in ("observable", "points")] == ["speed", 40]
    assert "speed" in (made / "run_fit/report.html").read_text()

    stored = json.loads(python("-c", REOPEN))
    assert float(stored["title"].split()[2]) == pytest.approx(GAMMA, abs=3)
    assert stored["label"] == "v (km/s)"
    assert stored["peak"] == pytest.approx(found["median"], abs=found["sd"] / 2)
    assert stored["pulls"] == pytest.approx(1, abs=0.35)
    assert stored["unpredicted"] < found["sd"]


def test_the_manual_shows_this_toy():
    (shown,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/development.md").read_text(), re.S)
    assert shown in TOY.read_text()
