"""A run made ready to fit: its timing, its series, and the hypotheses that they are put to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

from spider_infer.linear.likelihood import JointLikelihood
from spider_infer.model.components.applegate import ApplegateSignal
from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.components.choice import choose_components
from spider_infer.model.components.modulation import Modulation
from spider_infer.model.density import SpiderDensity
from spider_infer.model.design import Design
from spider_infer.model.prior_set import PriorSet, complete_truth, resolve_priors
from spider_infer.model.series import Series
from spider_infer.model.space import Space
from spider_infer.readers.run.settings import Distribution, Settings
from spider_infer.readers.timing.par import Timing


@dataclass(frozen=True)
class Hypothesis:
    """Some of a run's components. All hypotheses see the data through the same columns."""

    design: Design
    components: tuple[Component, ...]

    @cached_property
    def priors(self) -> PriorSet:
        return resolve_priors(self.design.inputs, self.components)

    @cached_property
    def space(self) -> Space:
        return Space(self.priors, self.design.inputs, self.components)

    @cached_property
    def likelihood(self) -> JointLikelihood:
        return JointLikelihood(self.design.groups, partial(self.design.predict, self.components))

    @property
    def density(self) -> SpiderDensity:
        return SpiderDensity(self.space, self.likelihood)

    @property
    def has_parameters(self) -> bool:
        return any(one.parameters for one in self.components)

    def measures(self, name: str) -> bool:
        return any(one.measures(name) for one in self.components)


@dataclass(frozen=True)
class Problem:
    settings: Settings
    timing: Timing
    series: Sequence[Series]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    #: The times that clipping removed, by the label of their series.
    clipped: dict[str, list[float]] = field(default_factory=dict)
    #: Empty if the series share no drift.
    drift_priors: Mapping[str, float | Distribution] = field(default_factory=dict)
    #: Where the default prior of the phase offset starts. None if there is no default.
    phase_window: float | None = None

    @property
    def name(self) -> str:
        return self.settings.system.name or self.timing.name

    @cached_property
    def design(self) -> Design:
        inputs = Inputs(self.settings, self.timing, self.series, self.phase_window)
        return Design(inputs, choose_components(inputs), self.drift_priors)

    @property
    def components(self) -> tuple[Component, ...]:
        return tuple(self.design.components)

    @property
    def modulation(self) -> Modulation:
        return next(one for one in self.components if isinstance(one, Modulation))

    @property
    def signal(self) -> ApplegateSignal:
        """The one that is tested."""
        return next(c for c in self.components if isinstance(c, ApplegateSignal) and c.tested)

    @cached_property
    def null(self) -> Hypothesis:
        return Hypothesis(self.design, tuple(c for c in self.components if c is not self.signal))

    @cached_property
    def fitted(self) -> Hypothesis:
        """What the run asks for."""
        return (
            Hypothesis(self.design, self.components) if self.settings.model.applegate else self.null
        )

    @cached_property
    def truth(self) -> dict[str, float]:
        if self.settings.truth is None:
            return {}
        return complete_truth(self.settings.truth, self.fitted.priors, self.timing.orbit.period)
