"""The densities on the way from the base prior to the posterior."""

from dataclasses import dataclass

from spider_infer.arrays import Array
from spider_infer.sampling.density import Density, Level


@dataclass(frozen=True)
class Target:
    """Every factor before `level` in full, and that one raised to `power`."""

    density: Density
    level: Level = Level.DATA
    power: float = 1.0
    rough: bool = False

    def terms(self, x: Array) -> tuple[Array, Array, Array]:
        return self.density.terms(x, self.level, rough=self.rough)

    def ln_density(self, x: Array) -> tuple[Array, Array]:
        """ln of this density, and of the base prior."""
        ln_base, ln_before, ln_factor = self.terms(x)
        return ln_before + self.power * ln_factor, ln_base
