"""The densities on the way from the base prior to the posterior."""

from dataclasses import dataclass

import numpy as np

from spider_infer.arrays import Array
from spider_infer.sampling.density import Density, Level


@dataclass(frozen=True)
class Target:
    """Every factor before `level` in full, and that one raised to `power`."""

    density: Density
    level: Level = Level.DATA
    power: float = 1.0
    rough: bool = False
    #: Whether the power applies to the whole density, wherever that is not zero.
    whole: bool = False

    def terms(self, x: Array) -> tuple[Array, Array, Array]:
        ln_base, ln_before, ln_factor = self.density.terms(x, self.level, rough=self.rough)
        if not self.whole:
            return ln_base, ln_before, ln_factor
        allowed = np.isfinite(ln_before)
        return ln_base, np.where(allowed, 0, -np.inf), np.where(allowed, ln_before + ln_factor, 0)

    def ln_density(self, x: Array) -> tuple[Array, Array]:
        """ln of this density, and of the base prior."""
        ln_base, ln_before, ln_factor = self.terms(x)
        return ln_before + self.power * ln_factor, ln_base
