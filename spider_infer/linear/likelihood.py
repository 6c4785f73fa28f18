"""The likelihood of all the series together, for many θ at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Values, count_of, take
from spider_infer.linear.group_likelihood import GroupLikelihood, NoiseIntegral
from spider_infer.linear.marginal import Marginal
from spider_infer.linear.prediction import Prediction, Terms, joined
from spider_infer.linear.whitened import WhitenedGroup
from spider_infer.pulse import pulse

#: The arrays of one call should stay in the processor's cache. A direction has at least ten terms.
_CACHED_CELLS, _TERMS, _AT_A_TIME = 200_000, 10, (64, 1024)


@dataclass(frozen=True)
class JointLikelihood:
    """ln L up to a constant, which is the same for every model of the same groups."""

    groups: Sequence[GroupLikelihood]
    #: Gives a prediction for each series.
    predict: Callable[[Values], list[Prediction]]
    #: How many θ to take at a time, once that is known.
    _step: list[int] = field(default_factory=list, init=False)

    @property
    def integrals(self) -> list[NoiseIntegral]:
        return [group.integral for group in self.groups if group.integral]

    @cached_property
    def has_terms(self) -> bool:
        """Whether there is more than slow columns, so that each θ needs a `Marginal`."""
        designs = (one.compressed.design for one in self.groups)
        scaled = any(series.scaled for one in self.groups for series in one.group.series)
        return scaled or any(d.fast.shape[1] or d.perturbations.shape[1] for d in designs)

    @cached_property
    def whitened(self) -> list[WhitenedGroup]:
        """They need the typical noise, so the integrals must have had their first nodes."""
        return [WhitenedGroup(group) for group in self.groups]

    def __call__(self, values: Values, *, rough: bool = False) -> Array:
        if not self.has_terms:
            pairs = zip(self.groups, self.misfits(values), strict=True)
            return np.asarray(sum(group(misfits, rough=rough) for group, misfits in pairs))
        found = [one.ln_likelihood(rough=rough) for one in self._marginals(values)]
        return np.concatenate([np.empty(0), *found])

    def misfits(self, values: Values) -> list[Array]:
        """For each group, along its slow directions."""
        if self.has_terms:
            return list(map(WhitenedGroup.misfits, self.whitened, self._marginal(values).residuals))
        found = self.predict(values)
        slow = (np.hstack([found[n].slow for n in one.group.numbers]) for one in self.groups)
        compressed = (one.compressed for one in self.groups)
        return [c.target - s @ c.response.T for c, s in zip(compressed, slow, strict=True)]

    def terms(self, values: Values, random: RandomState | None = None) -> list[Terms]:
        """Each series' best linear terms, or with `random` a draw of them."""
        if self.has_terms:
            parts = [one.terms(random) for one in self._marginals(values)]
            return [joined(terms) for terms in zip(*parts, strict=True)]
        return [
            Terms(empty, empty, slow, empty, np.ones((len(slow), 1)), {})
            for empty, slow, _ in self.predict(values)
        ]

    def other_chi2(self, values: Values) -> tuple[float, int]:
        """At one θ, of all that the misfits leave out, with its degrees of freedom."""
        if not self.has_terms:
            return 0.0, 0
        marginal = self._marginal(values)
        (left,) = np.hstack(list(map(WhitenedGroup.others, self.whitened, marginal.residuals)))
        scales = sum(series.has_free_scale for group in self.whitened for series in group.series)
        return float(left @ left + marginal.penalty[0]), len(left) - scales

    def _marginals(self, values: Values) -> Iterator[Marginal]:
        """For a few θ at a time."""
        count = count_of(values)
        if count and not self._step:
            one = self.predict(take(values, np.arange(1)))
            terms = max(sum(d.loadings.shape[1] for d in found.departures) for found in one)
            cells = max(terms, _TERMS) * sum(len(group.values) for group in self.whitened)
            cells = max(cells, *(group.perturbations.shape[2] ** 2 for group in self.whitened), 1)
            self._step.append(int(np.clip(_CACHED_CELLS // cells, *_AT_A_TIME)))
        for start in range(0, count, *self._step):
            pulse()
            yield self._marginal(take(values, np.arange(start, min(start + self._step[0], count))))

    def _marginal(self, values: Values) -> Marginal:
        return Marginal(self.whitened, self.predict(values))
