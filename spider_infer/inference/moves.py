"""The ensemble's move, vectorised over the walkers."""

from typing import Any

import emcee
import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Mask
from spider_infer.inference.proposal import FlatTarget


class RidgeMove(emcee.moves.Move):  # type: ignore[misc]
    """A differential-evolution step, then `tries` independence steps.

    The independence steps make successive draws nearly uncorrelated. The local step frees a walker
    from any corner that the proposal covers badly.
    """

    def __init__(self, flat: FlatTarget, tries: int) -> None:
        self.flat = flat
        self.tries = tries

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Mask]:
        coords, log_prob = self.sweep(state.coords, state.log_prob, model.random)
        return emcee.State(coords, log_prob=log_prob), (coords != state.coords).any(axis=1)

    def sweep(self, z: Array, ln_density: Array, random: RandomState) -> tuple[Array, Array]:
        return self._independence(self._differential(z, ln_density, random), random)

    def _differential(self, z: Array, ln_density: Array, random: RandomState) -> Array:
        z = z.copy()
        halves = random.permutation(len(z)).reshape(2, -1)
        for moving, others in (halves, halves[::-1]):
            first, second = z[others[random.randint(len(others), size=(2, len(moving)))]]
            # ter Braak's (2006) scale, spread over a decade for narrow tips and corners.
            scale = 2.38 / np.sqrt(2 * z.shape[1]) * 10 ** -random.random(len(moving))
            proposed = z[moving] + scale[:, None] * (first - second)
            gain = self.flat.ln_density(proposed) - ln_density[moving]
            accepted = gain > -random.standard_exponential(len(moving))
            z[moving[accepted]] = proposed[accepted]
        return z

    def _independence(self, z: Array, random: RandomState) -> tuple[Array, Array]:
        # The proposals do not depend on the walkers, so one call evaluates them all.
        walkers = len(z)
        points = np.vstack([z, self.flat.draw(random, self.tries * walkers)])
        ln_weights, ln_density = self.flat.ln_weights(points)
        current = np.arange(walkers)
        offers = np.arange(walkers, len(points)).reshape(self.tries, walkers)
        bids = ln_weights[offers] + random.standard_exponential(offers.shape)
        for offer, bid in zip(offers, bids, strict=True):
            current = np.where(bid > ln_weights[current], offer, current)
        return points[current], ln_density[current]
