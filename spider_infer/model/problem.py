"""A run made ready to fit: its timing, its series, and the hypotheses that they are put to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

from spider_infer.arrays import Real
from spider_infer.model.components.applegate import ApplegateSignal
from spider_infer.model.components.base import Inputs, Stars
from spider_infer.model.design import Design
from spider_infer.model.hypothesis import Hypothesis
from spider_infer.model.kinds.choice import choose_components
from spider_infer.model.prior_set import complete_truth
from spider_infer.model.series import Series
from spider_infer.physics.observables import Signal

#: How the note ends on a file that has the comment "Synthetic data".
DECLARED_SYNTHETIC = "is synthetic, by its own comment."


@dataclass(frozen=True)
class Problem(Inputs):
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    #: The times that clipping removed, by the label of their series.
    clipped: dict[str, list[float]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.settings.system.name or self.timing.name

    @property
    def is_synthetic(self) -> bool:
        is_declared = any(note.endswith(DECLARED_SYNTHETIC) for note in self.notes)
        return is_declared or self.settings.truth is not None

    @cached_property
    def design(self) -> Design:
        # Not the problem itself, or its large arrays would wait for the collector of cycles.
        inputs = Inputs(*(getattr(self, own.name) for own in fields(Inputs)))
        return Design(inputs, choose_components(inputs))

    @cached_property
    def tested_signals(self) -> dict[str, Signal]:
        """By the names of their observables."""
        return {n: s for own in self._signals if own.tested for n, s in own.signals.items()}

    def response(self, stars: Stars, series: Series) -> Real:
        """What a series sees of its observable."""
        acting = (signal for signal in self._signals if signal.acts_on(series))
        return next((signal.response(stars, series) for signal in acting), 1.0)

    @property
    def _signals(self) -> list[ApplegateSignal]:
        return [own for own in self.design.components if isinstance(own, ApplegateSignal)]

    @cached_property
    def null(self) -> Hypothesis:
        return Hypothesis(self.design, self.design.components).without_signal

    @cached_property
    def fitted(self) -> Hypothesis:
        """What the run asks for."""
        with_signal = self.settings.model.applegate
        return Hypothesis(self.design, self.design.components) if with_signal else self.null

    @cached_property
    def truth(self) -> dict[str, float]:
        if self.settings.truth is None:
            return {}
        truth = complete_truth(self.settings.truth, self.fitted.priors, self.timing.orbit)
        able = [part for part in self.fitted.components if part.needed_to_derive() <= truth.keys()]
        stars = Stars(truth)
        return truth | {n: part.derived(stars, n).item() for part in able for n in part.derives}
