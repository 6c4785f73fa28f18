"""The Roche model on the reference cases of exact black bodies."""

import pytest

import spider_infer
from tests.marks import slow
from tests.support import CASES, case_run, expected_of, worst_quantile_error


@pytest.mark.parametrize("case", [slow("j-widow", pytest.mark.in_ci), "w-redback"])
def test_the_reference_posterior_and_evidence(case, thorough):
    expected = expected_of(CASES / case)
    for seed in range(1, 11 if thorough else 2):
        summary = spider_infer.fit(case_run(CASES / case), seed=seed).summary
        assert worst_quantile_error(summary["parameters"], expected["parameters"]) < 0.25
        assert summary["ln_bayes_factor"] == pytest.approx(expected.get("ln_bayes_factor"), abs=0.5)
        assert summary["verdict"] == {"j-widow": "orbit fitted", "w-redback": "detected"}[case]
        assert (summary["converged"], summary["applegate_ruled_out"]) == (True, False)
        assert (summary["modes"], summary["orbit"]["lopsidedness"]["lopsided"]) == ([], False)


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
