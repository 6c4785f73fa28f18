"""The sampler alone, on densities whose answers are known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import kstest, norm

from spider_infer.sampling.density import Level
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.state import State


class InBox:
    """A likelihood under a uniform prior from −10 to 10."""

    integrals = ()

    is_costly = False

    def __init__(self, size, ln_likelihood):
        self.size, self.ln_likelihood = size, ln_likelihood

    def draw(self, random, count):
        return random.uniform(-10, 10, (count, self.size))

    def anchor_coordinates(self, x):
        return {}

    def anchored(self, anchor):
        return self

    def terms(self, x, level, *, rough):
        ln_base = np.where((np.abs(x) <= 10).all(axis=1), -self.size * np.log(20), -np.inf)
        ln_factor = (
            self.ln_likelihood(np.clip(x, -10, 10).T) if level == Level.DATA else np.zeros(len(x))
        )
        return ln_base, ln_base, ln_factor

    def predictors(self, x, index):
        return iter(x.T[:index])

    def needs(self, x):
        return []

    def report(self, x):
        return x, np.zeros(len(x))


def two_modes(x):
    wide, narrow = norm.logpdf(x, -4, 1).sum(axis=0), norm.logpdf(x, 4, 0.4).sum(axis=0)
    return np.logaddexp(np.log(0.7) + wide, np.log(0.3) + narrow)


#: Each is normalised, and comes with the distribution of its first coordinate.
DENSITIES = {
    "a thin ridge": (
        InBox(2, lambda x: norm.logpdf(x[0]) + norm.logpdf(x[1], x[0], 1e-7)),
        norm.cdf,
    ),
    "a banana": (
        InBox(2, lambda x: norm.logpdf(x[0]) + norm.logpdf(x[1], x[0] ** 2 - 8, 0.05)),
        norm.cdf,
    ),
    "two modes": (InBox(3, two_modes), lambda x: 0.7 * norm.cdf(x, -4) + 0.3 * norm.cdf(x, 4, 0.4)),
    "a corner": (
        InBox(4, lambda x: (np.log(1e6) - 1e6 * (x + 10)).sum(axis=0)),
        lambda x: -np.expm1(-1e6 * (x + 10)),
    ),
    "a funnel": (
        InBox(
            5,
            lambda x: norm.logpdf(x[0], -3) + norm.logpdf(x[1:], 0, np.exp(x[0])).sum(axis=0),
        ),
        lambda x: norm.cdf(x, -3),
    ),
}


class Anchored(InBox):
    """Its likelihood takes the anchor too, which is to be the first coordinate's median."""

    def __init__(self, size, given_anchor, anchor=0.0):
        super().__init__(size, lambda x: given_anchor(x, anchor))
        self.given_anchor = given_anchor

    def anchor_coordinates(self, x):
        return {"first": x[:, 0]}

    def anchored(self, anchor):
        return Anchored(self.size, self.given_anchor, anchor.get("first", 0.0))


def converged(density, seed=1):
    sampler = Sampler(density, seed, SimpleNamespace(ess=4000, max_steps=None), State())
    while sampler.step():
        pass
    assert sampler.converged
    return sampler


def test_an_anchor_settles_where_whole_steps_would_swing_for_ever():
    def contrary(x, anchor):
        return norm.logpdf(x[0], 2 - 1.6 * (anchor - 2), 0.5) + norm.logpdf(x[1])

    state = converged(Anchored(2, contrary)).state
    assert state.anchor["first"] == pytest.approx(2, abs=0.1)
    assert np.median(state.chain.draws[..., 0]) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_mode_that_gains_its_weight_late_is_found(seed):
    def late(x, anchor):
        share = 0.3 if anchor > 4.97 else 1e-30
        others = np.logaddexp(
            np.log1p(-share) + norm.logpdf(x[1:], 3, 0.3).sum(axis=0),
            np.log(share) + norm.logpdf(x[1:], -1, 1.0).sum(axis=0),
        )
        return norm.logpdf(x[0], 5, 0.05) + others

    draws = converged(Anchored(6, late), seed).state.chain.draws
    assert np.mean(draws[..., 1:].mean(axis=-1) < 1.5) == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("name", DENSITIES)
def test_the_marginal_and_the_integral(name):
    density, cdf = DENSITIES[name]
    sampler = converged(density)
    assert kstest(sampler.state.chain.draws[::4, :, 0].ravel(), cdf).pvalue > 1e-3
    assert sampler.state.ln_evidence[0] == pytest.approx(-density.size * np.log(20), abs=0.1)
