"""Calibration with the true ΔP(t) drawn from its error."""

import numpy as np
import pytest

import spider_infer
from tests.cluster.test_calibrate import is_calibrated
from tests.support import SHARED, make_run, simulated

TIMING = SHARED / "timing"
COVARIANCE = {"timing": TIMING / "J2241-5236.par", "timing_covariance": TIMING / "J2241-5236.cov"}
_MJD = np.linspace(55300, 58100, 40)
_DELAYS = 0.5 * np.sin(_MJD / 300) + np.random.default_rng(1).normal(0, 0.05, 40)
NODES = {
    "timing": TIMING / "J2241-5236.par",
    "node_times": {"mjd": _MJD, "delay_s": _DELAYS, "error_s": np.full(40, 0.05)},
}
PRIORS = {"P_ma": 3.1, "R_c": {"dist": "loguniform", "min": 0.06, "max": 0.2}}
LIGHT = simulated(points=150, error=0.002) | {"offset": True}
RUNS = {
    "luminosity": (COVARIANCE, LIGHT),
    "joint with the field": (COVARIANCE, LIGHT, simulated("magnetic_field", points=60, error=0.3)),
    "node times": (NODES, LIGHT),
}


@pytest.mark.shared
@pytest.mark.statistics
@pytest.mark.parametrize("name", RUNS)
def test_the_error_bars_cover_the_truth(name, tmp_path, how_many):
    system, *data = RUNS[name]
    run, trials = make_run(*data, system=system, priors=PRIORS, truth=None), how_many(40, 500)
    found = spider_infer.calibrate(
        run, tmp_path / "out", trials=trials, ess=200, plots=False
    ).calibration
    for level in (68, 90):
        print(
            level, np.round([one[f"coverage_{level}"] for one in found["parameters"].values()], 3)
        )
    assert found["failed"] == 0
    assert is_calibrated(found)
