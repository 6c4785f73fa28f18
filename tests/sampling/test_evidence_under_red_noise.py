"""ln B when the fits with and without the signal need different noise."""

from types import SimpleNamespace

import numpy as np
import pytest

import spider_infer
from spider_infer.linear.group import Kinds, LinearSeries, NoiseGroup
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.likelihood import JointLikelihood
from spider_infer.linear.noise import Noise
from spider_infer.linear.prediction import Prediction
from spider_infer.linear.whitened import WhitenedGroup
from spider_infer.sampling.weights import ln_sum_exp, normalised, representatives
from tests.support import ROOT, normal

TIMESCALE, ERROR = 0.05, 1.0


def drift_at(points):
    return np.exp(points[:, 0])


def test_each_hypothesis_matches_dense_gaussians_summed_over_the_drift():
    random, rows = np.random.RandomState(1), 200
    time = np.sort(random.random(rows))
    fast = np.cos(np.outer(time, [25, 40, 60, 90, 130]))
    slow, member = np.sin(9 * time)[:, None], np.zeros(rows, dtype=int)
    error = np.full(rows, ERROR)
    value = 8 * slow[:, 0] + Noise(0.0, 0.3, TIMESCALE).draw(time, error, member, random)
    columns = np.empty((rows, 0)), Kinds(fast, slow, np.empty((rows, 0)))
    prior = SimpleNamespace(
        dimensions=1,
        noises=lambda points: [Noise(np.zeros(1), a, TIMESCALE) for a in drift_at(points)],
    )
    group = GroupLikelihood(
        NoiseGroup({0: LinearSeries(time, value, error, lambda: columns)}), prior
    )
    integral, target = group.integral, group.compressed.target[None]
    integral.visit(random)
    for misfit in (0 * target, target) * 6:
        integral.add_round(misfit, random, may_leap=False)
        integral.visit(random)
    integral.nodes.typical = integral.mode(0 * target)

    def found(amplitude, draws=None):
        model = SimpleNamespace(
            groups=[group],
            whitened=[WhitenedGroup(group, draws)],
            departures=[[]],
            predict=lambda _, rough=False: [
                Prediction(np.zeros((1, 5)), np.full((1, 1), amplitude))
            ],
            departure_size=lambda _: np.zeros(1),
        )
        likelihood = JointLikelihood(model)
        if draws is None:
            return found(amplitude, integral.draws(*likelihood.misfits({})))
        return likelihood({})[0]

    def dense(amplitude):
        points, left = np.linspace(-5, 5, 101)[:, None], value - amplitude * slow[:, 0]
        walk = np.exp(-np.abs(time[:, None] - time) / TIMESCALE)
        matrices = ERROR**2 * np.eye(rows) + drift_at(points)[:, None, None] ** 2 * walk
        chi2 = np.linalg.solve(matrices, left) @ left + np.linalg.slogdet(matrices)[1]
        return ln_sum_exp(-(chi2 + points[:, 0] ** 2) / 2)

    assert found(8.0) - found(0.0) == pytest.approx(dense(8.0) - dense(0.0), abs=0.5)


def test_representatives_follow_a_weighted_mean_better_than_random_draws():
    points = 1.5 * np.random.default_rng(1).standard_normal((1000, 3))
    weights = normalised(-((points - 0.5) ** 2).sum(axis=1) / 2)
    chosen, mean = representatives(points, weights, 24), weights @ points
    error_of_draws = np.sqrt(weights @ (points - mean) ** 2 / 24)
    assert (np.abs(chosen.mean(axis=0) - mean) < error_of_draws / 3).all()
    assert chosen.std(axis=0) == pytest.approx(error_of_draws * 24**0.5, rel=0.15)


@pytest.mark.slow
def test_the_tutorials_ln_b_varies_between_seeds_by_its_stated_error():
    folder = ROOT / "data" / "tutorial"
    run = {
        "system": {"timing": folder / "pulsar.par"},
        "data": [{"file": folder / "ztf.csv"}],
        "priors": {"K_c": normal(447, 5), "parallax": normal(1.02, 0.05), "A_V": normal(0.2, 0.05)},
        "sampler": {"ess": 200},
    }
    summaries = [spider_infer.fit(run, seed=seed).summary for seed in range(1, 6)]
    errors = [summary["ln_bayes_factor_error"] for summary in summaries]
    assert max(errors) < 0.15
    # Five values with honest errors scatter by more than this once in 300 times.
    assert np.std([summary["ln_bayes_factor"] for summary in summaries], ddof=1) < 2 * np.mean(
        errors
    )
