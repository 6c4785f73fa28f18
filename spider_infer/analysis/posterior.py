"""A chain together with its problem, as the analyses and the figures read it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.model.problem import Problem
from spider_infer.physics.observables import Observable, Signal

#: Enough for a band or a limit, however long the chain.
_SUBSET = 2000


@dataclass(frozen=True)
class Posterior:
    problem: Problem
    names: list[str]
    #: Shaped (steps, walkers, parameters).
    chain: Array
    #: Draws from the constrained prior, shaped (draws, parameters).
    prior_draws: Array

    @cached_property
    def samples(self) -> dict[str, Array]:
        return dict(zip(self.names, self.chain.reshape(-1, len(self.names)).T, strict=True))

    @cached_property
    def prior(self) -> dict[str, Array]:
        return dict(zip(self.names, self.prior_draws.T, strict=True))

    def draws(self, count: int = _SUBSET) -> dict[str, Real]:
        """Up to `count` draws spread over the chain, with the fixed parameters too."""
        total = self.chain.shape[0] * self.chain.shape[1]
        chosen = np.linspace(0, total - 1, min(count, total)).astype(int)
        space = self.problem.space
        return space.completed(space.constants | {n: s[chosen] for n, s in self.samples.items()})

    @cached_property
    def medians(self) -> dict[str, float]:
        return {name: float(np.median(values)) for name, values in self.draws().items()}

    def signal(self, observable: Observable) -> Signal | None:
        """None if the run does not define all of its parameters."""
        signal = Signal(
            observable, self.problem.timing.orbit.period, self.problem.settings.model.spin
        )
        return signal if signal.parameters <= self.medians.keys() else None

    @cached_property
    def delta_period(self) -> Array:
        """ΔP over the span."""
        timing = self.problem.timing
        return timing.orbit.delta_period(np.linspace(*timing.span, 4001))
