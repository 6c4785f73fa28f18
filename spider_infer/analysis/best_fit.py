"""The best draw, and each group of series compressed under the noise that the fit found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array
from spider_infer.linear.compression import Compressed, compress
from spider_infer.linear.group import NoiseGroup
from spider_infer.linear.noise import Noise
from spider_infer.linear.prediction import Terms
from spider_infer.model.series import Series


@dataclass(frozen=True)
class GroupFit:
    group: NoiseGroup
    series: list[Series]
    noise: Noise
    compressed: Compressed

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
class BestFit:
    values: dict[str, float]
    #: For each series, with one draw.
    terms: list[Terms]
    groups: list[GroupFit]

    @property
    def slow_misfit(self) -> Array:
        return np.concatenate([fit.slow_misfits(self.terms)[0] for fit in self.groups])


def find_best_fit(posterior: Posterior) -> BestFit:
    likelihood, draws, groups = posterior.likelihood, posterior.draws(), []
    best = int(np.argmax(likelihood(draws)))
    values = {name: float(np.take(v, best) if np.ndim(v) else v) for name, v in draws.items()}
    for one, noise in posterior.noises:
        series = [posterior.problem.series[number] for number in one.group.numbers]
        compressed = compress(one.group, noise) if one.integral else one.compressed
        groups.append(GroupFit(one.group, series, noise, compressed))
    return BestFit(values, likelihood.terms(values), groups)
