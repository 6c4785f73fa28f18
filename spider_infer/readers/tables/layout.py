"""What the columns of a table mean, and which rows its maker would discard."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from spider_infer.arrays import Mask
from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.table import Column


@dataclass
class Layout:
    format: str
    time: Column
    value: Column
    error: Column | None = None
    #: "mag", a flux unit, a physical unit, or "" if the file does not say.
    unit: str = ""
    time_system: TimeSystem | None = None
    #: Days to add to get a JD or an MJD.
    time_offset: float = 0.0
    band: NDArray[Any] | str = ""
    #: The site, camera or observer of each row, which may have a zero point of its own.
    site: Column | None = None
    #: Rows on a scale that only their site shares, even if the sites otherwise agree.
    differential: Mask | None = None
    #: Seconds, where no column gives them.
    exposure: float = 0.0
    #: Rows that are no measurement, by reason.
    unusable: dict[str, Mask] = field(default_factory=dict)
    #: The survey's quality cuts, by reason.
    poor: dict[str, Mask] = field(default_factory=dict)
    #: For difference fluxes, which have no mean level: the MJDs at which the template changed.
    template_changes: tuple[float, ...] | None = None
