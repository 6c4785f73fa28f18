"""The Roche model on stars that do not follow it, and on real spiders."""

import pytest

import spider_infer
from tests.model.test_hard_cases import said, worst_miss
from tests.support import CASES, SHARED, case_run, expected_of, worst_quantile_error

pytestmark = pytest.mark.slow


def in_shared(name):
    return pytest.param(SHARED / "calibrated" / name, marks=pytest.mark.shared)


def sound_fit(folder):
    summary = spider_infer.fit(case_run(folder)).summary
    assert (summary["converged"], summary["goodness_of_fit"]["passed"]) == (True, True)
    assert not any("than the star can be" in w or "reddening" in w for w in summary["warnings"])
    return summary


@pytest.mark.parametrize(
    "folder",
    [
        pytest.param(CASES / "redback-spot", marks=pytest.mark.in_ci),
        *map(in_shared, ("widow-diffusion", "tidal-relative", "redback-applegate")),
    ],
    ids=lambda folder: folder.name,
)
def test_the_reference_posterior_and_evidence(folder):
    summary, expected = sound_fit(folder), expected_of(folder)
    assert worst_quantile_error(summary["parameters"], expected["parameters"]) < 0.3
    if ln_b := expected.get("ln_bayes_factor"):
        assert summary["ln_bayes_factor"] == pytest.approx(ln_b, abs=2 + 0.02 * ln_b)


def test_a_widow_whose_heat_is_carried_aside_holds_its_truths():
    """test_reference_disputes.py compares this case, and J2215, with their references."""
    summary = sound_fit(CASES / "widow-wind")
    assert worst_miss(summary, expected_of(CASES / "widow-wind")["truth"]) < 2.6
    assert "The curve is lopsided" in said(summary)


def test_an_exact_star_is_rejected_for_one_with_a_spot():
    exact = spider_infer.fit(case_run(CASES / "redback-spot", ess=100, model_error=0))
    assert (exact.converged, exact.verdict) == (True, "model rejected")
    assert "model_error" in exact.summary["conclusions"][0]


@pytest.mark.shared
@pytest.mark.parametrize("name", ["j1023", "j1417", "j0955"])
def test_a_real_spider(name):
    folder = SHARED / "spiders" / name
    summary = spider_infer.fit(case_run(folder)).summary
    assert summary["converged"]
    assert worst_quantile_error(summary["parameters"], expected_of(folder)["parameters"]) < 0.4
    assert "measured" not in [summary["parameters"][n]["constraint"] for n in ("T_eff", "distance")]
    assert "One band does not measure T_eff" in said(summary)
