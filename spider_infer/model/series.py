"""One stretch of data with one noise model. A kind of data adds its own fields and ways."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import RandomState
from numpy.typing import NDArray

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.codec import TUPLE, Codec, record
from spider_infer.errors import InputError
from spider_infer.physics import star
from spider_infer.physics.observables import Observable, Signal
from spider_infer.physics.passband import Passband
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.priors import STORED_PRIORS, Distribution

STORED_PASSBAND = record(Passband, "name", "pivot", "vega_ab", weights=TUPLE)


class Part(NamedTuple):
    """One band of one file."""

    label: str
    entry: int


class Fold(NamedTuple):
    """A panel against orbital phase, which stands beside a series' panel against time."""

    title: str
    phase_label: str
    #: Of each row.
    phase: Array
    #: The model at any phases. Each row is drawn on it, moved by its residual.
    curve: Callable[[Array], Array]


@dataclass(frozen=True, kw_only=True)
class Series:
    #: The fields that hold one number for each row. Each is a dataset in `chain.h5`.
    ROW_FIELDS: ClassVar[tuple[str, ...]] = ("mjd", "value", "error", "part")
    #: The other fields, by their names in `chain.h5`, which never change.
    STORED: ClassVar[Mapping[str, Codec]] = {
        **dict.fromkeys(("label", "entry", "band", "offset", "extrapolated", "slow"), Codec()),
        **dict.fromkeys(("breaks", "error_factors"), TUPLE),
        "noise_priors": STORED_PRIORS,
        "outliers": Codec(lambda stored: tuple(map(tuple, stored))),
        "parts": Codec(lambda stored: tuple(Part(*part) for part in stored)),
    }
    #: The fields whose stored names are not their own.
    RENAMED: ClassVar[Mapping[str, str]] = {"slow": "has_signal"}
    #: The most that a real signal can reach, in the unit of the values.
    LARGEST_SIGNAL: ClassVar[float] = inf

    label: str
    #: It is stored by its name, since the settings declare a user's own.
    definition: Observable
    #: Which [[data]] it came from, counting from 0. Of several, the first.
    entry: int
    #: In order, in barycentric TDB.
    mjd: Array
    #: In the observable's unit.
    value: Array
    #: Zero throughout when the file has no errors.
    error: Array
    #: Which of its file's series it is. Empty if the file has no bands.
    band: str = ""
    offset: bool = False
    #: MJDs at which the offset may jump.
    breaks: tuple[float, ...] = ()
    #: Empty for white noise.
    noise_priors: Mapping[str, float | Distribution] = field(default_factory=dict)
    #: The times and values of the rows that were set aside.
    outliers: tuple[tuple[float, float], ...] = ()
    #: Whether it lies outside the timing span. The timing's polynomial soon goes wild there, so the
    #: phase runs on at a constant period.
    extrapolated: bool = False
    #: Whether it has the Applegate signal's columns.
    has_signal: bool = True
    #: The files that were pooled into it, if several, and each row's number among them.
    parts: tuple[Part, ...] = ()
    part: Indices | None = None
    #: For each file, the median factor that was fitted to its errors. Empty if none was.
    error_factors: tuple[float, ...] = ()

    @property
    def observable(self) -> str:
        return self.definition.name

    @property
    def noise_model(self) -> str:
        return {0: "white", 1: "jitter", 3: "red"}[len(self.noise_priors)]

    @property
    def files(self) -> tuple[Part, ...]:
        return self.parts or (Part(self.label, self.entry),)

    @property
    def weights(self) -> Array:
        return 1 / self.error if self.error.all() else np.ones_like(self.error)

    @property
    def is_limit(self) -> Mask:
        return np.broadcast_to(False, self.mjd.shape)

    def column(self, name: str) -> NDArray[Any]:
        """A field of the rows, with zeros if this series has none."""
        column: NDArray[Any] | None = getattr(self, name, None)
        return np.zeros(len(self.mjd), dtype=np.intp) if column is None else column

    def rows(self, chosen: Mask | slice) -> Self:
        columns = {name: getattr(self, name) for name in self.ROW_FIELDS}
        return replace(self, **{n: c[chosen] for n, c in columns.items() if c is not None})

    def at(self, mjd: Array) -> Self:
        """At other instants, to ask for its columns. Only its times have a meaning."""
        return replace(self, mjd=mjd)

    def phase(self, orbit: Orbit) -> Array:
        """Orbits since the ascending node, before any fitted offset."""
        return orbit.node_phase(self.mjd, steady=self.extrapolated)

    def curves(self, orbit: Orbit) -> Array:
        """The Applegate signal's columns, for the best ΔP(t). Only their amplitudes need a spin."""
        if not self.has_signal:
            return np.empty((len(self.mjd), 0))
        return self.signal(orbit).curves(orbit.delta_period(self.mjd))

    def signal(self, orbit: Orbit, spin: star.Spin = "keplerian") -> Signal:
        return Signal(self.definition, orbit.period, spin)

    # Its part in the likelihood.

    def nuisance(self, orbit: Orbit) -> Array:
        """The columns whose coefficients are free. The offset's comes first, then its jumps'."""
        columns = [np.ones_like(self.mjd)] if self.offset and not self.has_predicted_level else []
        steps = [self.mjd >= moment for moment in self.breaks]
        columns += [step - step.mean() for step in steps if step.any() and not step.all()]
        return np.stack(columns, axis=1) if columns else np.empty((len(self.mjd), 0))

    def background(self, orbit: Orbit) -> Array:
        """Columns that roughly span all but the signal and the noise, with no star in hand."""
        return self.nuisance(orbit)

    @property
    def removes_orbit(self) -> bool:
        """Whether its nuisance columns follow the orbital phase."""
        return False

    @property
    def has_predicted_level(self) -> bool:
        """Whether its mean level is the first of its orbital columns, and so is no offset."""
        return False

    @property
    def offset_name(self) -> str | None:
        """The parameter that its offset is reported as, if any. Its first fast column is then 1."""
        return None

    @property
    def has_free_scale(self) -> bool:
        """Whether only the shape of its curve counts, so that each star's is scaled to its rows."""
        return False

    @property
    def zero_point_name(self) -> str:
        """Of the departure that allows for the error of its scale, if it has one."""
        return f"zero point of {self.entry} {self.label}"

    @property
    def drift_wavelength(self) -> float | None:
        """At which it sees the drift that series may share. None if it can share none."""
        return None

    # Its simulation.

    def blank(self) -> Self:
        """With its times and errors, and no values."""
        return replace(self, value=0 * self.value)

    def for_injection(self) -> Self:
        """As a signal that is added to its real values must see it."""
        return self

    def as_prepared(self, signal: Array, orbital: Array, orbit: Orbit) -> tuple[Array, Array]:
        """A true star's two curves, as they would stand in rows that had been read from a file."""
        return signal, orbital

    def drawn_scale(self, random: RandomState) -> float:
        """A factor on its values, from the prior of its zero point."""
        return 1.0

    # What is shown of it.

    def summary_fields(self) -> dict[str, Any]:
        """Those of `SeriesSummary` that not every kind has."""
        return {}

    def fold(self, orbit: Orbit, fast: Array, nuisance: Array) -> Fold | None:
        """From the fitted coefficients of its fast and its nuisance columns."""
        return None

    def in_unit(self, values: Array, unit: str) -> Array:
        raise InputError(f"{self.label} has no choice of unit.")
