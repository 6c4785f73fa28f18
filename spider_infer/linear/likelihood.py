"""The likelihood of all the series together, for many θ at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Values, count_of, take
from spider_infer.linear.departures import Departure, DepartureCovariance
from spider_infer.linear.group_likelihood import GroupLikelihood, NoiseIntegral
from spider_infer.linear.marginal import Marginal
from spider_infer.linear.perturbations import Perturbations
from spider_infer.linear.prediction import Prediction, Terms, joined, slow_side_by_side
from spider_infer.linear.whitened import WhitenedGroup
from spider_infer.polling import poll

#: The arrays of one call should stay in the processor's cache.
_CACHED_CELLS, _AT_A_TIME = 200_000, (64, 1024)


class LinearModel(Protocol):
    @property
    def groups(self) -> Sequence[GroupLikelihood]: ...

    @property
    def whitened(self) -> Sequence[WhitenedGroup]:
        """They need the typical noise, so they are asked for once the integrals have nodes."""

    @property
    def departures(self) -> Sequence[Sequence[Departure]]:
        """Of each series."""

    def predict(self, values: Values, *, rough: bool = False) -> list[Prediction]:
        """For each series."""

    def departure_size(self, values: Values) -> Array:
        """s, at each θ."""


@dataclass(frozen=True)
class JointLikelihood:
    """ln L up to a constant, which is the same for every model of the same groups."""

    model: LinearModel

    @property
    def groups(self) -> Sequence[GroupLikelihood]:
        return self.model.groups

    @property
    def integrals(self) -> list[NoiseIntegral]:
        return [group.integral for group in self.groups if group.integral]

    @cached_property
    def has_terms(self) -> bool:
        """Whether there is more than slow columns, so that each θ needs a `Marginal`."""
        designs = (group.compressed.design for group in self.groups)
        return any(fast.shape[1] or perturbations.shape[1] for fast, _, perturbations in designs)

    def __call__(self, values: Values, *, rough: bool = False) -> Array:
        if not self.has_terms:
            pairs = zip(self.groups, self.misfits(values), strict=True)
            return np.asarray(sum(group(misfits, rough=rough) for group, misfits in pairs))
        marginals = self._marginals(values, rough=rough)
        found = [marginal.ln_likelihood(rough=rough) for marginal in marginals]
        return np.concatenate(found) if found else np.empty(0)

    def misfits(self, values: Values) -> list[Array]:
        """For each group, along the directions that its noise is learnt from."""
        if self.has_terms:
            residuals = self._marginal(values).residuals
            return list(map(WhitenedGroup.misfits, self.model.whitened, residuals))
        predictions, misfits = self.model.predict(values), []
        for likelihood in self.groups:
            slow = slow_side_by_side(predictions, likelihood.group.numbers)
            misfits.append(likelihood.compressed.target - slow @ likelihood.compressed.response.T)
        return misfits

    def terms(
        self, values: Values, random: RandomState | None = None
    ) -> tuple[list[Terms], Mapping[str, Array]]:
        """Each series' linear terms, and each departure's ξ: the best, or with `random` a draw."""
        if not self.has_terms:
            return [Terms(none, none, slow, none) for none, slow in self.model.predict(values)], {}
        found = (marginal.terms(random) for marginal in self._marginals(values))
        parts, gaussians = zip(*found, strict=True)
        every, places = np.vstack(gaussians), self._covariance.places
        by_name = {name: every[:, place] for name, place in places.items()}
        return [joined(terms) for terms in zip(*parts, strict=True)], by_name

    def other_chi2(self, values: Values) -> tuple[float, int]:
        """At one θ, of all that the misfits leave out, with its degrees of freedom."""
        if not self.has_terms:
            return 0.0, 0
        marginal = self._marginal(values)
        (left,) = np.hstack(
            list(map(WhitenedGroup.others, self.model.whitened, marginal.residuals))
        )
        return float(left @ left + marginal.penalty[0]), len(left)

    @cached_property
    def _covariance(self) -> DepartureCovariance:
        return DepartureCovariance(self.model.whitened, self.model.departures)

    @cached_property
    def _perturbations(self) -> Perturbations:
        return Perturbations(self.model.whitened, self._covariance)

    @cached_property
    def _at_a_time(self) -> int:
        (directions, axes), etas = self._covariance.axes.shape, self._perturbations.count
        cells = max(directions, etas * (etas + axes), 1)
        return int(np.clip(_CACHED_CELLS // cells, *_AT_A_TIME))

    def _marginals(self, values: Values, *, rough: bool = False) -> Iterator[Marginal]:
        """For a few θ at a time."""
        count, step = count_of(values), self._at_a_time
        for start in range(0, count, step):
            poll()
            few = values if count <= step else take(values, slice(start, start + step))
            yield self._marginal(few, rough=rough)

    def _marginal(self, values: Values, *, rough: bool = False) -> Marginal:
        model = self.model
        predictions, size = model.predict(values, rough=rough), model.departure_size(values)
        return Marginal(model.whitened, self._covariance, self._perturbations, predictions, size)
