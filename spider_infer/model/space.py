"""The prior as a density over the coordinates, with its hard limits and outside measurements."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Mask, Real, Values
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.coordinates import Coordinates
from spider_infer.model.prior_set import PriorSet
from spider_infer.model.priors import LOBE, Prior
from spider_infer.physics.parameters import PARAMETERS, SHEAR_NAMES

#: An eclipse may be 0, which has no logarithm.
_TINY = 1e-30


class Space(Coordinates):
    def __init__(self, priors: PriorSet, inputs: Inputs, components: Sequence[Component]) -> None:
        super().__init__(priors, inputs)
        self._components = components
        self._bounds = np.transpose([(prior.low, prior.high) for prior in self.free.values()])
        example = self.values(self.draw(RandomState(0), 1))
        hidden = {*SHEAR_NAMES} - {priors.shear_name}
        named = [n for n in PARAMETERS | self.free if n in example and n not in hidden]
        #: The physical parameters that vary, and those that do not.
        self.reported = [name for name in named if np.ndim(example[name])]
        self.constants = {n: float(example[n]) for n in named if n not in self.reported}
        self._derivers = {name: part for part in components for name in part.derives}
        self.reported += self._derivers

    def with_derived(self, values: Values) -> dict[str, Real]:
        """With all that is `reported`. `values` leaves out what is costly to work out."""
        return self._with(self._derivers, values)

    def with_measured(self, values: Values, *, rough: bool = False) -> dict[str, Real]:
        """With as much of that as the prior needs."""
        return self._with(self._derivers.keys() & self.priors.measurements, values, rough=rough)

    def _with(
        self, names: Iterable[str], values: Values, *, rough: bool = False
    ) -> dict[str, Real]:
        stars = Stars(values, rough=rough)
        return {**values, **{name: self._derivers[name].derived(stars, name) for name in names}}

    def prior_terms(self, x: Array, values: Values) -> tuple[Array, Array, Array]:
        """ln of the base prior over the coordinates, how far the hard limits are broken, and ln of
        the outside measurements' factor."""
        ln_base, violation, ln_measurements = np.zeros((3, len(x)))
        for name, prior in self.free.items():
            ln_base += prior.ln_density(np.asarray(values[name]))
        ln_base += self.ln_jacobian(x, values)
        for excess in self.violations(values).values():
            violation += excess
        ln_measurements += self.ln_measurements(values)
        undefined = ~np.isfinite(ln_base + violation + ln_measurements)
        ln_base[undefined], violation[undefined], ln_measurements[undefined] = -np.inf, 0, 0
        return ln_base, violation, ln_measurements

    def ln_density(self, values: Values) -> Array:
        """Of the whole prior over the free base parameters, up to a constant."""
        free = np.stack([values[name] for name in self.free], axis=-1)
        ln_base = sum(prior.ln_shape(values[name]) for name, prior in self.free.items())
        return np.where(self.allows(free, values), ln_base + self.ln_measurements(values), -np.inf)

    def ln_measurements(self, values: Values) -> Real:
        total: Real = 0.0
        for name, prior in self.priors.measurements.items():
            total += prior.ln_shape(values[name] + _TINY)
        if isinstance(radius := self._displaced_radius_prior, Prior):
            # The limit of an ever sharper measurement of fill, where dR_c/dfill ∝ R_c.
            total += radius.ln_shape(values["R_c"]) + np.log(values["R_c"])
        return total

    def limits(self, values: Values) -> dict[str, Array]:
        """The model's hard limits, each with ln of the factor by which it is exceeded."""
        excess = {self.mass_limit: np.log(values["m_c"] / self.priors.heaviest)}
        for component in self._components:
            excess |= component.limits(values)
        # A fixed fill is of Eggleton's radius, whatever lobe a component knows.
        eggleton, tighter = np.log(values["fill"]), excess.pop(LOBE, -np.inf)
        excess[LOBE] = eggleton if self.priors.fill else np.maximum(eggleton, tighter)
        return excess

    @property
    def mass_limit(self) -> str:
        return f"m_c ≤ {self.priors.heaviest:.3g} M☉"

    def allows(self, free: Array, values: Values) -> Mask:
        """Whether the priors do, for these stars. Their free base parameters are the last axis."""
        low, high = self._bounds
        allowed = ((low <= free) & (free <= high)).all(axis=-1)
        for excess in self._excesses(values).values():
            allowed &= excess <= 0
        return np.asarray(allowed)

    def violations(self, values: Values) -> dict[str, Array]:
        """How far each hard limit is broken, and each bound on a derived quantity."""
        return {limit: np.maximum(size, 0) for limit, size in self._excesses(values).items()}

    def _excesses(self, values: Values) -> dict[str, Array]:
        excess = self.limits(values)
        for name, prior in self.priors.measurements.items():
            excess[f"the bounds on {name}"] = prior.excess(values[name] + _TINY)
        if isinstance(radius := self._displaced_radius_prior, Prior):
            excess["the bounds on R_c"] = radius.excess(values["R_c"])
        return excess

    @property
    def _displaced_radius_prior(self) -> float | Prior | None:
        return None if self.priors.fill is None else self.priors.base["R_c"]
