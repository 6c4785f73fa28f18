"""The components' columns side by side, for each series: the terms of `spider_infer.linear`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Values, count_of
from spider_infer.linear.departures import Departure
from spider_infer.linear.group import Kinds, LinearSeries, NoiseGroup
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.prediction import Prediction
from spider_infer.linear.whitened import WhitenedGroup
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.noise_priors import DriftPriors, NoisePriors
from spider_infer.model.series import Series

_LEAST_SCALE = 0.5


class Placement:
    """Where each component's columns stand, among the fast or the slow ones of one series."""

    def __init__(self, series: Series, components: Sequence[Component]) -> None:
        self.series, self._components = series, components
        self.places: dict[Component, slice] = {}
        self._widths = [0, 0]
        for one in components:
            start = self._widths[one.slow]
            self._widths[one.slow] += one.columns(series.rows(slice(1))).shape[1]
            self.places[one] = slice(start, self._widths[one.slow])

    def has_columns(self, component: Component) -> bool:
        return bool(self.places[component].stop > self.places[component].start)

    def columns(self) -> tuple[Array, Kinds[Array]]:
        series, rows = self.series, len(self.series.mjd)
        fast, slow = (
            np.hstack([one.columns(series) for one in self._components if one.slow == kind])
            for kind in (False, True)
        )
        uncertain = filter(None, (one.perturbed(series) for one in self._components))
        slow, perturbations = next(uncertain, (slow, np.empty((rows, 0))))
        nuisance = series.nuisance(self._components[0].orbit)
        return nuisance, Kinds(fast, slow, perturbations.reshape(rows, -1))

    def curves(self, fast: Array, rows: Series) -> tuple[Array, Array]:
        """At these rows, the curve of the orbit and that of the other fast components."""
        own = (one for one in self._components if not one.slow)
        orbital, *others = (fast[..., self.places[one]] @ one.columns(rows).T for one in own)
        return orbital, sum(others, np.zeros_like(orbital))

    def linear(self) -> LinearSeries:
        return LinearSeries(self.series.mjd, self.series.value, self.series.error, self.columns)

    def predict(self, components: Sequence[Component], stars: Stars) -> Prediction:
        """A relative band's prediction is scaled to its data."""
        found = self._coefficients(components, stars)
        if not self.series.scaled or self.series.calibration:
            return found
        scale = self._fitted_scale(found)[:, None]
        return Prediction(scale * found.fast, scale * found.slow)

    def departures(self, components: Sequence[Component], anchor: Stars) -> list[Departure]:
        """They are scaled as the anchor's orbital curve must be, to fit the data."""
        listed = [
            (self.places[on], departure)
            for one in components
            for on, departures in one.departures(anchor, self.series).items()
            for departure in departures
        ]
        if not listed:
            return []
        orbital = self._coefficients([one for one in components if not one.slow], anchor)
        scale, to_all = self._fitted_scale(orbital), np.eye(self._widths[0])
        return [one._replace(loadings=scale * one.loadings @ to_all[on]) for on, one in listed]

    def _coefficients(self, components: Sequence[Component], stars: Stars) -> Prediction:
        """A component that is left out keeps its columns, with coefficients of zero."""
        found = Prediction(*(np.zeros((stars.count, width)) for width in self._widths))
        for one in filter(self.has_columns, components):
            found[one.slow][:, self.places[one]] = one.coefficients(stars, self.series)
            if self.series.scaled:
                # The first column of the orbital curve is its mean.
                found.fast[:, 0] += one.constant(stars, self.series)
        return found

    def _fitted_scale(self, prediction: Prediction) -> Array:
        """By least squares on the given errors. It is 1 for a series yet to be simulated."""
        (normal, overlap), coefficients = self._normal_sums, np.hstack(prediction)
        if not overlap.any():
            return np.ones(len(coefficients))
        size = np.sqrt(np.vecdot(coefficients @ normal, coefficients))
        # A curve that is nothing like the data would be scaled to zero, and the anchor's zero point
        # would fit them in its place. So it keeps a share of the size that a constant would get.
        least = _LEAST_SCALE * overlap[0] / np.sqrt(normal[0, 0])
        return np.asarray(np.maximum(coefficients @ overlap / size, least) / size)

    @cached_property
    def _normal_sums(self) -> tuple[Array, Array]:
        """XᵀWX and XᵀWy, so that the scale costs the same for any number of rows."""
        series, in_order = self.series, sorted(self._components, key=lambda one: one.slow)
        weighted = np.hstack([one.columns(series) for one in in_order]) * series.weights[:, None]
        return weighted.T @ weighted, (series.value * series.weights) @ weighted


@dataclass(frozen=True)
class Design:
    inputs: Inputs
    components: tuple[Component, ...]
    drift_priors: DriftPriors

    @cached_property
    def placements(self) -> list[Placement]:
        return [Placement(series, self.components) for series in self.inputs.series]

    @cached_property
    def noise_groups(self) -> list[NoiseGroup]:
        """Each series by itself, and last those that share a drift."""
        series = self.inputs.series
        drifting = [n for n, one in enumerate(series) if self.drift_priors and one.may_share_drift]
        members = [*([n] for n in range(len(series)) if n not in drifting), drifting]
        return [NoiseGroup({n: self.placements[n].linear() for n in own}) for own in members if own]

    @cached_property
    def groups(self) -> list[GroupLikelihood]:
        return [GroupLikelihood(group, self._noise_priors(group)) for group in self.noise_groups]

    def _noise_priors(self, group: NoiseGroup) -> NoisePriors | None:
        series = [self.inputs.series[number] for number in group.numbers]
        drift = self.drift_priors if series[0].may_share_drift else {}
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
        return [one.departures(self.components, anchor) for one in self.design.placements]

    def predict(self, values: Values, *, rough: bool = False) -> list[Prediction]:
        stars = Stars(values, rough=rough, with_signal=any(one.tested for one in self.components))
        return [one.predict(self.components, stars) for one in self.design.placements]

    def departure_size(self, values: Values) -> Array:
        return np.broadcast_to(values.get("model_error", 0.0), count_of(values))
