"""A chain together with the prior and the likelihood that it came from, as the summary needs it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from spider_infer.analysis.draws import SUBSET, Draws
from spider_infer.analysis.group_fit import GroupFit
from spider_infer.analysis.offsets import drawn_offsets
from spider_infer.analysis.posterior import FittedCurves, Posterior, means_of
from spider_infer.arrays import Array, take
from spider_infer.linear.likelihood import JointLikelihood
from spider_infer.linear.prediction import Terms
from spider_infer.model.hypothesis import Hypothesis
from spider_infer.model.kinds.photometry.star_departures import OF_THE_STAR
from spider_infer.model.problem import Problem
from spider_infer.model.progress import Progress
from spider_infer.sampling.quadrature import Nodes
from spider_infer.sampling.state import State

_DrawnTerms = tuple[list[Terms], Mapping[str, Array]]
_FEW = 200
#: The curves' coefficients may fill 16 MB. Very many series keep fewer draws, down to this many.
_MOST_COEFFICIENTS, _FEWEST_CURVES = 2_000_000, 100


@dataclass(frozen=True)
class LivePosterior(Draws):
    #: With its anchor.
    hypothesis: Hypothesis
    #: Of each integral over the noise.
    nodes: Sequence[Nodes]
    #: The fit with the signal, if that is undecided and the star is the null's.
    with_signal: "LivePosterior | None" = None

    @property
    def of_signal(self) -> "LivePosterior":
        """The one to ask about the signal."""
        return self.with_signal or self

    @cached_property
    def likelihood(self) -> JointLikelihood:
        likelihood = self.hypothesis.likelihood
        for integral, nodes in zip(likelihood.integrals, self.nodes, strict=True):
            integral.use(nodes)
        return likelihood

    def terms(self, count: int = SUBSET) -> list[Terms]:
        """For each series, a draw of its linear terms at each of `draws(count)`."""
        return self._drawn(count)[0]

    def gaussians(self, count: int = SUBSET) -> Mapping[str, Array]:
        """Those of each departure, which go with `terms`."""
        return self._drawn(count)[1]

    def likeliest_terms(self, count: int = SUBSET) -> list[Terms]:
        """The best linear terms at each of `draws(count)`."""
        return self.likelihood.terms(self.draws(count))[0]

    def offsets(self, count: int = SUBSET) -> dict[int, Array]:
        """For each series that names its offset, a draw of that at each of `draws(count)`."""
        numbers = [n for n, series in enumerate(self.problem.series) if series.offset_name]
        misfits = self.likelihood.misfits(self.draws(_FEW)) if numbers else []
        return {
            number: drawn_offsets(group, self.terms(count)[number].fast, own)
            for group, own in zip(self.likelihood.groups, misfits, strict=False)
            if (number := group.group.numbers[0]) in numbers
        }

    @cached_property
    def few_terms(self) -> list[Terms]:
        """Enough of the likeliest for a mean curve."""
        return self.likeliest_terms(_FEW)

    @cached_property
    def groups(self) -> list[GroupFit]:
        pairs = zip(self.likelihood.groups, self.likelihood.misfits(self.draws(_FEW)), strict=True)
        series = self.problem.series
        return [GroupFit(own, [series[n] for n in own.group.numbers], m) for own, m in pairs]

    @property
    def light_curve_groups(self) -> list[GroupFit]:
        return [fit for fit in self.groups if fit.group.numbers[0] in self.light_curves]

    @cached_property
    def best(self) -> dict[str, float]:
        """The draw with the highest likelihood."""
        draws = self.draws()
        best = take(draws, np.argmax(self.likelihood(draws), keepdims=True))
        return {name: np.asarray(value).item() for name, value in best.items()}

    @cached_property
    def best_terms(self) -> list[Terms]:
        return self.likelihood.terms(self.best)[0]

    @property
    def best_misfit(self) -> Array:
        """Along the slow directions of every group."""
        return np.concatenate([fit.slow_misfits(self.best_terms)[0] for fit in self.groups])

    def fitted_curves(self) -> FittedCurves:
        few = self.few_terms
        width = sum(2 * own.fast.shape[1] + own.slow.shape[1] for own in few)
        count = int(np.clip(_MOST_COEFFICIENTS // max(width, 1), _FEWEST_CURVES, SUBSET))
        drawn = list(self.terms(count))
        for number, offsets in self.offsets(count).items():
            # Like a departure, it is no part of the star's own curve.
            level = np.eye(1, drawn[number].fast.shape[1])
            drawn[number] = drawn[number]._replace(departure=offsets[:, None] * level)
        own = {name: v for name, v in self.gaussians(count).items() if name in OF_THE_STAR}
        return FittedCurves(drawn, *means_of(few), [fit.noise for fit in self.groups], own)

    def standalone(self) -> Posterior:
        curves, with_signal = self.fitted_curves(), None
        if self.with_signal:
            # Only its curves are asked for, so it keeps only their draws.
            other = self.with_signal.standalone()
            stars = other.stars()
            chain = np.stack([stars[name] for name in other.names], axis=-1)[:, None]
            with_signal = replace(other, chain=chain, prior={})
        shared = self.problem, self.names, self.chain, self.prior, self.fixed, self.is_null
        return Posterior(*shared, lambda: curves, with_signal)

    def _drawn(self, count: int) -> _DrawnTerms:
        if count not in self._drawn_by_count:
            # A fixed stream, so that a summary is the same each time it is made.
            self._drawn_by_count[count] = self.likelihood.terms(self.draws(count), RandomState(0))
        return self._drawn_by_count[count]

    @cached_property
    def _drawn_by_count(self) -> dict[int, _DrawnTerms]:
        return {}


def live_posterior(problem: Problem, progress: Progress) -> LivePosterior:
    """Of the chain that the star is reported from."""
    with_signal = _of_state(problem, progress, progress.full) if progress.keeps_signal else None
    return replace(_of_state(problem, progress, progress.reported), with_signal=with_signal)


def _of_state(problem: Problem, progress: Progress, state: State) -> LivePosterior:
    hypothesis = problem.fitted if state is progress.full else problem.null
    space = hypothesis.space
    prior = space.with_derived(space.values(state.prior))
    return LivePosterior(
        problem,
        space.reported,
        # Until a chain has begun, its start stands in.
        state.chain.draws if state.ensemble.steps else hypothesis.report(state.particles)[0][None],
        {name: np.asarray(prior[name]) for name in space.reported},
        space.constants,
        is_null=hypothesis is problem.null,
        hypothesis=hypothesis.anchored(progress.full.anchor).averaged_over(state.inner_draws),
        nodes=(progress.null or progress.full).nodes,
    )
