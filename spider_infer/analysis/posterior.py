"""A chain together with its problem, as the analyses and the figures read it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real, Values
from spider_infer.linear.noise import Noise
from spider_infer.model.inference import Progress
from spider_infer.model.likelihood import JointLikelihood
from spider_infer.model.part import Part
from spider_infer.model.problem import Problem
from spider_infer.model.space import Space
from spider_infer.physics import binary
from spider_infer.physics.observables import Observable, Signal

#: Enough for a band or a limit, however long the chain.
_SUBSET = 2000
_FEW = 200


class Terms(NamedTuple):
    """The coefficients of one series' columns, with its scale. Draws lie along the first axis."""

    orbital: Array
    model_error: Array
    slow: Array
    #: The unit Gaussians of the error of ΔP(t).
    timing: Array


@dataclass(frozen=True)
class Posterior:
    problem: Problem
    progress: Progress

    @cached_property
    def space(self) -> Space:
        return self.progress.space(self.problem)

    @property
    def names(self) -> list[str]:
        return self.space.reported

    @property
    def chain(self) -> Array:
        """Shaped (steps, walkers, parameters)."""
        return self.progress.reported.chain.draws

    @property
    def is_dark(self) -> bool:
        """Whether this is the posterior with ΔL = 0."""
        return self.progress.ruled_out or not self.problem.settings.model.applegate

    @cached_property
    def prior_draws(self) -> Array:
        """From the constrained prior, shaped (draws, parameters)."""
        values = self.space.values(self.progress.reported.prior)
        return np.stack([values[name] for name in self.names], axis=-1)

    @cached_property
    def likelihood(self) -> JointLikelihood:
        likelihood = self.problem.likelihood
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

    def count(self, wanted: int = _SUBSET) -> int:
        """How many `draws` gives."""
        return min(wanted, int(self.chain.shape[0] * self.chain.shape[1]))

    def terms(self, count: int = _SUBSET, *, drawn: bool = False) -> list[Terms]:
        """For each series, at `draws`: the best linear terms, or a draw of them."""
        return terms_at(self.likelihood, self.draws(count), self.count(count), drawn=drawn)

    @cached_property
    def misfits(self) -> list[Array]:
        """For each part of the likelihood, at a few draws."""
        return self.likelihood.misfits(self.draws(_FEW), self.count(_FEW))

    @cached_property
    def noises(self) -> list[tuple[Part, Noise]]:
        """Each part of the likelihood with its likeliest noise."""
        parts = zip(self.likelihood.parts, self.misfits, strict=True)
        return [(part, part.likeliest_noise(misfits)) for part, misfits in parts]

    @cached_property
    def medians(self) -> dict[str, float]:
        return {name: float(np.median(values)) for name, values in self.draws().items()}

    def shows_signal(self, number: int, *, detected: bool) -> bool:
        """Whether to draw a series' signal. With the Roche model, the verdict is on ΔL alone."""
        is_light = self.problem.predictor.signals[number].is_light
        if self.space.priors.is_roche and not is_light:
            return True
        return detected and not self.is_dark

    def signal(self, observable: Observable) -> Signal | None:
        """None if the run does not define all of its parameters."""
        signal = Signal(
            observable, self.problem.timing.orbit.period, self.problem.settings.model.spin
        )
        return signal if signal.parameters <= self.medians.keys() else None

    @cached_property
    def delta_period(self) -> Array:
        """ΔP over the span."""
        timing = self.problem.timing
        return timing.orbit.delta_period(np.linspace(*timing.span, 4001))


def terms_at(
    likelihood: JointLikelihood, values: Values, count: int, *, drawn: bool = False
) -> list[Terms]:
    # A fixed stream, so that a report is the same each time it is made.
    fitted = likelihood.fitted(values, count, RandomState(0) if drawn else None)
    return [
        Terms(found.orbital * scale[:, None], error, found.slow * scale[:, None], timing)
        for found, (scale, error, timing) in zip(
            likelihood.predict(values, count), fitted, strict=True
        )
    ]
