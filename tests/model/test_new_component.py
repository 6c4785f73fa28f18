"""A new piece of physics is one new file, and its place where the components are chosen."""

import json
import re
from pathlib import Path

import pytest

from tests.marks import slow
from tests.model.extended_package import python_with
from tests.model.test_roche_likelihood import PRIORS, orbit_run
from tests.model.test_roche_likelihood import TRUTH as HEATED
from tests.support import TRUTH, make_run, simulated, stored_summary, uniform, write_run

TOY = Path(__file__).with_name("ripple.py")
RUNS = {
    "luminosity": make_run(simulated(error=0.05), truth=TRUTH | {"ripple": 0.1}),
    "roche": orbit_run(
        simulated("photometry", "jitter", error=0.05, bands=["g", "i"]),
        truth=HEATED | {"ripple": 0.1},
        priors=PRIORS | {"ripple": uniform(0.0, 0.5)},
    ),
}
REOPEN = """
import json, numpy, spider_infer
result = spider_infer.load("run_fit")
(curve,) = [line for line in result.figure("fit").axes[0].lines if "model" in line.get_label()]
mjd, drawn = curve.get_data()
if result.summary["orbit"] is None:
    drawn = drawn - numpy.median(result.predict("luminosity", mjd), axis=0)
found = {
    "median": numpy.median(result.samples["ripple"]),
    "pulls": result.residuals["pull"].std(),
    "drawn": 2 * numpy.mean(drawn * numpy.sin(2 * numpy.pi * mjd / 30)),
    "labels": [panel.get_xlabel() for panel in result.figure(parameters=["ripple"]).axes],
}
print(json.dumps(found))
"""


@pytest.fixture
def python(tmp_path):
    listed = "        *own,\n"
    added = f"{listed}        Ripple(inputs),\n"
    return python_with(TOY, "model/components", "Ripple", listed, added, tmp_path)


@pytest.mark.parametrize("kind", ["luminosity", slow("roche")])
def test_a_toy_is_simulated_sampled_summarised_stored_and_plotted(tmp_path, python, kind):
    printed = python("-m", "spider_infer", "fit", write_run(tmp_path / "run.toml", RUNS[kind]))
    summary = stored_summary(tmp_path / "run_fit")
    ripple = summary["parameters"]["ripple"]
    assert (summary["converged"], summary["goodness_of_fit"]["passed"]) == (True, True)
    assert abs(ripple["median"] - 0.1) < 3 * ripple["sd"] < 0.02
    assert ripple["constraint"] == "measured"
    assert "\nripple " in printed
    assert re.search(r"Ripple, \$A\$ & .* \$0\.", (tmp_path / "run_fit/table.tex").read_text())
    assert "<td>ripple</td>" in (tmp_path / "run_fit/report.html").read_text()

    stored = json.loads(python("-c", REOPEN))
    assert stored["median"] == ripple["median"]
    assert stored["pulls"] == pytest.approx(1, abs=0.15)
    assert stored["drawn"] == pytest.approx(ripple["median"], rel=0.1)
    assert "$A$" in stored["labels"]
