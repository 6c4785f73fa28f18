import json

import numpy as np
import pytest

import spider_infer
from spider_infer.linear.group_likelihood import GroupLikelihood
from tests.support import make_run, simulated, uniform, write_run

TRIALS = 60
JOINT = make_run(
    *(simulated(o, error=e) for o, e in (("luminosity", 0.3), ("separation", 0.002))), truth=None
)


def is_calibrated(found):
    """Within 3σ of the binomial error, with ranks that could be uniform."""
    return all(
        abs(one[f"coverage_{level}"] - level / 100)
        < 3 * np.sqrt(level * (100 - level) / found["trials"]) / 100
        and one["rank_p_value"] > 1e-3
        for one in found["parameters"].values()
        for level in (68, 90)
    )


def test_the_error_bars_cover_the_truth(tmp_path, cli):
    run = write_run(tmp_path / "run.toml", JOINT)
    assert cli("calibrate", run, "--trials", TRIALS, "--out", tmp_path / "out", "--jobs", 2)[0] == 0
    found = json.loads((tmp_path / "out/calibration.json").read_text())
    assert (found["trials"], found["failed"]) == (TRIALS, 0)
    assert is_calibrated(found)
    assert (tmp_path / "out/pp.png").exists()


@pytest.mark.slow
def test_the_error_bars_cover_a_candidate_that_has_velocities_and_an_eclipse(tmp_path):
    speeds = simulated("velocity", points=10, error=8.0, span=[59000, 59002])
    speeds["jitter"] = {"dist": "loguniform", "min": 1.0, "max": 30.0}
    priors = {"T_eff": 5000.0, "T_irr": 6000.0, "heat_spread": 0.1, "heat_lag": 0.0}
    priors |= {"m_c": uniform(0.1, 0.5), "eclipse": True}
    run = {"system": {"period": 0.2, "conjunction": 59000.0}, "data": [speeds], "priors": priors}
    found = spider_infer.calibrate(run, tmp_path, trials=TRIALS, ess=200, plots=False).calibration
    assert found["failed"] == 0
    assert {"K_light", "eclipse", "line_index"} < found["parameters"].keys()
    assert is_calibrated(found)


@pytest.mark.slow
def test_it_catches_a_likelihood_that_halves_the_errors(tmp_path, monkeypatch):
    right = GroupLikelihood.__call__
    monkeypatch.setattr(
        GroupLikelihood,
        "__call__",
        lambda self, misfits, **options: right(self, 2 * misfits, **options),
    )
    found = spider_infer.calibrate(JOINT, tmp_path, trials=TRIALS, ess=200, plots=False).calibration
    assert found["failed"] == 0
    assert not is_calibrated(found)


def test_failed_fits_are_counted_and_other_inputs_refused(tmp_path, cli):
    run = write_run(tmp_path / "run.toml", make_run(sampler={"max_steps": 1}))
    assert cli("calibrate", run, "--trials", 2, "--out", tmp_path / "out", "--jobs", 1)[0] == 1
    assert spider_infer.status(tmp_path / "out").calibration["failed"] == 2
    with pytest.raises(spider_infer.InputError, match="other inputs"):
        spider_infer.calibrate(write_run(run, JOINT), tmp_path / "out", trials=2)
