"""The rows of a data source that a fit would use, and an account of the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.errors import InputError
from spider_infer.physics.observables import Observable
from spider_infer.readers.tables.photometric_system import PhotometricSystem

_ROW_FIELDS = ("mjd", "value", "error", "is_limit", "band", "segment", "exposure")


@dataclass(frozen=True)
class Rows:
    """In order of time, which is MJD in barycentric TDB. NaN marks a missing error."""

    source: str
    #: The service whose layout it has, or that of a plain table.
    survey: str
    mjd: Array
    value: Array
    error: Array
    #: Rows whose value is an upper limit on the flux. Their error is the σ of that limit.
    is_limit: Mask
    band: NDArray[Any]
    #: The site, or "" if none is named. Within a band, each has its own zero point.
    segment: NDArray[Any]
    #: Seconds; 0 if unknown.
    exposure: Array
    #: "mag", a flux unit, or the observable's unit.
    unit: str
    observable: Observable | None
    #: None unless the values are difference fluxes; then the MJDs, if any, of new templates.
    template_changes: tuple[float, ...] | None
    #: Whether slow trends were taken out of the values, and the file offers none that keep them.
    is_detrended: bool
    #: Whether the times are still the observer's, for want of the star's position.
    lacks_position: bool
    #: The companion's share of the light in the aperture, if the file gives it; else 1.
    companion_share: float
    system: PhotometricSystem
    dropped: Mapping[str, int]
    #: For each flag of unknown meaning, by how many its clean rows outnumber the others.
    flag_margins: Mapping[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def has_errors(self) -> bool:
        return not (np.isnan(self.error) | self.is_limit).all()

    def require_position(self) -> None:
        """For a fit in which the orbital phase counts."""
        if self.lacks_position:
            raise InputError(
                f"{self.source}: its times are not barycentric, and may be 8 minutes off. Give the "
                'star\'s position = "RA Dec" under [system], or --position. If they are corrected '
                'already, set time_system = "barycentric".'
            )

    def take(self, chosen: Mask | Indices) -> "Rows":
        if chosen.dtype == np.bool_ and chosen.all():
            return self
        return replace(self, **{name: getattr(self, name)[chosen] for name in _ROW_FIELDS})


def joined(parts: Sequence[Rows]) -> tuple[Rows, Indices]:
    """The rows of all, described as the first is, and the number of the part that each is from."""
    columns: Any = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _ROW_FIELDS
    }
    order = np.argsort(columns["mjd"], kind="stable")
    sizes = [len(part.mjd) for part in parts]
    return replace(parts[0], **columns).take(order), np.arange(len(parts)).repeat(sizes)[order]
