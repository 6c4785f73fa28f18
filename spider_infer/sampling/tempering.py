"""Carry a population from the base prior to the posterior."""

from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling.density import Level, Target
from spider_infer.sampling.moves import RidgeMove
from spider_infer.sampling.proposal import FlatTarget, Proposal
from spider_infer.sampling.weights import effective_count, even, largest_power, normalised, resample

#: In a population, and those of them that are kept from each power.
PARTICLES, TRAIL = 1000, 400
#: The share of the population that each rise in power leaves effective.
_SURVIVAL = 0.25
#: A population whose mean ln density rises by more than this in a sweep lags its target.
_CLIMB = 0.15
_MAX_SWEEPS, _MAX_RETRIES = 6, 3
_WIDE_POWER, _WIDENINGS = 0.01, 8
#: Hard limits that are still broken at this steepness cannot be met.
_WALL = 1e12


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
        weights = normalised(rise * ln_factor)
        power = 1.0 if rise == room else target.power + rise
        raised = replace(target, power=power)
    flat = FlatTarget(raised, Proposal.fit(target.density, x, weights, (3, 4), random))
    x, mixed = spread(flat, x[resample(weights, len(x), random)], random)
    # A population that is raised again before it has mixed shrinks, and is left behind.
    for _ in range(0 if mixed else _MAX_RETRIES):
        flat = FlatTarget(raised, Proposal.patched(target.density, x, even(x), random))
        x, mixed = spread(flat, x, random)
        if mixed:
            break
    return x, power


def trail(target: Target, x: Array, random: RandomState) -> Array:
    """Some of the population at each power, on the way from these draws of the prior."""
    found, power = [], 0.0
    while power < 1:
        x, power = temper(replace(target, power=power), x, random)
        found.append(x[:TRAIL])
    return np.vstack([x[TRAIL:], *found])


def catch_up(target: Target, x: Array, random: RandomState) -> Array | None:
    """A population nearer the peak, or None if this one is as near.

    When data overpower a prior, the peak can slide far along a thin ridge, faster than the
    population follows. The whole density to a small power has the same peak and a wide ridge.
    """
    moved, wide = x, replace(target, whole=True, power=_WIDE_POWER)
    for _ in range(_WIDENINGS):
        flat = FlatTarget(wide, Proposal.fit(target.density, moved, even(moved), (3, 4), random))
        moved, _ = spread(flat, moved, random, sweeps=3)
    while wide.power < 1:
        moved, power = temper(wide, moved, random)
        wide = replace(wide, power=power)
    before, after = (np.median(target.ln_density(points)[0]) for points in (x, moved))
    return moved if after > before + x.shape[1] else None


def spread(
    flat: FlatTarget, x: Array, random: RandomState, sweeps: int = _MAX_SWEEPS
) -> tuple[Array, bool]:
    """Move the copies that resampling made apart, until most have jumped to a fresh place."""
    move, z = RidgeMove(flat, tries=3), flat.flatten(x)
    # Resampling leaves many copies, which the sum of their coordinates shows. Each is tried once.
    _, distinct, copies = np.unique(z.sum(axis=1), return_index=True, return_inverse=True)
    start, ln_density = z, flat.ln_density(z[distinct])[copies]
    for _ in range(sweeps):
        with np.errstate(invalid="ignore"):
            before, (z, ln_density) = ln_density, next(move.sweep(z, ln_density, random))
            climbing = np.nanmean(ln_density - before) > _CLIMB
        # Independent places are 2 apart in this measure.
        apart = np.all(np.mean((z - start) ** 2, axis=0) >= 1.2 * z.var(axis=0))
        if mixed := bool(apart and not climbing):
            break
    return flat.restore(z), mixed
