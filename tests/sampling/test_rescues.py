"""Each of the sampler's rescues, on a small density that goes wrong without it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.random import RandomState
from scipy.stats import norm

from spider_infer.sampling import importance, tempering
from spider_infer.sampling.chart import Chart
from spider_infer.sampling.density import Target
from spider_infer.sampling.importance import Integral
from spider_infer.sampling.proposal import FlatTarget, Proposal
from spider_infer.sampling.quadrature import Quadrature
from spider_infer.sampling.refinement import Refinement, Rival
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.start import GOOD_NODES
from spider_infer.sampling.state import Stage, State, Tempering, Tuning
from spider_infer.sampling.weights import even
from tests.sampling.test_textbook_densities import Anchored, InBox

GOAL = SimpleNamespace(ess=4000, max_steps=None)


def gaussian(size, centre, sigma):
    return InBox(size, lambda x: norm.logpdf(x, centre, sigma).sum(axis=0))


def proposal_of(density, x, random):
    return Proposal.fit(density, x, even(x), (3, 4), random)


def advance(sampler, stage):
    while sampler.state.stage < stage:
        sampler.step()
    return sampler.state


def test_a_population_that_still_climbs_has_not_mixed():
    random, density = RandomState(1), gaussian(2, 0, 1)
    flat = FlatTarget(Target(density), proposal_of(density, random.randn(1000, 2), random))
    assert tempering.spread(flat, random.randn(1000, 2), random, sweeps=1)[1]
    assert not tempering.spread(flat, 3 * random.randn(1000, 2), random, sweeps=1)[1]


def test_a_population_that_lags_is_moved_on_before_the_power_rises_again():
    random, density = RandomState(1), gaussian(6, 0, 1)
    lagging = 4 + 0.1 * random.randn(1000, 6)
    moved, _ = tempering.temper(Target(density, power=0.999), lagging, random)
    assert np.abs(moved.mean(axis=0)).max() < 1


def test_a_population_that_is_lost_catches_up_with_the_peak():
    def ridge(x):
        return norm.logpdf(x[0], 8, 0.02) + norm.logpdf(x[1:], np.sin(x[0]), 0.02).sum(axis=0)

    random, density = RandomState(1), InBox(8, ridge)
    lost = np.array([-8, *[np.sin(-8)] * 7]) + 0.001 * random.randn(1000, 8)
    tuning = Tuning(proposal_of(density, lost, random), rounds=1)
    state = State(particles=lost, prior=density.draw(random, 4000), tuning=tuning)
    for _ in range(2):
        Refinement(state, None).weigh(Target(density), random, walkers=32)
    assert np.median(state.particles[:, 0]) == pytest.approx(8, abs=0.05)


class Coarse(Anchored):
    """Its rough form has its peak 20σ away in each coordinate."""

    def __init__(self):
        super().__init__(6, lambda x, _: norm.logpdf(x, 0, 0.01).sum(axis=0))

    def anchored(self, anchor):
        return self

    def terms(self, x, level, *, rough):
        ln_base, ln_before, _ = super().terms(x, level, rough=rough)
        return ln_base, ln_before, super().terms(x - 0.2 if rough else x, level, rough=rough)[2]


def test_a_pilot_follows_a_posterior_that_lies_beyond_its_draws():
    state = advance(Sampler(Coarse(), 1, GOAL, State()), Stage.EVIDENCE)
    assert state.anchor["first"] == pytest.approx(0, abs=0.003)


def test_a_chain_that_sticks_starts_again_with_a_better_proposal():
    sampler = Sampler(gaussian(4, 0, 1), 1, GOAL, State())
    state = advance(sampler, Stage.CHAIN)
    proposal = state.tuning.proposal
    astray = replace(proposal.mixture, means=proposal.mixture.means + 100)
    state.tuning.proposal = replace(proposal, mixture=astray)
    while sampler.step():
        pass
    assert sampler.converged
    assert state.ensemble.steps < 200


def test_heavy_draws_are_strays_unless_they_hold_enough_to_be_a_mode():
    def bulk_efficiency(heavy_share):
        weights = np.append(np.full(9995, (1 - heavy_share) / 9995), np.full(5, heavy_share / 5))
        return Integral(None, None, weights, 0.0, 0.0).bulk_efficiency

    assert bulk_efficiency(0.05) > 0.8
    assert bulk_efficiency(0.3) < 0.01


def test_a_chart_takes_no_large_slopes_that_cancel():
    random = RandomState(1)
    common, accident, noise = random.randn(3, 1000)
    x = np.column_stack([common, common + 1e-4 * accident, 0.3 * accident + noise])
    assert np.abs(Chart.fit(gaussian(3, 0, 1), x, even(x)).slopes[2]).max() < 1


class InnerPeak(Quadrature):
    """ln L is a Gaussian in the inner parameters, about a centre that follows the misfit."""

    def __init__(self, dimensions, centre, slope, sigma):
        super().__init__(dimensions, misfit_size=1, nodes_per_step=10_000)
        self.centre, self.slope, self.sigma = centre, slope, sigma

    def forms(self, points):
        rows = np.stack(np.broadcast_arrays(-self.slope, points - self.centre), axis=-1)
        return rows.mT @ rows / self.sigma**2


class WithInnerPeak(InBox):
    """The misfit is its one coordinate. At first the nodes serve a misfit of 0."""

    def __init__(self, integral, ln_outer):
        super().__init__(1, lambda x: ln_outer(x[0]) + integral.ln_likelihood(x.T))
        self.integrals = [integral]

    def averaged_over(self, inner_draws):
        return self

    def needs(self, x):
        return [(self.integrals[0], np.zeros((1, 1)) if x is None else x)]


def test_nodes_leap_to_a_sharp_peak_in_many_dimensions():
    integral = InnerPeak(12, centre=2.0, slope=0.0, sigma=1e-3)
    advance(Sampler(WithInnerPeak(integral, norm.logpdf), 1, GOAL, State()), Stage.DATA)
    assert integral.effective_nodes(np.zeros((1, 1))) > GOOD_NODES
    assert len(integral.nodes.proposals) < 6


def test_a_population_that_too_few_nodes_led_is_tempered_again():
    """The nodes for a misfit of 0 hold the population back, far from where the posterior lies."""
    integral = InnerPeak(2, centre=0.0, slope=0.3, sigma=0.05)
    density = WithInnerPeak(integral, lambda x: norm.logpdf(x, 9, 0.1))
    state = advance(Sampler(density, 1, GOAL, State()), Stage.PILOT)
    # The integral over the inner prior is a Gaussian in the misfit, of this precision.
    precision = 2 * 0.3**2 / (1 + 0.05**2)
    assert np.median(state.particles) == pytest.approx(9 / (1 + precision * 0.1**2), abs=0.05)


def extension_in_its_pilot(density, particles, rounds, trail, anchor):
    """Of a simpler density that is far ahead, and whose anchor is at 0."""
    random, simpler = RandomState(1), State(anchor={"first": 0.0}, ln_evidence=np.array([50, 0.0]))
    state = State(
        particles=particles,
        anchor={"first": anchor},
        prior=density.draw(random, 4000),
        ln_evidence=np.zeros(2),
        tempering=Tempering(trail=trail),
        tuning=Tuning(rounds=rounds),
    )
    refinement = Refinement(state, Rival(simpler, margin=5.0, is_simpler=True))
    while not refinement.pilot(Target(density), random):
        pass
    return state


def test_an_undetected_extension_is_searched_from_its_prior():
    def two_modes(x, _):
        inherited, far = norm.logpdf(x, -5, 0.05).sum(axis=0), norm.logpdf(x, 5, 0.5).sum(axis=0)
        return np.logaddexp(inherited - 5, far)

    inherited = -5 + 0.05 * RandomState(2).randn(1000, 8)
    state = extension_in_its_pilot(Anchored(8, two_modes), inherited, 0, inherited, anchor=0.0)
    assert state.ln_evidence[0] == pytest.approx(-8 * np.log(20), abs=0.2)


def test_an_extension_that_loses_its_lead_takes_the_simpler_anchor_again():
    density = Anchored(2, lambda x, _: norm.logpdf(x, 3).sum(axis=0))
    particles = 3 + RandomState(2).randn(1000, 2)
    state = extension_in_its_pilot(density, particles, 2, np.empty(0), anchor=3.0)
    assert state.anchor == {"first": 0.0}


def test_a_proposal_is_polished_on_the_true_density_where_the_rough_one_misleads(monkeypatch):
    random, density, guides, polish = RandomState(1), Coarse(), [], importance.polish

    def watched(target, guide, *others):
        guides.append(guide.rough)
        return polish(target, guide, *others)

    monkeypatch.setattr(importance, "polish", watched)
    peak = 0.01 * random.randn(1000, 6)
    tuning = Tuning(proposal_of(density, peak, random))
    state = State(particles=peak, prior=density.draw(random, 4000), tuning=tuning)
    assert Refinement(state, None).weigh(Target(density), random, walkers=32)
    assert guides == [False]
    assert np.abs(np.median(state.particles, axis=0)).max() < 0.005
