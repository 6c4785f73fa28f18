"""Two references that a fit does not match as they stand, and the evidence of why."""

import numpy as np
import pytest

import spider_infer
from spider_infer.model.anchor import anchor_coordinates
from spider_infer.model.prepare import prepare
from spider_infer.physics import binary
from spider_infer.readers.run.run_file import load_run
from spider_infer.sampling import anchor
from tests.model import dense_star
from tests.support import CASES, LEVELS, SHARED, case_run, expected_of, worst_quantile_error

pytestmark = pytest.mark.slow

WIDOW, J2215 = CASES / "widow-wind", SHARED / "spiders" / "j2215"


def whole_star(problem, values):
    period = problem.timing.orbit.period
    star = binary.completed(values, period)
    return {name: float(v) for name, v in (star | binary.velocities(star, period)).items()}


def fit_at_the_anchor_of(folder, monkeypatch):
    problem = prepare(load_run(case_run(folder)))
    star = whole_star(problem, expected_of(folder)["anchor"])
    monkeypatch.setattr(anchor, "moved", lambda *_: (anchor_coordinates(star), True))
    return problem, star, spider_infer.fit(case_run(folder))


def distance_from_the_medians(star, samples):
    """In sd, of the two coordinates that move most with the anchor."""
    columns = {name: np.asarray(samples[name]) for name in ("cos_i", "heat_lag")}
    return max(abs(star[name] - np.median(c)) / c.std() for name, c in columns.items())


def test_the_widows_reference_is_right_for_its_anchor_which_is_not_its_median(monkeypatch):
    _, star, result = fit_at_the_anchor_of(WIDOW, monkeypatch)
    expected = expected_of(WIDOW)["parameters"]
    assert worst_quantile_error(result.summary["parameters"], expected) < 0.3
    assert distance_from_the_medians(star, result.samples) > 1


def test_the_widows_own_anchor_is_its_median():
    result = spider_infer.fit(case_run(WIDOW))
    assert distance_from_the_medians(result.summary["orbit"]["anchor"], result.samples) < 0.3


@pytest.mark.shared
@pytest.mark.parametrize("seed", [1, 2])
def test_j2215_has_its_references_mode_and_a_smaller_star_with_larger_spots(seed):
    samples = spider_infer.fit(case_run(J2215), seed=seed).samples
    is_small = samples["fill"] < 0.8
    assert 0.12 < is_small.mean() < 0.3
    assert np.median(samples["model_error"][is_small]) > 0.09
    for name, expected in expected_of(J2215)["parameters"].items():
        # Stars between the two modes make the lowest 5% of these, so any cut would move it.
        for level, share in list(LEVELS.items())[name in ("R_c", "fill", "v_sin_i") :]:
            found = np.quantile(samples[name][~is_small], share)
            assert found == pytest.approx(expected[level], abs=0.4 * expected["sd"]), (name, level)


@pytest.mark.shared
def test_dense_matrices_give_j2215s_small_stars_the_same_likelihood(monkeypatch):
    problem, star, result = fit_at_the_anchor_of(J2215, monkeypatch)
    samples = result.samples[:: len(result.samples) // 200]
    rows = [*samples[samples["fill"] < 0.8][:4], *samples[samples["fill"] > 0.95][:20]]
    stars = [{name: float(row[name]) for name in row.colnames} for row in rows]
    likelihood = problem.fitted.anchored(anchor_coordinates(star)).likelihood
    found = np.array([likelihood(one)[0] for one in stars])
    expected = np.array([dense_star.ln_likelihood(problem, one, star, {}) for one in stars])
    assert len(stars) == 24
    # Each small star is set against the whole main mode. That all but fills its lobe, where the
    # mesh moves one star's ln L by up to 0.2, either way.
    against_main = found[:4] - found[4:].mean()
    assert against_main == pytest.approx(expected[:4] - expected[4:].mean(), abs=0.1)
