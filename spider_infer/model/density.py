"""A run's prior and likelihood, as the density that the sampler takes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, take
from spider_infer.errors import InputError
from spider_infer.linear.likelihood import JointLikelihood
from spider_infer.model.space import Space
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.sampling.density import Level, Need
from spider_infer.sampling.quadrature import Quadrature


@dataclass(frozen=True)
class SpiderDensity:
    space: Space
    likelihood: JointLikelihood
    #: False if another density has placed the noise nodes, and they must stay as they are.
    places_nodes: bool = True

    @property
    def integrals(self) -> list[Quadrature]:
        return [*self.likelihood.integrals] if self.places_nodes else []

    @property
    def has_funnel(self) -> bool:
        return any(PARAMETERS[name].funnel for name in self.space.free)

    def draw(self, random: RandomState, count: int) -> Array:
        return self.space.draw(random, count)

    def terms(self, x: Array, level: Level, *, rough: bool) -> tuple[Array, Array, Array]:
        with np.errstate(all="ignore"):
            values = self.space.values(x)
            ln_base, violation, ln_measurements = self.space.prior_terms(x, values)
            if level == Level.LIMITS:
                return ln_base, ln_base, -violation
            ln_before = np.where(violation > 0, -np.inf, ln_base)
            if level == Level.MEASUREMENTS:
                return ln_base, ln_before, ln_measurements
            allowed = np.flatnonzero(ln_before > -np.inf)
            kept, ln_data = take(values, allowed), np.zeros(len(x))
            ln_data[allowed] = np.fmax(self.likelihood(kept, rough=rough), -1e300)
            return ln_base, ln_before + ln_measurements, ln_data

    def predictors(self, x: Array, index: int) -> Iterator[Array]:
        return self.space.predictors(x, index)

    def needs(self, x: Array | None) -> list[Need]:
        if not self.integrals:
            return []
        groups = self.likelihood.groups
        if x is None:
            # The best-fitting signal, and none: the posterior usually lies between them.
            found = [(g, share * g.compressed.target[None]) for g in groups for share in (0.0, 1.0)]
        else:
            found = list(zip(groups, self.likelihood.misfits(self.space.values(x)), strict=True))
        return [(group.integral, misfits) for group, misfits in found if group.integral]

    def report(self, x: Array) -> tuple[Array, Array]:
        values = self.space.values(x)
        physical = np.stack([values[name] for name in self.space.reported], axis=-1)
        return physical, self.space.ln_jacobian(x, values)

    def no_room(self, x: Array) -> InputError:
        violations = self.space.violations(self.space.values(x))
        broken = [limit for limit, excess in violations.items() if np.any(excess > 0)]
        return InputError(
            f"The priors leave no room: nothing within them satisfies {' and '.join(broken)}. "
            "Widen the priors, or check their units."
        )
