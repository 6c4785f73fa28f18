"""The coordinates that are sampled: one for each free base parameter, and named after it.

They are logarithms, because amplitudes are power laws and so their ridges come out straight. There
are exceptions. The total mass M stands in for m_p, since a ∝ M^⅓ exactly. cos i stays as it is,
since in ln m_c the prior would diverge at edge-on orbits; so do T_irr, A_V and the phase offset,
which may be zero. And a shear that may take either sign is split into ln |shear| and an extra
Gaussian coordinate that carries only the sign. With the Roche model the filling stands in for R_c,
since that is what the curve measures, and the lobe is then an edge of one coordinate. A candidate's
m_c / m_p stands in for m_c, since K_c³ ∝ M sin³ i / (1 + m_c / m_p)³. The shear and
a free zero of ΔP are sampled across and along their ridge, as `zero_ridge` explains.
"""

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real, Values
from spider_infer.errors import InputError
from spider_infer.model.components.base import Inputs
from spider_infer.model.prior_set import PriorSet
from spider_infer.model.priors import Prior
from spider_infer.model.zero_ridge import ZeroRidge
from spider_infer.physics import binary
from spider_infer.physics.observables import PHOTOMETRY, Signal
from spider_infer.physics.parameters import FREE_ZERO, PARAMETERS, with_shear

SIGN = "sign"
#: What a coordinate may hold in place of its parameter.
_TOTAL_MASS, _SHEAR_SIZE = "total_mass", "shear_size"


