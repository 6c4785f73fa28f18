"""The draws of one chain, and what follows from them with no model of the star."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Indices, Real, count_of, take
from spider_infer.model.kinds.photometry.light_curve import LightCurve, light_curves_in
from spider_infer.model.problem import Problem
from spider_infer.physics import binary
from spider_infer.physics.observables import Observable, Signal

#: Enough for a band or a limit, however long the chain.
SUBSET = 2000


def spread(total: int, count: int) -> Indices:
    """Up to `count` places, evenly among `total`."""
    return np.linspace(0, total - 1, min(count, total)).astype(np.intp)


@dataclass(frozen=True)
class Draws:
    problem: Problem
    names: list[str]
    #: Shaped (steps, walkers, parameters).
    chain: Array
    #: Draws from the constrained prior.
    prior: Mapping[str, Array]
    #: The parameters that do not vary.
    fixed: Mapping[str, float]
    #: Whether it is of the fit without the signal that is tested.
    is_null: bool

    @property
    def period(self) -> float:
        return self.problem.timing.orbit.period

    @cached_property
    def light_curves(self) -> dict[int, LightCurve]:
        """By their numbers among the series."""
        return light_curves_in(self.problem.series)

    @cached_property
    def samples(self) -> dict[str, Array]:
        return dict(zip(self.names, self.chain.reshape(-1, len(self.names)).T, strict=True))

    def draws(self, count: int = SUBSET) -> dict[str, Real]:
        """Up to `count` draws spread over the chain, with the fixed parameters too."""
        drawn = {**self.fixed, **take(self.samples, spread(count_of(self.samples), count))}
        return binary.completed(drawn, self.period) | drawn

    @cached_property
    def medians(self) -> dict[str, float]:
        return {name: float(np.median(values)) for name, values in self.draws().items()}

    def signal(self, observable: Observable) -> Signal | None:
        """None if the run does not define all of its parameters."""
        signal = Signal(observable, self.period, self.problem.settings.model.spin)
        return signal if signal.parameters <= self.medians.keys() else None
