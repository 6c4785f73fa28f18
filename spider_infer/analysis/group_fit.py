"""A group of series under the noise that a fit found likeliest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from spider_infer.arrays import Array
from spider_infer.linear.compression import Compressed, compress
from spider_infer.linear.group import NoiseGroup
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.noise import Noise
from spider_infer.linear.prediction import Terms, slow_side_by_side
from spider_infer.model.series import Series


@dataclass(frozen=True)
class GroupFit:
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
        likelihood = self.likelihood
        return compress(self.group, self.noise) if likelihood.integral else likelihood.compressed

    def amplitudes(self, terms: Sequence[Terms]) -> Array:
        return slow_side_by_side(terms, self.group.numbers)

    def misfits(self, terms: Sequence[Terms]) -> Array:
        """Data less signal along every direction, shaped (draws, directions)."""
        slow, design = self.amplitudes(terms), self.compressed.design
        swings = (slow[:, :, None] * terms[0].perturbation[:, None]).reshape(len(slow), -1)
        return self.compressed.projection - slow @ design.slow.T - swings @ design.perturbations.T

    def slow_misfits(self, terms: Sequence[Terms]) -> Array:
        return self.misfits(terms)[:, self.compressed.rows.slow]
