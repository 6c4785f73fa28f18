import numpy as np
import pytest

import spider_infer
from tests.support import CASES, case_run, expected_of, worst_quantile_error

COMBINATIONS = {"w-luminosity": 1, "j-ridge": 1, "j-precise": 2, "w-joint": 3, "w-photometry": 2}


@pytest.mark.parametrize("case", COMBINATIONS)
def test_the_reference_posterior_and_evidence(case, tmp_path, thorough):
    expected = expected_of(CASES / case)
    for seed in range(1, 11 if thorough else 2):
        summary = spider_infer.fit(
            CASES / case / "run.toml", tmp_path / str(seed), seed=seed, plots=False
        ).summary
        found = summary["parameters"]
        tolerance = 0.25 if case == "w-photometry" else 0.15
        assert worst_quantile_error(found, expected["parameters"]) < tolerance
        assert summary["ln_bayes_factor"] == pytest.approx(expected["ln_bayes_factor"], abs=0.5)
        assert (summary["converged"], summary["verdict"]) == (True, "detected")
        assert all(one["ess"] >= 10_000 and one["rhat"] < 1.01 for one in found.values())
        assert len(summary["measured_combinations"]) == COMBINATIONS[case]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "noise"),
    [*((case, None) for case in COMBINATIONS), ("w-photometry", "red")],
)
def test_the_error_of_the_evidence_covers_its_scatter(case, noise):
    run = case_run(CASES / case, ess=100)
    for entry in run["data"] if noise else ():
        entry["noise"] = noise
    fits = [spider_infer.fit(run, seed=seed).summary for seed in range(20)]
    values, errors = np.transpose(
        [(s["ln_bayes_factor"], s["ln_bayes_factor_error"]) for s in fits]
    )
    # The 99.9% point of the standard deviation of 20 values.
    assert values.std(ddof=1) < 1.52 * np.sqrt(np.mean(errors**2))
    assert errors.max() < 0.2
