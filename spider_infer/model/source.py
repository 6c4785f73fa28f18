"""One [[data]] of a run while it is prepared, and what the user should be told of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.model.series import Part
from spider_infer.physics.observables import Observable
from spider_infer.readers.run.data_keys import Data
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.timing.solution import Timing


@dataclass
class DataSource:
    settings: Settings
    index: int
    label: str
    timing: Timing
    #: What relative paths start from.
    base: Path
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The times of the outliers, by the label of their band of a file.
    clipped: dict[str, list[float]] = field(default_factory=dict)

    @property
    def entry(self) -> Data:
        return self.settings.data[self.index]

    @property
    def observable(self) -> Observable:
        return self.settings.observable(self.entry.observable)

    @property
    def has_signal(self) -> bool:
        """Whether its rows follow ΔP(t) in this run, and so must lie within the timing span."""
        is_tested = bool(self.settings.model.applegate) and self.observable.has_signal
        return is_tested or not self.entry.is_orbital

    def stretches(self, mjd: Array) -> list[Mask]:
        """The rows within the timing span, and those outside it."""
        inside = self.is_in_span(mjd)
        return [rows for rows in (inside, ~inside) if rows.any()]

    def is_in_span(self, mjd: Array) -> Mask:
        first, last = self.timing.orbit.span
        return (mjd >= first) & (mjd <= last) & self.timing.has_span

    def series_fields(self, mjd: Array, error: Array, band: str = "") -> dict[str, Any]:
        """Those of any `Series` with these times and errors. The times are of one stretch."""
        entry, (first, last) = self.entry, self.timing.orbit.span
        label, outside = f"{self.label} {band}".strip(), not self.is_in_span(mjd[:1])[0]
        return {
            "label": f"{label} (outside the span)" if outside and first < last else label,
            "definition": self.observable,
            "entry": self.index,
            "mjd": mjd,
            "value": np.zeros_like(mjd),
            "error": error,
            "band": band,
            "offset": entry.offset or bool(entry.breaks),
            "breaks": tuple(entry.breaks or ()),
            "extrapolated": outside,
            "has_signal": self.has_signal,
        }


class Pool(NamedTuple):
    """The rows that make one series: of one file, or of several alike."""

    source: DataSource
    rows: Rows
    #: The files, if several, and each row's number among them.
    parts: tuple[Part, ...] = ()
    part: Indices | None = None
