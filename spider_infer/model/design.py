"""The components' columns side by side, for each series: the terms of `spider_infer.linear`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Floats, Values
from spider_infer.linear.group import Kinds, LinearSeries, NoiseGroup
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.prediction import Prediction
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.noise_priors import DriftPriors, NoisePriors
from spider_infer.model.series import Series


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
        rows = self.series
        found = (pair for one in self._components for pair in one.steady_departures(rows).items())
        steady = [self._widened(on, loadings) for on, loadings in found]
        own = np.vstack(steady, dtype=np.float64) if steady else None
        data = rows.mjd, rows.value, rows.error
        return LinearSeries(*data, self.columns, rows.scaled, own, rows.scale_error)

    def predict(self, components: Sequence[Component], stars: Stars) -> Prediction:
        """A component that is left out keeps its columns, with coefficients of zero."""
        fast, slow = found = [np.zeros((stars.count, width)) for width in self._widths]
        for one in filter(self.has_columns, components):
            found[one.slow][:, self.places[one]] = one.coefficients(stars, self.series)
        departures = [
            departure._replace(loadings=self._widened(on, departure.loadings))
            for one in components
            for on, listed in one.departures(stars, self.series).items()
            for departure in listed
        ]
        return Prediction(fast, slow, departures)

    def _widened(self, on: Component, loadings: Floats) -> Floats:
        """From one component's columns to all the fast ones."""
        if loadings.shape[-1] == self._widths[0]:
            return loadings
        wide = np.zeros((*loadings.shape[:-1], self._widths[0]))
        wide[..., self.places[on]] = loadings
        return wide


@dataclass(frozen=True)
class Design:
    inputs: Inputs
    components: tuple[Component, ...]
    drift_priors: DriftPriors

    @cached_property
    def placements(self) -> list[Placement]:
        return [Placement(series, self.components) for series in self.inputs.series]

    @cached_property
    def groups(self) -> list[GroupLikelihood]:
        """Each series by itself, and last those that share a drift."""
        series = self.inputs.series
        drifting = [n for n, one in enumerate(series) if self.drift_priors and one.may_share_drift]
        groups = [self._group([n], {}) for n in range(len(series)) if n not in drifting]
        return groups + ([self._group(drifting, self.drift_priors)] if drifting else [])

    def predict(self, components: Sequence[Component], values: Values) -> list[Prediction]:
        stars = Stars(values)
        return [placement.predict(components, stars) for placement in self.placements]

    def _group(self, numbers: list[int], drift: DriftPriors) -> GroupLikelihood:
        series = [self.inputs.series[number] for number in numbers]
        group = NoiseGroup({number: self.placements[number].linear() for number in numbers})
        prior = NoisePriors(series, drift) if series[0].noise_priors else None
        return GroupLikelihood(group, prior)
