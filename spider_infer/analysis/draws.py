"""The draws of one chain, and what follows from them with no likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Indices, Real, Values, count_of, take
from spider_infer.model.components.base import Stars
from spider_infer.model.hypothesis import Hypothesis
from spider_infer.model.kinds.photometry.light_curve import LightCurve, light_curves_in
from spider_infer.model.problem import Problem
from spider_infer.model.space import Space
from spider_infer.physics import binary
from spider_infer.physics.observables import Observable, Signal
from spider_infer.physics.temperatures import quoted
from spider_infer.readers.timing.spin_down import spin_down_power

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

    @property
    def unanchored(self) -> Hypothesis:
        """It has the priors and the components, but no likelihood."""
        return self.problem.null if self.is_null else self.problem.fitted

    @property
    def space(self) -> Space:
        return self.unanchored.space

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

    def quoted(self, stars: Values) -> dict[str, Array]:
        """What papers quote of these stars. Velocities alone would leave it to the priors."""
        model = self.problem.settings.model
        if not (model.is_roche and self.light_curves):
            return {}
        found = quoted({**self.fixed, **stars}, model.gravity_darkening)
        if power := spin_down_power(self.problem.timing.text):
            found["heating_efficiency"] = found["L_irr"] / power
        return found

    def responses(self, values: Values) -> list[Real]:
        """What each series sees of its observable."""
        stars = Stars(values)
        return [self.problem.response(stars, series) for series in self.problem.series]

    @cached_property
    def delta_period(self) -> Array:
        """ΔP over the span."""
        timing = self.problem.timing
        return timing.orbit.delta_period(np.linspace(*timing.span, 4001))

    def signal(self, observable: Observable) -> Signal | None:
        """None if the run does not define all of its parameters."""
        signal = Signal(observable, self.period, self.problem.settings.model.spin)
        return signal if signal.parameters <= self.medians.keys() else None
