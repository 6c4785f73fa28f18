"""Velocities, eclipses and candidates, against reference posteriors and real stars."""

import pytest

import spider_infer
from tests.support import CASES, SHARED, case_run, expected_of, worst_quantile_error

pytestmark = pytest.mark.slow
IN_CI = [pytest.param(name, marks=pytest.mark.in_ci) for name in ("redback-metal", "eclipsed")]


@pytest.mark.parametrize("name", [*IN_CI, "widow-balmer", "never-eclipsed", "candidate"])
def test_the_reference_posterior(name):
    summary, expected = spider_infer.fit(case_run(CASES / name)).summary, expected_of(CASES / name)
    assert (summary["converged"], summary["verdict"]) == (True, "orbit fitted")
    assert worst_quantile_error(summary["parameters"], expected["parameters"]) < 0.3


@pytest.mark.shared
@pytest.mark.parametrize("name", ["j1813", "j1813-candidate"])
def test_a_real_binary_in_five_bands_with_velocities(name):
    folder = SHARED / "spiders" / name
    summary = spider_infer.fit(case_run(folder)).summary
    assert summary["converged"]
    assert worst_quantile_error(summary["parameters"], expected_of(folder)["parameters"]) < 0.4


@pytest.mark.shared
def test_the_velocities_of_j1306_alone():
    summary = spider_infer.fit(case_run(SHARED / "spiders/j1306")).summary
    found = {name: own["median"] for name, own in summary["parameters"].items()}
    assert (summary["converged"], summary["verdict"]) == (True, "orbit fitted")
    assert found["K_c"] == pytest.approx(210, abs=5)
    assert found["gamma"] == pytest.approx(32, abs=2.5)
    assert found["m_p"] == pytest.approx(1.94, abs=0.1)
    tilt = summary["parameters"]["inclination"]
    assert (tilt["constraint"], "m_p" in tilt["rests_on"]) == ("bounded by the data", True)
    assert not found.keys() & {"distance", "A_V", "model_error"}