class Coordinates:
    def __init__(self, priors: PriorSet, inputs: Inputs) -> None:
        self.priors, self.period = priors, inputs.timing.orbit.period
        self.is_roche = inputs.settings.model.is_roche
        self.free = {
            name: prior
            for name in sorted(priors.base, key=place)
            if isinstance(prior := priors.base[name], Prior)
            and not (name == "R_c" and priors.fill is not None)
        }
        if not self.free:
            raise InputError(
                "priors: every parameter is fixed. Give one a prior, or use `forward`."
            )
        self._fixed, self._shear_sign = priors.fixed, self._only_shear_sign()
        self.coordinates = [*self.free, *([] if self._shear_sign else [SIGN])]
        stand_ins = {"m_p": _TOTAL_MASS, priors.shear_name: _SHEAR_SIZE}
        stand_ins |= {"R_c": "fill", "m_c": "mass_ratio"} if self.is_roche else {}
        #: For each free parameter, the quantity that its coordinate holds, and if that is linear.
        self._held = [(stand_ins.get(name, name), PARAMETERS[name].linear) for name in self.free]
        self._holds_ratio = ("mass_ratio", False) in self._held
        self._ridge, ridge_names = None, [priors.shear_name, FREE_ZERO]
        if self.free.keys() >= {*ridge_names}:
            light = Signal(PHOTOMETRY, self.period, inputs.settings.model.spin)
            self._ridge = ZeroRidge(light, self.free[FREE_ZERO])
            self._ridge_columns = [self.coordinates.index(name) for name in ridge_names]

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

    def from_base(self, free: Values) -> dict[str, Real]:
        """Every physical parameter, from the free base ones and with no coordinates between."""
        star = {**self._fixed, **free}
        if self.priors.mass_function:
            star["m_c"] = self.total_mass(star["m_p"], star) - star["m_p"]
        return self._completed(star)

    def values(self, x: Array) -> dict[str, Real]:
        """Every physical parameter. Points outside the prior may give NaN."""
        values = self._separate_values(x)
        if self._ridge:
            across, along = x.T[self._ridge_columns]
            values |= with_shear(self._ridge.values(across, along, self._sign(x), values))
        return values

    def ln_jacobian(self, x: Array, values: Values) -> Array:
        """ln |∂(base parameters)/∂(coordinates)|, and the density of the sign's coordinate."""
        total = np.zeros(len(x))
        for column, (quantity, is_linear) in zip(x.T, self._held, strict=False):
            if quantity == _TOTAL_MASS:
                # At fixed inclination m_c ∝ M^⅔, so not all of a change in M goes to m_p.
                # At a fixed m_c / m_p, the rest goes with that coordinate.
                share = 1 / 3 if self.priors.mass_function else float(not self._holds_ratio)
                total += np.log(values["m_p"] + share * values["m_c"])
            elif quantity == "mass_ratio":
                total += np.log(values["m_c"])
            elif quantity == "fill":
                total += np.log(values["R_c"])
            elif quantity == _SHEAR_SIZE and self._ridge:
                total += self._ridge.ln_jacobian(column, values)
            elif not is_linear:
                total += column
        if not self._shear_sign:
            total += np.log(2 / np.pi) / 2 - x[:, -1] ** 2 / 2
        return total

    def leading(self, x: Array, count: int) -> dict[str, Real]:
        """The fixed parameters, and what the first `count` coordinates say with no other's help."""
        values: dict[str, Real] = dict(self._fixed)
        for column, (quantity, is_linear) in zip(x.T[:count], self._held, strict=False):
            values[quantity] = column if is_linear else np.exp(column)
        if self.is_roche and "R_c" in self.coordinates[:count]:
            values["R_c"] = values.pop("fill") * self._lobe(*self.masses(values))
        return values

    def masses(self, leading: Values) -> tuple[Real, Real]:
        """M and m_c."""
        total = leading.get(_TOTAL_MASS)
        if self._holds_ratio:
            ratio = leading["mass_ratio"]
            total = leading["m_p"] * (1 + ratio) if total is None else total
            return total, total * ratio / (1 + ratio)
        total = self.total_mass(leading["m_p"], leading) if total is None else total
        if self.priors.mass_function is None:
            return total, leading["m_c"]
        return total, binary.companion_mass(total, binary.sin_i(leading), self.priors.mass_function)

    def total_mass(self, m_p: Real, values: Values) -> Real:
        if self.priors.mass_function is None:
            return m_p + values["m_c"]
        return binary.total_mass(m_p, binary.sin_i(values), self.priors.mass_function)

    def _sign(self, x: Array) -> Real:
        return self._shear_sign or np.sign(x[:, -1])

    def _onto_ridge(self, x: Array) -> Array:
        if self._ridge:
            x.T[self._ridge_columns] = self._ridge.coordinates(self._separate_values(x))
        return x

    def _separate_coordinates(self, values: Values, sign_size: Real) -> Array:
        """With one for the shear and one for the zero of ΔP, and not those of their ridge."""
        known = {**self._fixed, **values}
        shear = with_shear(known).get("shear", 0.0)
        total = self.total_mass(known["m_p"], known)
        known |= {_TOTAL_MASS: total, _SHEAR_SIZE: np.abs(shear)}
        known["mass_ratio"] = total / known["m_p"] - 1
        if self.is_roche and "R_c" in self.free:
            known["fill"] = known["R_c"] / self._lobe(total, total - known["m_p"])
        columns = [known[name] if linear else np.log(known[name]) for name, linear in self._held]
        signs = [] if self._shear_sign else [np.sign(shear) * sign_size]
        return np.stack([*columns, *signs], axis=-1)

    def _separate_values(self, x: Array) -> dict[str, Real]:
        values = self.leading(x, len(self.coordinates))
        total, values["m_c"] = self.masses(values)
        if values.pop(_TOTAL_MASS, None) is not None:
            values["m_p"] = total - values["m_c"]
        if (size := values.pop(_SHEAR_SIZE, None)) is not None:
            values["shear"] = size * self._sign(x)
        return self._completed(values)

    def _completed(self, star: Values) -> dict[str, Real]:
        values = binary.completed(star, self.period)
        if self.priors.has_velocities:
            values |= binary.velocities(values, self.period)
        return values

    def _lobe(self, total: Real, m_c: Real) -> Array:
        return binary.roche_radius(binary.separation(total, self.period), m_c / (total - m_c))

    def _only_shear_sign(self) -> float:
        """The sign of the shear, or 0 if its prior allows both."""
        if (prior := self.free.get(name := self.priors.shear_name)) is None:
            return 1.0
        ends = np.asarray(with_shear({name: np.array([prior.low, prior.high])})["shear"])
        return 1.0 if ends.min() >= 0 else -1.0 if ends.max() <= 0 else 0.0


def place(name: str) -> int:
    return PARAMETERS[name].place or 0
