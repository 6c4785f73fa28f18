"""The radial velocities that one instrument measured from one set of lines, in km/s."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from spider_infer.arrays import Array
from spider_infer.codec import Codec
from spider_infer.model.least_squares import orbital_harmonics
from spider_infer.model.series import STORED_PASSBAND, Series
from spider_infer.physics.parameters import GAMMA
from spider_infer.physics.passband import Passband
from spider_infer.physics.timing import Orbit


@dataclass(frozen=True, kw_only=True)
class VelocityCurve(Series):
    ROW_FIELDS: ClassVar[tuple[str, ...]] = (*Series.ROW_FIELDS, "exposure")
    STORED: ClassVar[Mapping[str, Codec]] = {
        **Series.STORED,
        **dict.fromkeys(("lines", "site_name", "limb_darkening"), Codec()),
        "passband": STORED_PASSBAND,
    }

    lines: str
    #: Whose light weighs the star's elements.
    passband: Passband
    limb_darkening: float | None = None
    #: The instrument, as its file names it. Its `band` is the NAME in gamma_NAME.
    site_name: str = ""
    #: For each row, in seconds.
    exposure: Array | None = None

    @property
    def offset_name(self) -> str:
        return f"{GAMMA}_{self.band}" if self.band else GAMMA

    def at(self, mjd: Array) -> Self:
        return replace(self, mjd=mjd, exposure=None)

    def background(self, orbit: Orbit) -> Array:
        return np.hstack([self.nuisance(orbit), orbital_harmonics(self.phase(orbit), 1)])

    def summary_fields(self) -> dict[str, Any]:
        return {"passband": self.passband.name, "lines": self.lines}


def velocity_curves_in(series: Sequence[Series]) -> dict[int, VelocityCurve]:
    """By their numbers among all."""
    return {number: own for number, own in enumerate(series) if isinstance(own, VelocityCurve)}
