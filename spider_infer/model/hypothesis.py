"""Some of a run's components, with their prior and likelihood: the sampler's density."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Values, count_of, take
from spider_infer.errors import InputError
from spider_infer.linear.likelihood import JointLikelihood
from spider_infer.model.anchor import anchor_coordinates, anchor_star
from spider_infer.model.components.base import Component
from spider_infer.model.design import AnchoredModel, Design
from spider_infer.model.prior_set import PriorSet, resolve_priors
from spider_infer.model.ridges import ridge_predictors
from spider_infer.model.space import Space
from spider_infer.sampling.density import Anchor, Level, Need
from spider_infer.sampling.quadrature import Quadrature


@dataclass(frozen=True)
class Hypothesis:
    #: All hypotheses see the data through the same columns.
    design: Design
    components: tuple[Component, ...]
    #: The coordinates of the star whose departures serve for all. A sampler finds them.
    anchor: Anchor = field(default_factory=dict)
    #: From the posterior of each integral over the noise. A sampler finds these too.
    noise_draws: Sequence[Array] = ()

    @cached_property
    def priors(self) -> PriorSet:
        return resolve_priors(self.design.inputs, self.components)

    @cached_property
    def space(self) -> Space:
        return Space(self.priors, self.design.inputs, self.components)

    @property
    def anchor_star(self) -> dict[str, float]:
        return anchor_star(self.anchor, self.design.inputs.timing.orbit.period)

    @cached_property
    def likelihood(self) -> JointLikelihood:
        model = AnchoredModel(self.design, self.components, self.anchor_star, self.noise_draws)
        return JointLikelihood(model)

    @cached_property
    def without_signal(self) -> "Hypothesis":
        return replace(self, components=tuple(part for part in self.components if not part.tested))

    def anchored(self, anchor: Anchor) -> "Hypothesis":
        return self if anchor == self.anchor else replace(self, anchor=anchor)

    def averaged_over(self, inner_draws: Sequence[Array]) -> "Hypothesis":
        return self if inner_draws is self.noise_draws else replace(self, noise_draws=inner_draws)

    def anchor_coordinates(self, x: Array) -> Values:
        is_roche = self.design.inputs.settings.model.is_roche
        return anchor_coordinates(self.space.values(x)) if is_roche else {}

    def extended(self, x: Array, random: RandomState) -> Array:
        star = dict(zip(self.without_signal.space.coordinates, x.T, strict=True))
        return self.space.draw(random, len(x), star)

    @property
    def has_parameters(self) -> bool:
        return any(component.parameters for component in self.components)

    def measures(self, name: str) -> bool:
        return any(component.measures(name) for component in self.components)

    def leaves_open(self, name: str) -> bool:
        return any(component.leaves_open(name) for component in self.components)

    @property
    def integrals(self) -> list[Quadrature]:
        return [*self.likelihood.integrals]

    @property
    def is_costly(self) -> bool:
        return any(component.is_costly for component in self.components)

    def draw(self, random: RandomState, count: int) -> Array:
        return self.space.draw(random, count)

    def terms(self, x: Array, level: Level, *, rough: bool = False) -> tuple[Array, Array, Array]:
        with np.errstate(all="ignore"):
            values = self.space.with_measured(self.space.values(x), rough=rough)
            ln_base, violation, ln_measurements = self.space.prior_terms(x, values)
            if level == Level.LIMITS:
                return ln_base, ln_base, -violation
            ln_before = np.where(violation > 0, -np.inf, ln_base)
            if level == Level.MEASUREMENTS:
                return ln_base, ln_before, ln_measurements
            allowed = np.flatnonzero(ln_before > -np.inf)
            kept, (ln_data, ln_null) = take(values, allowed), np.zeros((2, len(x)))
            ln_data[allowed] = self._floored(kept, rough=rough)
            if level == Level.EXTENSION:
                ln_null[allowed] = self.without_signal._floored(kept, rough=rough)
            return ln_base, ln_before + ln_measurements + ln_null, ln_data - ln_null

    def ln_likelihood_at(self, free: Array) -> Array:
        """With the hard limits and the outside measurements, for other samplers.

        The last axis holds the free base parameters. One star needs no other axis, and is then
        worked out in plain numbers, which is quicker.
        """
        with np.errstate(all="ignore"):
            values = self.space.from_base(dict(zip(self.space.free, free.T, strict=True)))
            values = self.space.with_measured(values)
            allowed = np.flatnonzero(self.space.allows(free, values))
            found = np.full(count_of(values), -np.inf)
            if len(allowed):
                kept = values if len(allowed) == len(found) else take(values, allowed)
                ln_data = self._floored(kept)
                found[allowed] = np.fmax(ln_data + self.space.ln_measurements(kept), -np.inf)
        return found

    def _floored(self, values: Values, *, rough: bool = False) -> Array:
        """ln L. It stays finite for a star that the prior allows, even one that overflows."""
        return np.fmax(self.likelihood(values, rough=rough), -1e300)

    def predictors(self, x: Array, index: int) -> Iterator[Array]:
        return ridge_predictors(self.space, self.components, x, index)

    def needs(self, x: Array | None) -> list[Need]:
        if not self.integrals:
            return []
        groups = self.likelihood.groups
        if x is None:
            # The best-fitting signal, and none: the posterior usually lies between them.
            found = [
                (g, share * g.compressed.whole_misfit[None]) for g in groups for share in (0.0, 1.0)
            ]
        else:
            found = list(zip(groups, self.likelihood.misfits(self.space.values(x)), strict=True))
        return [(group.integral, misfits) for group, misfits in found if group.integral]

    def report(self, x: Array) -> tuple[Array, Array]:
        values = self.space.with_derived(self.space.values(x))
        physical = np.stack([values[name] for name in self.space.reported], axis=-1)
        return physical, self.space.ln_jacobian(x, values)

    def no_room(self, x: Array) -> InputError:
        violations = self.space.violations(self.space.with_measured(self.space.values(x)))
        broken = [limit for limit, excess in violations.items() if np.any(excess > 0)]
        lift = " A prior on m_c that reaches higher lifts its limit."
        lift = lift if self.space.mass_limit in broken else ""
        return InputError(
            f"The priors leave no room: nothing within them satisfies {' and '.join(broken)}. "
            f"Widen the priors, or check their units.{lift}"
        )
