"""The densities on the way from the base prior to the posterior."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from spider_infer.arrays import Array
from spider_infer.inference.likelihood import Likelihood
from spider_infer.inference.space import Space


class Level(IntEnum):
    """The factors that multiply the base prior, in the order in which they are switched on."""

    LIMITS = 0
    MEASUREMENTS = 1
    DATA = 2


@dataclass(frozen=True)
class Target:
    """Every factor before `level` in full, and that one raised to `power`."""

    space: Space
    likelihood: Likelihood
    level: Level = Level.DATA
    power: float = 1.0
    #: Whether a cheaper likelihood will do, as it does for placing a start.
    rough: bool = False

    def terms(self, x: Array) -> tuple[Array, Array, Array]:
        """ln of the base prior, of the density before this level, and of this level's factor."""
        with np.errstate(all="ignore"):
            values = self.space.values(x)
            ln_base, violation, ln_measurements = self.space.prior_terms(x, values)
            if self.level == Level.LIMITS:
                return ln_base, ln_base, -violation
            ln_before = np.where(violation > 0, -np.inf, ln_base)
            if self.level == Level.MEASUREMENTS:
                return ln_base, ln_before, ln_measurements
            allowed = np.flatnonzero(ln_before > -np.inf)
            kept = {n: np.take(v, allowed) if np.ndim(v) else v for n, v in values.items()}
            ln_data = np.zeros(len(x))
            ln_data[allowed] = np.fmax(
                self.likelihood(kept, len(allowed), rough=self.rough), -1e300
            )
            return ln_base, ln_before + ln_measurements, ln_data

    def ln_density(self, x: Array) -> tuple[Array, Array]:
        """ln of this density, and of the base prior."""
        ln_base, ln_before, ln_factor = self.terms(x)
        return ln_before + self.power * ln_factor, ln_base
