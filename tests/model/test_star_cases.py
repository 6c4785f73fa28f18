"""The physical star on the reference cases, and on four real spiders."""

import tomllib

import numpy as np
import pytest

import spider_infer
from spider_infer.model.components.orbital_curve import harmonic_columns
from spider_infer.model.prepare import prepare
from spider_infer.readers.run.run_file import load_run
from tests.support import CASES, SHARED, case_run, expected_of, worst_quantile_error

pytestmark = pytest.mark.slow
J1417 = SHARED / "spiders/j1417"


def in_shared(folder):
    return pytest.param(SHARED / folder, marks=pytest.mark.shared)


def gain_from_the_signal(run):
    """The fall in χ² that the signal's curves bring, beside free harmonics."""
    problem, fall = prepare(load_run(run)), 0.0
    for one in problem.series:
        orbit, value = problem.timing.orbit, one.value / one.error
        orbital, signal = harmonic_columns(one.phase(orbit), 0.0), one.curves(orbit)
        for sign, columns in (
            (1, orbital),
            (-1, np.hstack([orbital, signal / signal.std(axis=0)])),
        ):
            fall += sign * np.linalg.lstsq(columns / one.error[:, None], value)[1][0]
    return fall


@pytest.mark.parametrize(
    "folder",
    [
        *(CASES / name for name in ("redback-spot", "widow-wind")),
        *(
            in_shared(f"calibrated/{n}")
            for n in ("widow-diffusion", "tidal-relative", "redback-applegate")
        ),
    ],
    ids=lambda folder: folder.name,
)
def test_the_reference_posterior_and_evidence(folder):
    summary, expected = spider_infer.fit(case_run(folder)).summary, expected_of(folder)
    assert worst_quantile_error(summary["parameters"], expected["parameters"]) < 0.3
    assert (summary["converged"], summary["goodness_of_fit"]["passed"]) == (True, True)
    assert not any("than the star can be" in w or "reddening" in w for w in summary["warnings"])
    if "ln_bayes_factor" in expected:
        # The reference does not charge the fit with ΔL = 0 for the signal that it leaves unfitted.
        # That is a χ² of 8,414, and no star can lessen it.
        whole = expected["ln_bayes_factor"] + gain_from_the_signal(case_run(folder)) / 2
        assert summary["ln_bayes_factor"] == pytest.approx(whole, abs=2)


@pytest.mark.shared
@pytest.mark.parametrize("name", ["j1023", "j1417", "j0955", "j2215"])
def test_a_real_spider(name):
    folder = SHARED / "spiders" / name
    summary = spider_infer.fit(case_run(folder)).summary
    assert summary["converged"]
    assert worst_quantile_error(summary["parameters"], expected_of(folder)["parameters"]) < 0.4
    assert "measured" not in [summary["parameters"][n]["constraint"] for n in ("T_eff", "distance")]
    assert any("One band measures neither" in w for w in summary["warnings"]) == (name != "j2215")


@pytest.mark.shared
def test_init_alone_finds_the_giant_that_a_black_body_misses_and_says_so(cli):
    files = J1417 / "timing.par", J1417 / "catalina.dat"
    run = tomllib.loads(cli("init", *files, "--unit", "mag", "--passband", "gaia_G")[1])
    run["sampler"]["ess"] = 1000
    summary = spider_infer.fit(run).summary
    assert summary["parameters"]["R_c"]["q05"] > 2.5
    assert any("error_scale = 0.54" in warning for warning in summary["warnings"])

    del run["model"]["atmosphere"]
    summary = spider_infer.fit(run).summary
    assert summary["parameters"]["R_c"]["median"] < 1
    assert any("holds R_c ≤ 1 R☉, but the Roche lobe is about" in w for w in summary["warnings"])
    assert any("model error alone explains" in sentence for sentence in summary["conclusions"])
