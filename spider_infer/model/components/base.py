"""What a component is. docs/development.md says how to add one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import numpy as np

from spider_infer.arrays import Array, Real, Values, count_of
from spider_infer.linear.departures import Departure
from spider_infer.model.noise_priors import DriftPriors
from spider_infer.model.priors import Default, table_default
from spider_infer.model.series import Series
from spider_infer.physics import roche
from spider_infer.physics.surface import Surface, quarter_surfaces
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.timing.solution import Timing

T = TypeVar("T")
#: A series of the class that a component or a kind of data is for. Each narrows it to its own.
OwnSeries: TypeAlias = Any


@dataclass(frozen=True)
class Inputs:
    settings: Settings
    timing: Timing
    #: Empty until the data are read.
    series: Sequence[Series] = ()
    #: Where the default prior of the phase offset starts. None if there is no default.
    phase_window: float | None = None
    #: Of the drift that series share. Empty if they share none.
    drift_priors: DriftPriors = field(default_factory=dict)


class Stars:
    """Many sets of parameters, and the work on them that several series or components need."""

    def __init__(self, values: Values, *, rough: bool = False, with_signal: bool = True) -> None:
        """With `rough` a cheaper model will do. Without the signal, no response to it is asked."""
        self.values, self.count = values, count_of(values)
        self.rough, self.with_signal = rough, with_signal
        self.mesh = roche.PILOT if rough else roche.FINE
        self._done: dict[object, Any] = {}
        self._surfaces: dict[float, list[tuple[slice, Surface]]] = {}

    def surfaces(self, gravity_darkening: float) -> list[tuple[slice, Surface]]:
        """In batches. The light and the velocities read the same."""
        if gravity_darkening not in self._surfaces:
            self._surfaces[gravity_darkening] = [
                *quarter_surfaces(self.values, gravity_darkening, self.mesh)
            ]
        return self._surfaces[gravity_darkening]

    def once(self, work: Callable[["Stars"], T]) -> T:
        if work not in self._done:
            self._done[work] = work(self)
        found: T = self._done[work]
        return found


class Component:
    """A term of the equation in `spider_infer.linear`. By default it adds nothing."""

    #: It is asked only about series of this class.
    series_class: type[Series] = Series
    #: The parameters that it brings, besides the masses and the radius that every run has.
    parameters: tuple[str, ...] = ()
    #: The quantities that it works out for each star. They are reported, and may be measured.
    derives: tuple[str, ...] = ()
    #: Whether it is the signal that ln B tests.
    tested = False
    #: Whether its columns are the slow ones, which the analysis takes for the Applegate signal.
    is_secular = False
    #: Whether its columns are the curve that a series repeats with each orbit.
    is_orbital = False
    #: The figures that it adds to the report.
    figures: tuple[str, ...] = ()
    #: How many unit Gaussians `drawn_perturbation` takes. All the series of one star share them.
    gaussians = 0
    #: Whether it takes tens of microseconds for each star, which the sampler then spares.
    is_costly = False

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.orbit = inputs, inputs.timing.orbit

    def acts_on(self, series: Series) -> bool:
        return isinstance(series, self.series_class)

    def columns(self, series: OwnSeries) -> Array:
        """Fixed curves, shaped (rows, columns)."""
        return np.empty((len(series.mjd), 0))

    def coefficients(self, stars: Stars, series: OwnSeries) -> Real:
        """Of its columns, with the stars along the first axis."""
        return 0.0

    def derived(self, stars: Stars, name: str) -> Array:
        """One of those that it `derives`."""
        raise KeyError(name)

    def needed_to_derive(self) -> set[str]:
        return set()

    def ln_brightening(self, values: Values) -> Real:
        """Roughly how it raises the mean light, which the distance must make up for."""
        return 0.0

    def ridge_factors(self, values: Values) -> list[Real]:
        """Beside the parameters, what its amplitudes are powers of. Some values may be absent."""
        return []

    def constant(self, stars: Stars, series: OwnSeries) -> Real:
        """What it adds to every row. The likelihood needs it only where there is no offset."""
        return 0.0

    def departures(self, anchor: Stars, series: OwnSeries) -> dict["Component", list[Departure]]:
        """Those of this one star, by the component on whose columns they act."""
        return {}

    def perturbed(self, series: OwnSeries) -> tuple[Array, Array] | None:
        """If it makes the slow columns uncertain: their mean, and their perturbations."""
        return None

    def drawn_perturbation(self, series: OwnSeries, slow: Array, gaussians: Array) -> Real:
        """To simulate: what it adds to the signal, at these values of its unit Gaussians."""
        return 0.0

    def scaled_to(self, stars: Stars, series: OwnSeries) -> OwnSeries:
        """To simulate: the series, in a unit that suits these stars."""
        return series

    def default_prior(self, name: str) -> Default:
        return table_default(name)

    def limits(self, values: Values) -> dict[str, Array]:
        """Its hard limits, each with a number that is positive where it is broken."""
        return {}

    def needs(self, series: OwnSeries) -> set[str]:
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
