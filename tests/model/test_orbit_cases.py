"""The Roche model on the reference cases, and on a real spider."""

import numpy as np
import pytest

import spider_infer
from tests.marks import slow
from tests.support import CASES, SHARED, case_run, expected_of, worst_quantile_error

WRONG = [
    CASES / "wrong-wind",
    CASES / "wrong-atmosphere",
    slow(CASES / "wrong-hot-spot"),
    pytest.param(SHARED / "orbit/wrong-cold-spot", marks=[pytest.mark.shared, pytest.mark.slow]),
]
#: Of the independent implementation, with the phase held: the 16th, 50th and 84th percentiles.
J2215 = {
    "m_c": (0.239, 0.267, 0.320),
    "R_c": (0.361, 0.375, 0.399),
    "a": (1.62, 1.68, 1.78),
    "fill": (0.97, 0.98, 0.99),
    "inclination": (64, 73, 84),
    "T_irr": (7700, 8700, 9800),
}


@pytest.mark.parametrize("case", [slow("j-widow"), "w-redback"])
def test_the_reference_posterior_and_evidence(case, thorough):
    expected = expected_of(CASES / case)
    for seed in range(1, 11 if thorough else 2):
        summary = spider_infer.fit(case_run(CASES / case), seed=seed).summary
        assert worst_quantile_error(summary["parameters"], expected["parameters"]) < 0.25
        assert summary["ln_bayes_factor"] == pytest.approx(expected.get("ln_bayes_factor"), abs=0.5)
        assert summary["verdict"] == {"j-widow": "orbit fitted", "w-redback": "detected"}[case]
        assert (summary["converged"], summary["applegate_ruled_out"]) == (True, False)
        assert summary["orbit"]["small_star_share"] < 0.01
        assert (summary["modes"], summary["orbit"]["lopsidedness"]["lopsided"]) == ([], False)


@pytest.mark.parametrize("folder", WRONG, ids=lambda folder: folder.name)
def test_the_model_error_covers_stars_that_the_model_describes_wrongly(folder):
    summary, expected = spider_infer.fit(case_run(folder, ess=2000)).summary, expected_of(folder)
    assert summary["verdict"] == "orbit fitted"
    for name, truth in expected["truth"].items():
        found = summary["parameters"][name]
        assert abs(found["median"] - truth) < 3 * found["sd"] < 4.5 * expected["sd"][name]
    if "atmosphere" in folder.name:
        assert "not measurably lopsided" in " ".join(summary["conclusions"])
    else:
        assert "The light curve is lopsided" in " ".join(summary["conclusions"])
        exact = spider_infer.fit(case_run(folder, ess=100, model_error=0))
        assert (exact.converged, exact.verdict) == (True, "model rejected")
        assert "model_error" in exact.summary["conclusions"][0]


def test_a_widow_rules_the_mechanism_out_and_keeps_its_geometry(tmp_path):
    run = case_run(CASES / "j-widow", ess=4000, applegate=True)
    run["priors"]["P_ma"] = 2.7
    summary = spider_infer.fit(run, tmp_path, plots=False).summary
    assert summary["applegate_ruled_out"]
    assert summary["ln_bayes_factor"] < -5
    assert summary["conclusions"][0].startswith("The Applegate mechanism is ruled out")
    expected = expected_of(CASES / "j-widow")["parameters"]
    assert worst_quantile_error(summary["parameters"], expected) < 0.25
    stored = spider_infer.load(tmp_path)
    assert "shear" not in stored.parameter_names
    assert not stored.predict("luminosity", [52000.0]).any()
    assert "ruled out" in stored.latex()
    assert summary["upper_limits"][0]["share_of_predicted"] < 0.01


@pytest.mark.shared
@pytest.mark.parametrize("offset", [slow(0.043), None], ids=["phase held", "phase fitted"])
def test_the_real_redback(offset, thorough):
    run = case_run(SHARED / "orbit/j2215-real", ess=10_000 if thorough else 3000)
    run["priors"] |= {"phase_offset": offset} if offset else {}
    summary = (result := spider_infer.fit(run)).summary
    assert (summary["converged"], summary["verdict"]) == (True, "orbit fitted")
    for name, (low, _, high) in J2215.items():
        assert low < summary["parameters"][name]["median"] < high
    full, small = summary["modes"]
    assert small["parameters"]["fill"]["median"] < 0.5 < 0.95 < full["parameters"]["fill"]["median"]
    are_small = np.mean(result.samples["fill"] < 0.5)
    assert summary["orbit"]["small_star_share"] == pytest.approx(are_small, abs=0.08)
    assert {"m_c", "a"} <= set(summary["orbit"]["rest_on_m_p"])
    if offset:
        assert small["share"] == pytest.approx(0.1, abs=0.05)
    else:
        assert np.isclose(full["parameters"]["phase_offset"]["median"], 0.043, atol=0.005)
