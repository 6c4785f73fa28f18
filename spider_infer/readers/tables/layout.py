"""What the columns of a table mean, and which rows its maker would discard."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Mask, Real
from spider_infer.physics.passband import MagnitudeSystem
from spider_infer.readers.tables.clocks import stated_offset, stated_system
from spider_infer.readers.tables.reading import TimeSystem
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

    def passband(self, band: str) -> str | None:
        """One under "" is that of any band."""
        return self.passbands.get(band) or self.passbands.get("")


def family(name: str, bands: Iterable[str]) -> dict[str, str]:
    """The passbands NAME_BAND."""
    return {band: f"{name}_{band}" for band in bands}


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
    time: Column
    value: Column
    error: Column | None = None
    #: "mag", a flux unit, a physical unit, or "" if the file does not say.
    unit: str = ""
    time_system: TimeSystem | None = None
    #: Days to add to get a JD or an MJD.
    time_offset: float = 0.0
    #: Asks for `time_offset`, where the file leaves it open.
    offset_question: str = ""
    #: None leaves it to the usual columns.
    band: Labels | str | None = None
    #: The site, camera or observer of each row, which may have a zero point of its own.
    site: Column | None = None
    #: Rows on a scale that only their site shares, even if the sites otherwise agree.
    differential: Mask | None = None
    #: Seconds, where no column gives them.
    exposure: float = 0.0
    #: Names the star of each row.
    star: Column | None = None
    #: False where one star can go by several names.
    one_name_a_star: bool = False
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

    def read_clock(self, usual: TimeSystem | None = None) -> None:
        """Take the system and the zero of the times from what the table says of them."""
        self.time_system = stated_system(self.table, self.time) or usual
        self.time_offset = stated_offset(self.table, self.time)

    def require(self, name: str, low: float, high: float) -> None:
        """A quality cut: the column, if the file has it, must lie strictly between the limits."""
        if self.table.has(name):
            values = self.table.numbers(name)
            self.poor[f"{name} outside ({low}, {high})"] = ~((values > low) & (values < high))
