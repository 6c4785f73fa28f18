"""What the columns of a table mean, and which rows its maker would discard."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array, Mask, Real
from spider_infer.errors import InputError
from spider_infer.physics.observables import ORBITAL, Observable
from spider_infer.readers.tables.clocks import Clock
from spider_infer.readers.tables.columns import numbers
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.photometric_system import PhotometricSystem
from spider_infer.readers.tables.reading import as_written

PLAIN = "plain table"


class StatedLimits(NamedTuple):
    """What is known of the rows in which the star was not detected."""

    sigma: float
    #: The column that holds their limits, and those in the unit of the values.
    column: str | None = None
    sizes: Array | None = None
    #: Whether a row that is marked as a limit may hold it in place of its value.
    in_values: bool = True
    #: The share of each limit that is a multiple of σ. The rest is a template's flux.
    noise_share: Real = 1.0


@dataclass
class Layout:
    format: str
    #: The table as it was opened, unless a survey has to rearrange it.
    table: Table
    #: The columns that the titles or the user's keys name, by role.
    used: dict[str, str]
    clock: Clock
    #: "mag", a flux unit, a physical unit, or "" if the file does not say.
    unit: str
    band: Labels
    #: The columns of the measurements, which a service may choose anew, and their numbers.
    value: str = field(init=False)
    error: str | None = field(init=False)
    values: Array = field(init=False)
    errors: Array = field(init=False)
    #: How the values were worked out, if they are not one column's.
    formula: str = ""
    observable: Observable | None = None
    #: The columns that could have served instead, and the role that they could have had.
    passed_over: list[tuple[str, str]] = field(default_factory=list)
    #: Rows on a scale that only their site shares, even if the sites otherwise agree.
    differential: Mask | None = None
    #: Seconds, where no column gives them.
    exposure: float = 0.0
    #: Names the star of each row, where one star never goes by several names.
    star: str | None = None
    #: Right ascension and declination in degrees, where no columns give them.
    position: tuple[float, float] | None = None
    #: Rows that are no measurement, by reason.
    unusable: dict[str, Mask] = field(default_factory=dict)
    #: The survey's quality cuts, by reason.
    poor: dict[str, Mask] = field(default_factory=dict)
    #: Of the rows under each of those reasons, the ones that are limits.
    limit_marks: dict[str, Mask] = field(default_factory=dict)
    #: For each flag of unknown meaning, by how many its clean rows outnumber the others.
    flag_margins: dict[str, int] = field(default_factory=dict)
    #: Where the file's maker says how many σ its limits are.
    limits: StatedLimits | None = None
    #: For difference fluxes, which have no mean level: the MJDs at which the template changed.
    template_changes: tuple[float, ...] | None = None
    #: Whether its times are left at the observer, for want of the star's position.
    lacks_position: bool = False
    system: PhotometricSystem = field(default_factory=PhotometricSystem)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.measure(self.used["value"], self.used.get("error"))

    @property
    def is_orbital(self) -> bool:
        """Whether its values change within an orbit, so that minutes matter in its times."""
        return self.observable is not None and self.observable.name in ORBITAL

    @property
    def marked_as_limits(self) -> Mask:
        return np.asarray(np.any([np.zeros(len(self.table)), *self.limit_marks.values()], axis=0))

    def unused(self, role: str) -> str | None:
        """The likeliest column for this role among those that were passed over."""
        return next((column for other, column in self.passed_over if other == role), None)

    def measure(self, value: str, error: str | None) -> None:
        self.value, self.error, self.formula = value, error, ""
        self.values = numbers(self.table, value)
        self.errors = numbers(self.table, error) if error else np.full(len(self.table), np.nan)

    def derive(self, values: Array, errors: Array, unit: str, formula: str) -> None:
        """Values worked out from the file's, in place of those."""
        self.values, self.errors, self.unit, self.formula = values, errors, unit, formula


class UnreadableError(InputError):
    """Keys of [[data]] might mend it. If none can be suggested, `advice` says what to do."""

    def __init__(self, cause: str, remedies: Iterable[dict[str, Any]] = (), advice: str = ""):
        if keys := ", or ".join(map(as_written, list(remedies)[:3])):
            advice = f"Try {keys}. Check that this is what you mean."
        super().__init__(f"{cause} {advice}".strip())
        self.cause = cause
