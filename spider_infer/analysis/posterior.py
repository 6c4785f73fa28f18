"""A chain together with its problem, as the analyses and the figures read it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real, Values, take
from spider_infer.linear.compression import Compressed, compress
from spider_infer.linear.group import NoiseGroup
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.likelihood import JointLikelihood
from spider_infer.linear.noise import Noise
from spider_infer.linear.prediction import Terms
from spider_infer.model.components.base import Stars
from spider_infer.model.inference import Progress
from spider_infer.model.problem import Hypothesis, Problem
from spider_infer.model.series import Series
from spider_infer.model.space import Space
from spider_infer.physics import binary
from spider_infer.physics.observables import Observable, Signal
from spider_infer.sampling.state import State

#: Enough for a band or a limit, however long the chain.
_SUBSET = 2000
_FEW = 200


@dataclass(frozen=True)
class GroupFit:
    """A group of series, under the noise that the fit found likeliest."""

    likelihood: GroupLikelihood
    series: list[Series]
    #: At a few draws, as its likelihood takes them.
    drawn_misfits: Array

    @property
    def group(self) -> NoiseGroup:
        return self.likelihood.group

    @cached_property
    def noise(self) -> Noise:
        integral = self.likelihood.integral
        return integral.noise_at(integral.mode(self.drawn_misfits)) if integral else Noise()

    @cached_property
    def compressed(self) -> Compressed:
        one = self.likelihood
        return compress(one.group, self.noise) if one.integral else one.compressed

    def amplitudes(self, terms: Sequence[Terms]) -> Array:
        return np.hstack([terms[number].slow for number in self.group.numbers])

    def misfits(self, terms: Sequence[Terms]) -> Array:
        """Data less signal along every direction, shaped (draws, directions)."""
        slow, design = self.amplitudes(terms), self.compressed.design
        swings = (slow[:, :, None] * terms[0].perturbation[:, None]).reshape(len(slow), -1)
        return self.compressed.projection - slow @ design.slow.T - swings @ design.perturbations.T

    def slow_misfits(self, terms: Sequence[Terms]) -> Array:
        return self.misfits(terms)[:, self.compressed.rows.slow]


@dataclass(frozen=True)
class Posterior:
    problem: Problem
    progress: Progress
    #: Whether it is of the fit with the signal, even if the star is reported from the other.
    forces_signal: bool = False

    @property
    def state(self) -> State:
        return self.progress.full if self.forces_signal else self.progress.reported

    @property
    def hypothesis(self) -> Hypothesis:
        return self.problem.fitted if self.state is self.progress.full else self.problem.null

    @property
    def of_signal(self) -> "Posterior":
        """The one to ask about the signal: itself, unless that leaves out an undecided signal."""
        return self._with_signal if self.progress.keeps_signal else self

    @cached_property
    def _with_signal(self) -> "Posterior":
        return replace(self, forces_signal=True)

    @property
    def space(self) -> Space:
        return self.hypothesis.space

    @property
    def names(self) -> list[str]:
        return self.space.reported

    @property
    def chain(self) -> Array:
        """Shaped (steps, walkers, parameters). Until it has begun, its start stands in."""
        if self.state.steps:
            return self.state.chain.draws
        return self.hypothesis.report(self.state.particles)[0][None]

    @property
    def is_null(self) -> bool:
        return self.hypothesis is self.problem.null

    @cached_property
    def prior_draws(self) -> Array:
        """From the constrained prior, shaped (draws, parameters)."""
        values = self.space.values(self.state.prior)
        return np.stack([values[name] for name in self.names], axis=-1)

    @cached_property
    def likelihood(self) -> JointLikelihood:
        likelihood = self.hypothesis.likelihood
        for integral, nodes in zip(likelihood.integrals, self.progress.full.nodes, strict=True):
            integral.use(nodes)
        return likelihood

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
        drawn = self.space.constants | {name: s[chosen] for name, s in self.samples.items()}
        return binary.completed(drawn, self.space.period) | drawn

    def terms(self, count: int = _SUBSET, *, drawn: bool = False) -> list[Terms]:
        """For each series, at `draws`: the best linear terms, or a draw of them."""
        # A fixed stream, so that a report is the same each time it is made.
        return self.likelihood.terms(self.draws(count), RandomState(0) if drawn else None)

    @cached_property
    def groups(self) -> list[GroupFit]:
        pairs = zip(self.likelihood.groups, self.likelihood.misfits(self.draws(_FEW)), strict=True)
        series = self.problem.series
        return [GroupFit(one, [series[n] for n in one.group.numbers], m) for one, m in pairs]

    @cached_property
    def best(self) -> dict[str, float]:
        """The draw with the highest likelihood."""
        draws = self.draws()
        best = take(draws, np.argmax(self.likelihood(draws), keepdims=True))
        return {name: np.asarray(value).item() for name, value in best.items()}

    @cached_property
    def best_terms(self) -> list[Terms]:
        return self.likelihood.terms(self.best)

    @property
    def best_misfit(self) -> Array:
        """Along the slow directions of every group."""
        return np.concatenate([fit.slow_misfits(self.best_terms)[0] for fit in self.groups])

    @cached_property
    def medians(self) -> dict[str, float]:
        return {name: float(np.median(values)) for name, values in self.draws().items()}

    def shows_signal(self, series: Series, *, detected: bool) -> bool:
        """Whether to draw a series' signal. The verdict is only on the one that was tested."""
        tested = series.observable in self.problem.signal.signals
        return series.has_signal and (not tested or (detected and not self.is_null))

    def responses(self, values: Values) -> list[Real]:
        """What each series sees of its observable."""
        stars = Stars(values)
        return [self.problem.signal.response(stars, one) for one in self.problem.series]

    def signal(self, observable: Observable) -> Signal | None:
        """None if the run does not define all of its parameters."""
        signal = Signal(observable, self.space.period, self.problem.settings.model.spin)
        return signal if signal.parameters <= self.medians.keys() else None

    @cached_property
    def delta_period(self) -> Array:
        """ΔP over the span."""
        timing = self.problem.timing
        return timing.orbit.delta_period(np.linspace(*timing.span, 4001))
