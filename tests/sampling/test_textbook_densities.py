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

    def __init__(self, size, ln_likelihood, has_funnel=False):
        self.size, self.ln_likelihood, self.has_funnel = size, ln_likelihood, has_funnel

    def draw(self, random, count):
        return random.uniform(-10, 10, (count, self.size))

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
            True,
        ),
        lambda x: norm.cdf(x, -3),
    ),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_the_marginal_and_the_integral(name):
    density, cdf = DENSITIES[name]
    sampler = Sampler(density, 1, SimpleNamespace(ess=4000, max_steps=None), State())
    while sampler.step():
        pass
    assert sampler.converged
    assert kstest(sampler.state.chain.draws[::4, :, 0].ravel(), cdf).pvalue > 1e-3
    assert sampler.state.ln_evidence[0] == pytest.approx(-density.size * np.log(20), abs=0.1)
