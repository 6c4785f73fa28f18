"""The physics, on stars with flaws that the model lacks. A pull is (median − truth) / sd."""

import numpy as np
import pytest
from astropy.table import Table

import spider_infer
from tests.support import SHARED, case_run

pytestmark = [pytest.mark.shared, pytest.mark.statistics]

NAMES = ("m_c", "R_c", "inclination", "T_eff", "distance")


def pulls_of(truth):
    summary = spider_infer.fit(case_run(SHARED / "population" / str(truth["star"]))).summary
    assert (summary["converged"], summary["verdict"]) == (True, "orbit fitted")
    found = summary["parameters"]
    return [(found[name]["median"] - truth[name]) / found[name]["sd"] for name in NAMES]


def test_the_error_bars_hold_on_spotted_stars():
    truths = Table.read(SHARED / "population" / "truth.csv")
    pulls = np.array([pulls_of(truth) for truth in truths])
    mean, rms = pulls.mean(axis=0), np.sqrt(np.mean(pulls**2, axis=0))
    rows = {"mean": mean, "rms": rms, "worst": np.abs(pulls).max(axis=0)}
    for kind in np.unique(truths["kind"]):
        rows[f"mean, {kind}"] = pulls[truths["kind"] == kind].mean(axis=0)
    print(f"Pulls of {len(truths)} stars:", *NAMES)
    for title, row in rows.items():
        print(f"{title:>16}", *(f"{pull:6.2f}" for pull in row))
    assert np.abs(mean[:3]).max() < 0.7
    assert rms[:3].max() < 1.25
