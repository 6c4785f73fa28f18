"""Carry a population from the base prior to the posterior, and integrate over either."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling.density import Level
from spider_infer.sampling.moves import RidgeMove
from spider_infer.sampling.proposal import FlatTarget, Proposal
from spider_infer.sampling.target import Target
from spider_infer.sampling.weights import (
    effective_count,
    largest_power,
    ln_sum_exp,
    normalised,
    resample,
)

PARTICLES = 1000
#: The share of the population that each rise in power leaves effective.
_SURVIVAL = 0.25
#: A population whose mean ln density rises by more than this in a sweep lags its target.
_CLIMB = 0.15
_MAX_SWEEPS, _MAX_RETRIES = 6, 3
#: Hard limits that are still broken at this steepness cannot be met.
_WALL = 1e12

_GOOD_EFFICIENCY = 0.35
_MAX_REFITS = 3
_REFIT_DRAWS = 4000


def temper(target: Target, x: Array, random: RandomState) -> tuple[Array, float]:
    """Raise the power of the current factor one step. Returns the population and the new power."""
    ln_factor = target.terms(x)[2]
    limits = target.level == Level.LIMITS
    if limits and np.mean(ln_factor == 0) >= _SURVIVAL:
        weights, power = normalised(np.where(ln_factor == 0, 0.0, -np.inf)), np.inf
        raised = replace(target, level=Level.MEASUREMENTS, power=0.0)
    else:
        ln_factor = ln_factor - ln_factor.max()
        room = (_WALL if limits else 1.0) - target.power
        rise = largest_power(
            lambda p: bool(effective_count(normalised(p * ln_factor)) >= _SURVIVAL * len(x)), room
        )
        if limits and rise == room:
            raise target.density.no_room(x)
        if not ln_factor.any():
            return x, 1.0
        weights, power = normalised(rise * ln_factor), 1.0 if rise == room else target.power + rise
        raised = replace(target, power=power)
    flat = FlatTarget(raised, Proposal.fit(target.density, x, weights, (3, 4), random))
    x, mixed = _spread(flat, x[resample(weights, len(x), random)], random)
    # A population that is raised again before it has mixed shrinks, and is left behind.
    for _ in range(0 if mixed else _MAX_RETRIES):
        flat = FlatTarget(raised, Proposal.patched(target.density, x, _even(x), random))
        x, mixed = _spread(flat, x, random)
        if mixed:
            break
    return x, power


def _even(x: Array) -> Array:
    return np.full(len(x), 1 / len(x))


def _spread(
    flat: FlatTarget, x: Array, random: RandomState, sweeps: int = _MAX_SWEEPS
) -> tuple[Array, bool]:
    """Move the copies that resampling made apart, until most have jumped to a fresh place."""
    move, z = RidgeMove(flat, tries=3), flat.flatten(x)
    start, ln_density = z, flat.ln_density(z)
    for _ in range(sweeps):
        with np.errstate(invalid="ignore"):
            before, (z, ln_density) = ln_density, next(move.sweep(z, ln_density, random))
            climbing = np.nanmean(ln_density - before) > _CLIMB
        # Independent places are 2 apart in this measure.
        apart = np.all(np.mean((z - start) ** 2, axis=0) >= 1.2 * z.var(axis=0))
        if mixed := bool(apart and not climbing):
            break
    moved = flat.restore(z)
    # Rounding in the chart can push a point that sat on a hard edge over it.
    return np.where(np.isfinite(ln_density)[:, None], moved, x), mixed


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


def integrate(
    target: Target, particles: Array, size: tuple[int, int], draws: int, random: RandomState
) -> Integral:
    """Fit a proposal to the population, improve it on its own draws, and integrate with it."""
    x, weights = particles, _even(particles)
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
    return _sample(target, proposal, draws, random)


def improve(
    target: Target, particles: Array, proposal: Proposal, draws: int, random: RandomState
) -> Integral:
    """Move the population, fit a patched proposal to it, and integrate with that.

    A region that the last proposal missed shows as a few heavy draws, and so as many copies in the
    population. Local moves spread those over the region, which gives the fit something to follow.
    """
    x, _ = _spread(FlatTarget(target, proposal), particles, random, sweeps=2)
    trial = _sample(target, Proposal.patched(target.density, x, _even(x), random), draws, random)
    # Clipped, so that no one draw takes a patch to itself.
    clipped = np.minimum(trial.weights, 0.003)
    worth = float(effective_count(clipped / clipped.sum()))
    weights = np.concatenate([np.ones(len(x)) / 2, worth * clipped / clipped.sum()])
    refitted = Proposal.patched(
        target.density, np.vstack([x, trial.x]), weights / weights.sum(), random
    )
    return _sample(target, refitted, draws, random)


def _sample(target: Target, proposal: Proposal, draws: int, random: RandomState) -> Integral:
    flat = FlatTarget(target, proposal)
    z = flat.draw(random, draws)
    ln_weights, _ = flat.ln_weights(z)
    weights = normalised(ln_weights)
    ln_value = float(ln_sum_exp(ln_weights) - np.log(draws))
    ln_error = max(float(weights @ weights) - 1 / draws, 0) ** 0.5
    return Integral(proposal, flat.restore(z), weights, ln_value, ln_error)
