"""What the columns of a table mean, and which rows its maker would discard."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from spider_infer.arrays import Array, Mask, Real
from spider_infer.errors import InputError
from spider_infer.physics.band_names import known_passband, known_wavelength
from spider_infer.physics.observables import Observable
from spider_infer.physics.passband import MagnitudeSystem
from spider_infer.readers.tables.clocks import Clock
from spider_infer.readers.tables.table import Column, Labels, Table

PLAIN = "plain table"
#: The error of a survey's zero point, in magnitudes.
USUAL_CALIBRATION = 0.03


@dataclass(frozen=True)
class PhotometricSystem:
    """What a file's maker says of its bands. A plain table says nothing."""

    #: Built-in passbands, by band. Their magnitudes are in each passband's conventional system.
    passbands: Mapping[str, str] = field(default_factory=dict)
    #: The error of those bands' zero points. None if they are only relative.
    calibration: float | None = USUAL_CALIBRATION
    #: The magnitude of a flux of 1, by band, where its unit does not tell.
    flux_zeros: Mapping[str, float] = field(default_factory=dict)
    #: If the file states it.
    magnitudes: MagnitudeSystem | None = None
    #: The usual names of bands that could be mistaken by their own.
    aliases: Mapping[str, str] = field(default_factory=dict)

    def passband(self, band: str) -> str | None:
        """One under "" is that of any band."""
        return self.passbands.get(band) or self.passbands.get("")

    def passband_by_name(self, band: str) -> str | None:
        return known_passband(self.aliases.get(band, band))

    def wavelength_by_name(self, band: str) -> float | None:
        return known_wavelength(self.aliases.get(band, band))


class StatedLimits(NamedTuple):
    """What is known of the rows in which the star was not detected."""

    #: Holds their limits, in the unit of the values.
    column: Column | None
    sigma: float
    #: Whether a row that is marked as a limit may hold it in place of its value.
    in_values: bool = True
    #: The share of each limit that is a multiple of σ. The rest is a template's flux.
    noise_share: Real = 1.0


@dataclass
class Layout:
    format: str
    #: The table as it was opened, unless a survey has to rearrange it.
    table: Table
    #: By role. A service may then work out the value and its error from several columns.
    used: dict[str, Column]
    clock: Clock
    value: Column
    error: Column | None
    #: "mag", a flux unit, a physical unit, or "" if the file does not say.
    unit: str
    band: Labels
    observable: Observable | None = None
    #: Whether the times need the pulsar's position, and had to do without.
    lacks_position: bool = False
    #: The columns that could have served instead, and the role that they could have had.
    passed_over: list[tuple[str, Column]] = field(default_factory=list)
    #: Rows on a scale that only their site shares, even if the sites otherwise agree.
    differential: Mask | None = None
    #: Seconds, where no column gives them.
    exposure: float = 0.0
    #: Names the star of each row, where one star never goes by several names.
    star: Column | None = None
    #: Right ascension and declination in degrees, where no columns give them.
    position: tuple[float, float] | None = None
    #: Rows that are no measurement, by reason.
    unusable: dict[str, Mask] = field(default_factory=dict)
    #: The survey's quality cuts, by reason.
    poor: dict[str, Mask] = field(default_factory=dict)
    #: Of the rows under each of those reasons, the ones that are limits.
    limit_marks: dict[str, Mask] = field(default_factory=dict)
    #: Where the file's maker says how many σ its limits are.
    limits: StatedLimits | None = None
    #: For difference fluxes, which have no mean level: the MJDs at which the template changed.
    template_changes: tuple[float, ...] | None = None
    system: PhotometricSystem = field(default_factory=PhotometricSystem)
    warnings: list[str] = field(default_factory=list)

    @property
    def marked_as_limits(self) -> Mask:
        return np.asarray(np.any([np.zeros(self.table.rows), *self.limit_marks.values()], axis=0))

    def use(self, value: Array, error: Array, title: str = "") -> None:
        """Values worked out from the file's, in place of those."""
        self.value = Column(title or self.value.title, value)
        self.error = self.error and Column(self.error.title, error)

    def measured(self) -> tuple[Array, Array]:
        value = self.table.numbers(self.value)
        return value, self.table.numbers(self.error) if self.error else np.full_like(value, np.nan)


class UnreadableError(InputError):
    """Keys of [[data]] might mend it. Each set is tried before it is offered."""

    def __init__(
        self, cause: str, remedies: Iterable[dict[str, Any]] = (), fallback: str = ""
    ) -> None:
        super().__init__(cause)
        self.remedies, self.fallback = list(remedies), fallback
