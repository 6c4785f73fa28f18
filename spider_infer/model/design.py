"""The components' columns side by side, for each series: the terms of `spider_infer.linear`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Values, count_of
from spider_infer.linear.departures import Departure
from spider_infer.linear.group import NoiseGroup
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.prediction import Prediction
from spider_infer.linear.whitened import WhitenedGroup
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.noise_priors import NoisePriors
from spider_infer.model.placement import Placement


@dataclass(frozen=True)
class Design:
    inputs: Inputs
    components: tuple[Component, ...]

    @cached_property
    def placements(self) -> list[Placement]:
        orbit = self.inputs.timing.orbit
        return [Placement(series, self.components, orbit) for series in self.inputs.series]

    @cached_property
    def noise_groups(self) -> list[NoiseGroup]:
        """Each series by itself, and last those that share a drift."""
        series, drift = self.inputs.series, self.inputs.drift_priors
        drifting = [n for n, own in enumerate(series) if drift and own.drift_wavelength]
        members = [*([n] for n in range(len(series)) if n not in drifting), drifting]
        return [NoiseGroup({n: self.placements[n].linear() for n in own}) for own in members if own]

    @cached_property
    def groups(self) -> list[GroupLikelihood]:
        return [GroupLikelihood(group, self._noise_priors(group)) for group in self.noise_groups]

    def _noise_priors(self, group: NoiseGroup) -> NoisePriors | None:
        series = [self.inputs.series[number] for number in group.numbers]
        drift = self.inputs.drift_priors if series[0].drift_wavelength else {}
        return NoisePriors(series, drift) if series[0].noise_priors else None


@dataclass(frozen=True)
class AnchoredModel:
    """Some of a design's components, with the departures of one star: a `LinearModel`."""

    design: Design
    components: Sequence[Component]
    #: Empty if no component has departures.
    anchor: Values
    #: Of each group whose noise is integrated over. Empty until a sampler has found them.
    noise_draws: Sequence[Array] = ()

    @property
    def groups(self) -> list[GroupLikelihood]:
        return self.design.groups

    @cached_property
    def whitened(self) -> list[WhitenedGroup]:
        draws = iter(self.noise_draws)
        return [WhitenedGroup(g, next(draws, None) if g.integral else None) for g in self.groups]

    @property
    def departures(self) -> list[list[Departure]]:
        anchor = Stars(self.anchor, with_signal=False)
        return [own.departures(self.components, anchor) for own in self.design.placements]

    def predict(self, values: Values, *, rough: bool = False) -> list[Prediction]:
        stars = Stars(values, rough=rough, with_signal=any(part.tested for part in self.components))
        return [own.predict(self.components, stars) for own in self.design.placements]

    def departure_size(self, values: Values) -> Array:
        return np.full(count_of(values), values.get("model_error", 0.0))
