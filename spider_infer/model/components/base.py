"""What a component is. docs/development.md shows how to add one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real, Values, count_of
from spider_infer.linear.prediction import Departure
from spider_infer.model.priors import Default, table_default
from spider_infer.model.series import Series
from spider_infer.readers.run.settings import Distribution, Settings
from spider_infer.readers.timing.par import Timing

T = TypeVar("T")


@dataclass(frozen=True)
class Inputs:
    settings: Settings
    timing: Timing
    #: Empty until the data are read.
    series: Sequence[Series] = ()
    #: Where the default prior of the phase offset starts. None if there is no default.
    phase_window: float | None = None
    #: True for a fit that began when no prior on m_c could lift its limit.
    caps_companion_mass: bool = False

    @property
    def mass_prior(self) -> float | Distribution | None:
        """The user's prior on m_c, which may lift its limit."""
        return None if self.caps_companion_mass else self.settings.priors.get("m_c")


class Stars:
    """Many sets of parameters, and the work on them that several series or components need."""

    def __init__(self, values: Values) -> None:
        self.values, self.count = values, count_of(values)
        self._done: dict[object, Any] = {}

    def once(self, work: Callable[[Values], T]) -> T:
        if work not in self._done:
            self._done[work] = work(self.values)
        found: T = self._done[work]
        return found


class Component:
    """A term of the equation in `spider_infer.linear`. By default it adds nothing."""

    #: The parameters that it brings, besides the masses and the radius that every run has.
    parameters: tuple[str, ...] = ()
    #: Whether its columns are the slow ones, which the analysis takes for the Applegate signal.
    slow = False
    #: The coordinates in which its ridges bend, because it is no power law of them.
    bends: tuple[str, ...] = ()
    #: The figures that it adds to the report.
    figures: tuple[str, ...] = ()
    #: How many unit Gaussians `chance` takes, which all the series of one star share.
    gaussians = 0
    #: Whether it takes a hundred microseconds or so for each star, which the sampler then spares.
    is_costly = False

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.orbit = inputs, inputs.timing.orbit

    def columns(self, series: Series) -> Array:
        """Fixed curves, shaped (rows, columns)."""
        return np.empty((len(series.mjd), 0))

    def coefficients(self, stars: Stars, series: Series) -> Real:
        """Of its columns, with the stars along the first axis."""
        return 0.0

    def departures(self, stars: Stars, series: Series) -> dict["Component", list[Departure]]:
        """By the component on whose columns they act."""
        return {}

    def steady_departures(self, series: Series) -> dict["Component", Array]:
        """Loadings that are the series' own and the same for every star, and so cost nothing."""
        return {}

    def perturbed(self, series: Series) -> tuple[Array, Array] | None:
        """If it makes the slow columns uncertain: their mean, and their perturbations."""
        return None

    def chance(
        self, star: Values, series: Series, slow: Array, shared: Array, random: RandomState
    ) -> Real:
        """To simulate: a draw of what its departures or perturbations add to the rows."""
        return 0.0

    def default_prior(self, name: str) -> Default:
        return table_default(name)

    def limits(self, values: Values) -> dict[str, Array]:
        """Its hard limits, each with a number that is positive where it is broken."""
        return {}

    def needs(self, series: Series) -> set[str]:
        """What the truth must hold to simulate its columns."""
        return set(self.parameters)

    def measures(self, name: str) -> bool:
        """Whether it can fix this parameter, with no help from the signal that is tested."""
        return name in self.parameters

    def leaves_open(self, name: str) -> bool:
        """Whether these data cannot fix this parameter, however narrow its posterior comes out."""
        return False

    def warnings(self) -> list[str]:
        """On the data, before the fit."""
        return []

    def doubts(self) -> list[str]:
        """On its own approximations, after the fit."""
        return []
