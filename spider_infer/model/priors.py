"""One-dimensional prior distributions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import log, pi
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from spider_infer.arrays import Array, Real
from spider_infer.errors import InputError
from spider_infer.physics.parameters import PARAMETERS, Domain
from spider_infer.readers.run.priors import Distribution

#: The name of a hard limit, which a component may tighten.
LOBE = "the Roche lobe (fill ≤ 1)"
#: The name of the limit that comes with the default prior on R_c.
SMALLEST_STAR = "R_c ≥ the least radius of a star of its mass"
#: In M☉.
USUAL_MASS_LIMIT = 1.0
#: A prior with no bounds reaches as far as leaves this much of it beyond.
_TAIL = 1e-6


class Default(NamedTuple):
    """What a parameter gets if the run gives it no prior."""

    setting: float | Distribution | None = None
    note: str = ""


@dataclass(frozen=True)
class Prior(ABC):
    low: float
    high: float

    @abstractmethod
    def ln_shape(self, x: Real) -> Real:
        """ln of the density, continued past the bounds."""

    @abstractmethod
    def quantile(self, u: Real) -> Array: ...

    def __str__(self) -> str:
        return f"{type(self).__name__.lower()} from {self.low:g} to {self.high:g}"

    def ln_density(self, x: Array) -> Array:
        return np.where((x >= self.low) & (x <= self.high), self.ln_shape(x), -np.inf)

    def excess(self, x: Real) -> Array:
        """How far a positive x lies outside the bounds, in ln x."""
        return np.asarray(np.abs(np.log(np.minimum(np.maximum(x, self.low), self.high) / x)))


class Uniform(Prior):
    def ln_shape(self, x: Real) -> Real:
        return -log(self.high - self.low)

    def quantile(self, u: Real) -> Array:
        return np.asarray(self.low + u * (self.high - self.low))


class LogUniform(Prior):
    def ln_shape(self, x: Real) -> Real:
        return np.asarray(-np.log(x * log(self.high / self.low)))

    def quantile(self, u: Real) -> Array:
        return np.asarray(self.low * np.exp(u * log(self.high / self.low)))


@dataclass(frozen=True)
class Normal(Prior):
    mean: float
    sigma: float

    def __str__(self) -> str:
        return f"{super().__str__()}, with mean {self.mean:g} and sigma {self.sigma:g}"

    @cached_property
    def _tails(self) -> tuple[float, float, float]:
        """Φ at both bounds, mirrored if need be into the lower tail where it keeps its digits."""
        step = -self.sigma if self.low > self.mean else self.sigma
        first, last = ndtr((np.array([self.low, self.high]) - self.mean) / step)
        return step, first, last

    def sigmas_to(self, x: float) -> float:
        """From its peak."""
        return abs(x - min(max(self.mean, self.low), self.high)) / self.sigma

    @property
    def mass(self) -> float:
        return abs(self._tails[2] - self._tails[1])

    def ln_shape(self, x: Real) -> Real:
        norm = log(self.mass * self.sigma * (2 * pi) ** 0.5)
        return -0.5 * ((x - self.mean) / self.sigma) ** 2 - norm

    def quantile(self, u: Real) -> Array:
        step, first, last = self._tails
        return np.asarray(self.mean + step * ndtri(first + u * (last - first)))


def median(prior: float | Prior) -> float:
    return float(prior.quantile(0.5)) if isinstance(prior, Prior) else prior


def reach(prior: float | Prior) -> tuple[float, float]:
    """The least and the most that it allows."""
    if not isinstance(prior, Normal):
        return (prior.low, prior.high) if isinstance(prior, Prior) else (prior, prior)
    low, high = sorted(prior.quantile(np.array([_TAIL, 1 - _TAIL])).tolist())
    return low, high


def companion_mass_limit(setting: float | Distribution | None) -> float:
    """A user's own prior on m_c lifts the usual limit as far as it reaches."""
    prior = make_prior(setting or USUAL_MASS_LIMIT, PARAMETERS["m_c"].domain, "priors.m_c")
    return max(USUAL_MASS_LIMIT, reach(prior)[1])


def table_default(name: str) -> Default:
    parameter = PARAMETERS[name]
    if parameter.default is None:
        return Default()
    kind, low, high = parameter.default
    note = f"{name} was not given, so it has a prior {kind} from {low:g} to {high:g}"
    setting = Distribution.model_validate({"dist": kind, "min": low, "max": high})
    return Default(setting, f"{note} {parameter.unit}." if parameter.announced else "")


def make_prior(setting: float | Distribution, domain: Domain, key: str) -> float | Prior:
    """A normal prior is cut to the parameter's domain; stated bounds must lie within it."""
    if not isinstance(setting, Distribution):
        domain.require(setting, key)
        return setting
    for bound in (setting.min, setting.max):
        if bound is not None:
            domain.require(bound, key, as_bound=True)
    low = domain.low if setting.min is None else setting.min
    high = domain.high if setting.max is None else setting.max
    if setting.mean is None or setting.sigma is None:
        return Uniform(low, high) if setting.dist == "uniform" else LogUniform(low, high)
    normal = Normal(low, high, setting.mean, setting.sigma)
    if not normal.mass > 1e-200:
        raise InputError(f"{key}: the prior leaves no room between {low:g} and {high:g}.")
    return normal
