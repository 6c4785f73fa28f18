"""Integrate a target by importance sampling, with a proposal that is fitted to a population."""

from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling.density import Target
from spider_infer.sampling.proposal import FlatTarget, Proposal
from spider_infer.sampling.tempering import PARTICLES, spread
from spider_infer.sampling.weights import effective_count, even, ln_sum_exp, normalised, resample

_GOOD_EFFICIENCY = 0.35
_MAX_REFITS, _POLISHES = 3, 3
_DRAWS, _REFIT_DRAWS = 12_000, 4000
#: A weight this many times the mean shows a region that the proposal misses.
_HEAVY = 20.0
#: Stray draws from the tails seldom hold more of the integral than this.
_STRAY_SHARE = 0.1
#: Draws that are tried for such a weight, and the share of the integral that they may hold.
_SEARCHED, _NEGLIGIBLE = 1000, 0.05
#: So many of the heaviest draws count alike in a population.
_CLIPPED = 40


@dataclass(frozen=True)
class Integral:
    """An importance sample of a target."""

    proposal: Proposal
    x: Array
    weights: Array
    ln_value: float
    ln_error: float

    @property
    def efficiency(self) -> float:
        return float(effective_count(self.weights)) / len(self.weights)

    @property
    def bulk_efficiency(self) -> float:
        """Without any stray far draw, unless the heavy ones hold enough to be a mode."""
        clipped = np.minimum(self.weights, _HEAVY / len(self.weights))
        if clipped.sum() < 1 - _STRAY_SHARE:
            return self.efficiency
        return float(effective_count(clipped / clipped.sum())) / len(clipped)

    def distinct(self, random: RandomState) -> Array:
        """Nearly draws from the target, with few copies: a fit to copies would shrink onto them."""
        clipped = np.minimum(self.weights, np.sort(self.weights)[-_CLIPPED] + 1e-300)
        clipped /= clipped.sum()
        return self.x[resample(clipped, int(effective_count(clipped)), random)]


def integrate(
    target: Target, particles: Array, size: tuple[int, int], random: RandomState
) -> Integral:
    """Fit a proposal to the population, improve it on its own draws, and integrate with it."""
    x, weights = particles, even(particles)
    proposal = Proposal.fit(target.density, x, weights, (size[0], 6), random)
    for _ in range(_MAX_REFITS):
        trial = _sample(target, proposal, _REFIT_DRAWS, random)
        # The population counts by its size, and so steadies a fit to a few heavy draws.
        worth = np.array([effective_count(weights), effective_count(trial.weights)])
        worth /= worth.sum()
        x = np.vstack([x, trial.x])
        weights = np.concatenate([worth[0] * weights, worth[1] * trial.weights])
        proposal = Proposal.fit(target.density, x, weights, size, random)
        if trial.efficiency > _GOOD_EFFICIENCY:
            break
    return _sample(target, proposal, _DRAWS, random)


def refit(target: Target, particles: Array, draws: int, random: RandomState) -> Integral:
    """Fit a patched proposal to the population as it stands, and integrate with that."""
    proposal = Proposal.patched(target.density, particles, even(particles), random)
    return _sample(target, proposal, draws, random)


def polish(
    target: Target, guide: Target, particles: Array, prior: Array, draws: int, random: RandomState
) -> Integral:
    """Refit on many draws from `guide`, which may be the rough density, and integrate the target.

    A chain's cost is set by the tails that the proposal covers worst, and few draws fall there.
    """
    for _ in range(_POLISHES):
        drawn = refit(guide, particles[:_REFIT_DRAWS], draws, random)
        particles = np.vstack([drawn.distinct(random), particles])[:_DRAWS]
    proposal = Proposal.patched(target.density, particles, even(particles), random)
    return _sample(target, proposal.widened(target.density, prior, random), _DRAWS // 2, random)


def improve(
    target: Target, particles: Array, proposal: Proposal, prior: Array, random: RandomState
) -> Integral:
    """Move the population, fit a patched proposal to it, and integrate with that.

    A region that the last proposal missed shows as a few heavy draws, and so as many copies in the
    population. Local moves spread those over the region, which gives the fit something to follow.
    """

    def fit(x: Array, weights: Array) -> Proposal:
        patched = Proposal.patched(target.density, x, weights / weights.sum(), random)
        return patched.widened(target.density, prior, random)

    x, _ = spread(FlatTarget(target, proposal), particles, random, sweeps=2)
    trial = _sample(target, fit(x, even(x)), _DRAWS // 2, random)
    # Clipped, so that no one draw takes a patch to itself.
    clipped = np.minimum(trial.weights, 0.003)
    worth = float(effective_count(clipped / clipped.sum()))
    weights = np.concatenate([np.ones(len(x)) / 2, worth * clipped / clipped.sum()])
    return _sample(target, fit(np.vstack([x, trial.x]), weights), _DRAWS, random)


def overlooked(target: Target, integral: Integral, wide: Array, random: RandomState) -> Array:
    """Draws from any mode that the integral missed, within reach of this wider population.

    They are as many as would stand beside a whole population from the modes that it found.
    """
    search, flat = refit(target, wide, _DRAWS // 2, random), FlatTarget(target, integral.proposal)
    found = search.x[resample(search.weights, _SEARCHED, random)]
    missed = found[flat.ln_weights(flat.flatten(found))[0] > integral.ln_value + np.log(_HEAVY)]
    share = len(missed) / _SEARCHED * np.exp(min(search.ln_value - integral.ln_value, 10))
    if share < _NEGLIGIBLE:
        return np.empty(0)
    copies = missed[random.randint(len(missed), size=int(PARTICLES * np.clip(share, 0.3, 1)))]
    return spread(FlatTarget(target, search.proposal), copies, random)[0]


def _sample(target: Target, proposal: Proposal, draws: int, random: RandomState) -> Integral:
    flat = FlatTarget(target, proposal)
    z = flat.draw(random, draws)
    ln_weights, _ = flat.ln_weights(z)
    weights = normalised(ln_weights)
    ln_value = float(ln_sum_exp(ln_weights) - np.log(draws))
    ln_error = max(float(weights @ weights) - 1 / draws, 0) ** 0.5
    return Integral(proposal, flat.restore(z), weights, ln_value, ln_error)
