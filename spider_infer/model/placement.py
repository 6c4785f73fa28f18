"""Where each component's columns stand, among the fast or the slow ones of one series."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array
from spider_infer.linear.departures import Departure
from spider_infer.linear.group import Kinds, LinearSeries
from spider_infer.linear.prediction import Prediction
from spider_infer.model.components.base import Component, Stars
from spider_infer.model.series import Series
from spider_infer.physics.timing import Orbit

_LEAST_SCALE = 0.5


class Placement:
    def __init__(self, series: Series, components: Sequence[Component], orbit: Orbit) -> None:
        self.series, self._orbit = series, orbit
        self._components = [component for component in components if component.acts_on(series)]
        #: Of the components that have columns here.
        self.places: dict[Component, slice] = {}
        self._widths = [0, 0]
        for component in self._components:
            if width := component.columns(series.rows(slice(1))).shape[1]:
                start = self._widths[component.is_secular]
                self.places[component] = slice(start, start + width)
                self._widths[component.is_secular] += width

    def columns(self) -> tuple[Array, Kinds[Array]]:
        series, rows = self.series, len(self.series.mjd)
        uncertain = filter(None, (component.perturbed(series) for component in self._components))
        slow, perturbations = next(uncertain, None) or (
            self._stacked(secular=True),
            np.empty((rows, 0)),
        )
        kinds = Kinds(self._stacked(secular=False), slow, perturbations.reshape(rows, -1))
        return series.nuisance(self._orbit), kinds

    def curves(self, fast: Array, rows: Series) -> tuple[Array, Array]:
        """At these rows, the curve of the orbit and that of the other fast components."""
        orbital, others = (np.zeros((*fast.shape[:-1], len(rows.mjd))) for _ in range(2))
        for component, place in self.places.items():
            if not component.is_secular:
                total = orbital if component.is_orbital else others
                total += fast[..., place] @ component.columns(rows).T
        return orbital, others

    def linear(self) -> LinearSeries:
        series = self.series
        is_rigid = not (series.has_signal or series.has_predicted_level)
        return LinearSeries(series.mjd, series.value, series.error, self.columns, is_rigid)

    def predict(self, components: Sequence[Component], stars: Stars) -> Prediction:
        """A relative band's prediction is scaled to its data."""
        found = self._coefficients(components, stars)
        if not self.series.has_free_scale:
            return found
        scale = self._fitted_scale(found)[:, None]
        return Prediction(scale * found.fast, scale * found.slow)

    def departures(self, components: Sequence[Component], anchor: Stars) -> list[Departure]:
        """They are scaled as the anchor's orbital curve must be, to fit the data."""
        listed = [
            (self.places[carrier], departure)
            for component in components
            if component in self._components
            for carrier, departures in component.departures(anchor, self.series).items()
            for departure in departures
        ]
        if not listed:
            return []
        orbital = self._coefficients([own for own in components if not own.is_secular], anchor)
        scale, to_all = self._fitted_scale(orbital), np.eye(self._widths[0])
        return [
            departure._replace(loadings=scale * departure.loadings @ to_all[place])
            for place, departure in listed
        ]

    def _stacked(self, *, secular: bool) -> Array:
        own = (component for component in self.places if component.is_secular == secular)
        none = np.empty((len(self.series.mjd), 0))
        return np.hstack([none, *(component.columns(self.series) for component in own)])

    def _coefficients(self, components: Sequence[Component], stars: Stars) -> Prediction:
        """A component that is left out keeps its columns, with coefficients of zero."""
        found = Prediction(*(np.zeros((stars.count, width)) for width in self._widths))
        for component in components:
            if place := self.places.get(component):
                found[component.is_secular][:, place] = component.coefficients(stars, self.series)
                if self.series.has_predicted_level:
                    found.fast[:, 0] += component.constant(stars, self.series)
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
        series, columns = self.series, [self._stacked(secular=False), self._stacked(secular=True)]
        weighted = np.hstack(columns) * series.weights[:, None]
        return weighted.T @ weighted, (series.value * series.weights) @ weighted
