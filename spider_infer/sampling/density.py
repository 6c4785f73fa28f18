"""All that the sampler knows of a problem, and the densities on its way to the posterior."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Values
from spider_infer.polling import poll
from spider_infer.sampling.quadrature import Quadrature

#: An inner integral, and the arguments at which it must be accurate.
Need = tuple[Quadrature, Array]
#: What a density takes from the middle of its own posterior, and then holds fixed.
Anchor = Mapping[str, float]


class Level(IntEnum):
    """The factors that multiply the base prior, in the order in which they are switched on."""

    LIMITS = 0
    MEASUREMENTS = 1
    DATA = 2
    #: In place of DATA: from the posterior of a simpler density, which this one extends.
    EXTENSION = 3


class Density(Protocol):
    """A normalised base prior times three factors. Points are the rows of `x`."""

    @property
    def integrals(self) -> Sequence[Quadrature]:
        """Inner integrals of the data's factor, whose nodes the sampler places and stores."""

    @property
    def is_costly(self) -> bool:
        """Whether the data's factor costs far more than the sampler's own work on a point."""

    def draw(self, random: RandomState, count: int) -> Array:
        """From the base prior."""

    def extended(self, x: Array, random: RandomState) -> Array:
        """Points of the simpler density, with the further coordinates drawn from their prior."""

    def anchor_coordinates(self, x: Array) -> Values:
        """The anchor is to have the posterior's median of each. There may be none."""

    def anchored(self, anchor: Anchor) -> "Density": ...

    def averaged_over(self, inner_draws: Sequence[Array]) -> "Density":
        """With these points of each inner integral, for whatever its sum over nodes leaves out."""

    def terms(self, x: Array, level: Level, *, rough: bool) -> tuple[Array, Array, Array]:
        """ln of the base prior, of the density before this level, and of this level's factor.

        The factor of the limits is zero where they hold, and falls with the distance from them.
        With `rough` a cheaper value will do, as it does for placing a start.
        """

    def predictors(self, x: Array, index: int) -> Iterator[Array]:
        """Functions of the earlier coordinates, in which a ridge in this one may be linear."""

    def needs(self, x: Array | None) -> list[Need]:
        """Where the inner integrals must be accurate: near `x`, or before any point is known."""

    def report(self, x: Array) -> tuple[Array, Array]:
        """The columns to store for these points, and ln of the Jacobian to their density."""

    def no_room(self, x: Array) -> Exception:
        """What to raise when these points are as near as the prior comes to its limits."""


def cost_factor(density: Density) -> int:
    """2 for a costly density, and else 1.

    Offers that a walker passes over are wasted. So if they are costly, the chain has fewer in a
    step, by this factor squared, and fewer walkers, and its steps may be more correlated.
    """
    return 2 if density.is_costly else 1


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
        poll()
        ln_base, ln_before, ln_factor = self.density.terms(x, self.level, rough=self.rough)
        if not self.whole:
            return ln_base, ln_before, ln_factor
        allowed = np.isfinite(ln_before)
        return ln_base, np.where(allowed, 0, -np.inf), np.where(allowed, ln_before + ln_factor, 0)

    def ln_base(self, x: Array) -> Array:
        """Of the base prior alone, which is cheap."""
        return self.density.terms(x, Level.LIMITS, rough=True)[0]

    def ln_density(self, x: Array) -> tuple[Array, Array]:
        """ln of this density, and of the base prior."""
        ln_base, ln_before, ln_factor = self.terms(x)
        return ln_before + self.power * ln_factor, ln_base
