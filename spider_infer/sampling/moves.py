"""The ensemble's move, vectorised over the walkers."""

from collections.abc import Iterator
from typing import Any

import emcee
import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Mask
from spider_infer.sampling.proposal import FlatTarget


class RidgeMove(emcee.moves.Move):  # type: ignore[misc]
    """Sweeps of one differential-evolution move, then `steps` steps of `tries` independent offers.

    The offers make successive draws nearly uncorrelated. The local move frees a walker from any
    corner that the proposal covers badly.
    """

    def __init__(self, flat: FlatTarget, tries: int, steps: int = 1) -> None:
        self.flat, self.tries, self.steps = flat, tries, steps
        self._sweep: Iterator[tuple[Array, Array]] = iter(())

    def propose(self, model: Any, state: Any) -> tuple[Any, Mask]:
        while (step := next(self._sweep, None)) is None:
            self._sweep = self.sweep(state.coords, state.log_prob, model.random)
        coords, log_prob = step
        return emcee.State(coords, log_prob=log_prob), (coords != state.coords).any(axis=1)

    def sweep(
        self, z: Array, ln_density: Array, random: RandomState
    ) -> Iterator[tuple[Array, Array]]:
        """The walkers and their density after each step."""
        z, ln_density = self._differential(z, ln_density, random)
        # The offers do not depend on the walkers, so one call evaluates those of every step.
        points = np.vstack([z, self.flat.draw(random, self.steps * self.tries * len(z))])
        ln_weights, ln_density = self.flat.ln_weights(points, ln_density)
        current = np.arange(len(z))
        for offers in np.arange(len(z), len(points)).reshape(self.steps, self.tries, len(z)):
            bids = ln_weights[offers] + random.standard_exponential(offers.shape)
            for offer, bid in zip(offers, bids, strict=True):
                current = np.where(bid > ln_weights[current], offer, current)
            yield points[current], ln_density[current]

    def _differential(
        self, z: Array, ln_density: Array, random: RandomState
    ) -> tuple[Array, Array]:
        z, ln_density = z.copy(), ln_density.copy()
        halves = np.array_split(random.permutation(len(z)), 2)
        for moving, others in (halves, halves[::-1]):
            first, second = z[others[random.randint(len(others), size=(2, len(moving)))]]
            # ter Braak's (2006) scale, spread over a decade for narrow tips and corners.
            scale = 2.38 / np.sqrt(2 * z.shape[1]) * 10 ** -random.random(len(moving))
            proposed = z[moving] + scale[:, None] * (first - second)
            found = self.flat.ln_density(proposed)
            accepted = found - ln_density[moving] > -random.standard_exponential(len(moving))
            z[moving[accepted]], ln_density[moving[accepted]] = proposed[accepted], found[accepted]
        return z, ln_density
