"""The coordinates that are sampled, and the prior as a density over them.

They are logarithms, because amplitudes are power laws and so their ridges come out straight. There
are exceptions. The total mass M stands in for m_p, since a ∝ M^⅓ exactly. cos i stays as it is,
since in ln m_c the prior would diverge at edge-on orbits; so do T_irr, A_V and the phase offset,
which may be zero. And a shear that may take either sign is split into ln |shear| and an extra
Gaussian coordinate that carries only the sign. With the Roche model the filling stands in for R_c,
since that is what the curve measures, and the lobe is then an edge of one coordinate. The shear and
a free zero of ΔP are sampled across and along their ridge, as `zero_ridge` explains.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from math import prod

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real, Values
from spider_infer.errors import InputError
from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.prior_set import PriorSet
from spider_infer.model.priors import LOBE, Prior
from spider_infer.model.zero_ridge import ZeroRidge
from spider_infer.physics import binary
from spider_infer.physics.observables import PHOTOMETRY, Signal
from spider_infer.physics.parameters import FREE_ZERO, PARAMETERS, is_fraction

_SIGN = "sign"
_LINEAR_SLOPES = ("cos_i", "T_irr", "A_V")


class Space:
    def __init__(self, priors: PriorSet, inputs: Inputs, components: Sequence[Component]) -> None:
        self.priors, self.period, self._components = priors, inputs.timing.orbit.period, components
        self._is_roche = inputs.settings.model.is_roche
        self.free = {
            name: prior
            for name in sorted(priors.base, key=_place)
            if isinstance(prior := priors.base[name], Prior)
            and not (name == "R_c" and priors.fill is not None)
        }
        if not self.free:
            raise InputError(
                "priors: every parameter is fixed. Give one a prior, or use `forward`."
            )
        self._fixed = priors.fixed
        self._shear_name = "eta" if "eta" in priors.base else "shear"
        self._shear_sign = self._only_shear_sign()
        self.coordinates = [*self.free, *([] if self._shear_sign else [_SIGN])]
        self._ridge, self._ridge_names = None, [self._shear_name, FREE_ZERO]
        if self.free.keys() >= {*self._ridge_names}:
            light = Signal(PHOTOMETRY, self.period, inputs.settings.model.spin)
            self._ridge = ZeroRidge(light, self.free[FREE_ZERO])
        m_p = priors.base["m_p"]
        self._central_m_p = float(m_p.quantile(0.5)) if isinstance(m_p, Prior) else m_p

        example = self.values(self.draw(RandomState(0), 1))
        hidden = "shear" if self._shear_name == "eta" else "eta"
        named = [n for n in PARAMETERS | self.free if n in example and n != hidden]
        #: The physical parameters that vary, and those that do not.
        self.reported = [name for name in named if np.ndim(example[name])]
        self.constants = {n: float(example[n]) for n in named if n not in self.reported}

    def draw(self, random: RandomState, count: int, given: Values | None = None) -> Array:
        """From the base priors, before the hard limits and the outside measurements.

        Any coordinates of the star that are `given` are kept.
        """
        drawn = {name: p.quantile(random.random(count)) for name, p in self.free.items()}
        x = self._separate_coordinates(drawn, np.abs(random.standard_normal(count)))
        for name, column in (given or {}).items():
            x[:, self.coordinates.index(name)] = column
        return self._onto_ridge(x)

    def locate(self, values: Values, sign_size: Real = 1.0) -> Array:
        """The coordinates of these values of the free base parameters."""
        return self._onto_ridge(self._separate_coordinates(values, sign_size))

    def values(self, x: Array) -> dict[str, Real]:
        """Every physical parameter. Points outside the prior may give NaN."""
        values = self._separate_values(x)
        if self._ridge:
            across, along = x.T[self._ridge_columns]
            values |= self._ridge.values(across, along, self._sign(x), values)
        return values

    @property
    def _ridge_columns(self) -> list[int]:
        return [self.coordinates.index(name) for name in self._ridge_names]

    def _sign(self, x: Array) -> Real:
        return self._shear_sign or np.sign(x[:, -1])

    def _onto_ridge(self, x: Array) -> Array:
        if self._ridge:
            x.T[self._ridge_columns] = self._ridge.coordinates(self._separate_values(x))
        return x

    def _separate_coordinates(self, values: Values, sign_size: Real) -> Array:
        """With one for the shear and one for the zero of ΔP, and not those of their ridge."""
        known = {**self._fixed, **values}
        shear = 1 - known["eta"] if self._shear_name == "eta" else known.get("shear", 0.0)
        columns: list[Real] = []
        for name in self.coordinates:
            if name != _SIGN and PARAMETERS[name].linear:
                columns.append(known[name])
            elif name == "m_p":
                columns.append(np.log(self._total_mass(known["m_p"], known)))
            elif name == "R_c" and self._is_roche:
                total = self._total_mass(known["m_p"], known)
                columns.append(np.log(known["R_c"] / self._lobe(total, total - known["m_p"])))
            elif name == _SIGN:
                columns.append(np.sign(shear) * sign_size)
            else:
                columns.append(np.log(np.abs(shear if name == self._shear_name else known[name])))
        return np.stack(columns, axis=-1)

    def _separate_values(self, x: Array) -> dict[str, Real]:
        values = self._leading(x, len(self.coordinates))
        total, m_c = self._masses(values)
        if "m_p" in self.free:
            values["m_p"] = total - m_c
        values["m_c"] = m_c
        if self._shear_name in self.free:
            # Its coordinate is the size of the shear, even where the prior is on η.
            values["shear"] = values.pop(self._shear_name) * self._sign(x)
        values = binary.completed(values, self.period)
        if self.priors.has_velocities:
            values |= binary.velocities(values, self.period)
        return values

    def prior_terms(self, x: Array, values: Values) -> tuple[Array, Array, Array]:
        """ln of the base prior over the coordinates, how far the hard limits are broken, and ln of
        the outside measurements' factor."""
        ln_base, violation, ln_measurements = np.zeros((3, len(x)))
        for name, prior in self.free.items():
            ln_base += prior.ln_density(np.asarray(values[name]))
        ln_base += self.ln_jacobian(x, values)
        for excess in self.violations(values).values():
            violation += excess
        for name, prior in self.priors.measurements.items():
            ln_measurements += prior.ln_shape(values[name])
        if isinstance(radius := self._displaced_radius_prior, Prior):
            # The limit of an ever sharper measurement of fill, where dR_c/dfill ∝ R_c.
            ln_measurements += radius.ln_shape(values["R_c"]) + np.log(values["R_c"])
        undefined = ~np.isfinite(ln_base + violation + ln_measurements)
        ln_base[undefined], violation[undefined], ln_measurements[undefined] = -np.inf, 0, 0
        return ln_base, violation, ln_measurements

    def ln_jacobian(self, x: Array, values: Values) -> Array:
        """ln |∂(base parameters)/∂(coordinates)|, and the density of the sign's coordinate."""
        total = np.zeros(len(x))
        for column, name in zip(x.T, self.coordinates, strict=True):
            if name == "m_p":
                # At fixed inclination m_c ∝ M^⅔, so not all of a change in M goes to m_p.
                share = 1 / 3 if self.priors.mass_function else 1.0
                total += np.log(values["m_p"] + share * values["m_c"])
            elif name == "R_c" and self._is_roche:
                total += np.log(values["R_c"])
            elif name == self._shear_name and self._ridge:
                total += self._ridge.ln_jacobian(column, values)
            elif name == _SIGN:
                total += np.log(2 / np.pi) / 2 - column**2 / 2
            elif not PARAMETERS[name].linear:
                total += column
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

    def violations(self, values: Values) -> dict[str, Array]:
        """How far each hard limit is broken, and each bound on a derived quantity."""
        excess = self.limits(values)
        for name, prior in self.priors.measurements.items():
            excess[f"the bounds on {name}"] = prior.excess(values[name])
        if isinstance(radius := self._displaced_radius_prior, Prior):
            excess["the bounds on R_c"] = radius.excess(values["R_c"])
        return {limit: np.maximum(size, 0) for limit, size in excess.items()}

    def predictors(self, x: Array, index: int) -> Iterator[Array]:
        """Functions of the earlier coordinates, in which any ridge in this one is linear.

        The ones that are needed least often come last, and are worked out only if asked for.
        """
        name = self.coordinates[index]
        # Nothing is predicted before the masses.
        if index == 0 or name == _SIGN or _place(name) < _place("m_c"):
            return
        if name == "distance":
            stars = self.values(x)
            yield np.zeros(len(x)) + sum(c.ln_brightening(stars) for c in self._components)
        values = self._leading(x, index)
        factors = [values[n] for n in ("T_eff", "P_ma", "R_c") if n in values]
        factors += [values[n] for n in values if is_fraction(n)]
        factors += [f for component in self._components for f in component.ridge_factors(values)]
        if name == "m_p":
            factors.append(values["m_c"] if "m_c" in values else 1 - values["cos_i"] ** 2)
            factors.append(self._total_mass(self._central_m_p, values))
        elif name != "m_c":
            total, m_c = self._masses(values)
            factors += [total, m_c]
            if name in ("R_c", "T_irr") or self.priors.fill is not None:
                factors.append(binary.roche_radius(1.0, m_c / (total - m_c)))
        logs = [np.log(np.asarray(factor)) for factor in factors if np.ndim(factor)]
        yield from logs
        if self._is_roche:
            # Its curve is no power law. The sampler follows the bends, and needs only the slopes.
            known = (n for n in _LINEAR_SLOPES if n in self.free and n in values)
            yield from (np.asarray(values[n]) for n in known)
        elif name == "T_eff":
            # A band's response is no power law, so a ridge in T_eff bends a little.
            for degree in (2, 3):
                yield from map(prod, combinations_with_replacement(logs, degree))

    @property
    def _displaced_radius_prior(self) -> float | Prior | None:
        return None if self.priors.fill is None else self.priors.base["R_c"]

    def _leading(self, x: Array, count: int) -> dict[str, Real]:
        """What the first `count` coordinates say directly; "m_p" holds M if it is free."""
        values: dict[str, Real] = dict(self._fixed)
        for column, name in zip(x.T[:count], self.free, strict=False):
            values[name] = column if PARAMETERS[name].linear else np.exp(column)
        if self._is_roche and "R_c" in self.coordinates[:count]:
            values["R_c"] = values["R_c"] * self._lobe(*self._masses(values))
        return values

    def _lobe(self, total: Real, m_c: Real) -> Array:
        return binary.roche_radius(binary.separation(total, self.period), m_c / (total - m_c))

    def _masses(self, leading: Values) -> tuple[Real, Real]:
        """M and m_c."""
        free = "m_p" in self.free
        total = leading["m_p"] if free else self._total_mass(leading["m_p"], leading)
        if self.priors.mass_function is None:
            return total, leading["m_c"]
        return total, binary.companion_mass(total, binary.sin_i(leading), self.priors.mass_function)

    def _total_mass(self, m_p: Real, values: Values) -> Real:
        if self.priors.mass_function is None:
            return m_p + values["m_c"]
        return binary.total_mass(m_p, binary.sin_i(values), self.priors.mass_function)

    def _only_shear_sign(self) -> float:
        """The sign of the shear, or 0 if its prior allows both."""
        prior = self.free.get(self._shear_name)
        if prior is None:
            return 1.0
        low, high = prior.low, prior.high
        if self._shear_name == "eta":
            low, high = 1 - high, 1 - low
        return 1.0 if low >= 0 else -1.0 if high <= 0 else 0.0


def _place(name: str) -> int:
    return PARAMETERS[name].place or 0
