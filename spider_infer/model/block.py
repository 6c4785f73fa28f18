"""The rows whose noise is modelled together: one series, or the bands that share a drift."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from spider_infer.arrays import Array, Indices
from spider_infer.linear.noise import Noise
from spider_infer.model.series import Series
from spider_infer.model.timing_error import TimingError
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.settings import Distribution


class Columns(NamedTuple):
    """What the values are linear in. Each holds the columns of each series in turn."""

    #: These have flat priors.
    nuisance: Array
    #: The Roche model's.
    orbital: Array
    #: The Applegate signal's.
    slow: Array
    #: For each of those, its wiggles under the error of ΔP(t).
    wiggles: Array


class Block:
    def __init__(
        self,
        series: Mapping[int, Series],
        orbit: Orbit,
        timing_error: TimingError,
        drift_priors: Mapping[str, float | Distribution],
    ) -> None:
        """The series come by their number in the problem."""
        self.numbers, self.series = list(series), list(series.values())
        self.drift_priors, self._orbit, self._timing_error = drift_priors, orbit, timing_error
        names = ("mjd", "value", "error")
        #: Each row's series, counted within the block.
        self.member: Indices = np.broadcast_to(np.intp(0), self.series[0].mjd.shape)
        self.mjd, self.value, self.error = (getattr(self.series[0], name) for name in names)
        if len(series) > 1:
            rows = np.hstack([[getattr(one, name) for name in names] for one in self.series])
            self._order = np.argsort(rows[0], kind="stable")
            self.mjd, self.value, self.error = np.ascontiguousarray(rows[:, self._order])
            sizes = [len(one.mjd) for one in self.series]
            self.member = np.repeat(np.arange(len(series)), sizes)[self._order]

    def side_by_side(self, parts: Sequence[Array]) -> Array:
        """Each series' columns in turn, which are zero in the rows of the others."""
        return parts[0] if len(parts) == 1 else block_diag(*parts)[self._order]

    def parted(self, rows: Array) -> list[Array]:
        return [rows[self.member == k] for k in range(len(self.series))]

    def columns(self) -> Columns:
        """Built when needed, because they are large."""
        parts = []
        for one in self.series:
            mean, wiggles = self._timing_error.curves(one)
            flat = wiggles.reshape(len(mean), mean.shape[1] * wiggles.shape[2])
            parts.append(Columns(one.nuisance(self._orbit), one.orbital(self._orbit), mean, flat))
        return Columns(*map(self.side_by_side, zip(*parts, strict=True)))

    def whiten(self, noise: Noise, columns: Array) -> tuple[Array, float]:
        return noise.whiten(self.mjd, self.error, self.member, columns)

    @cached_property
    def has_noise(self) -> bool:
        return bool(self.series[0].noise_priors)


def shares_drift(series: Series) -> bool:
    return series.wavelength is not None and series.noise_model == "red"


def make_blocks(
    series: Sequence[Series],
    orbit: Orbit,
    timing_error: TimingError,
    drift_priors: Mapping[str, float | Distribution],
) -> list[Block]:
    together = {n: one for n, one in enumerate(series) if drift_priors and shares_drift(one)}
    blocks = [
        Block({n: one}, orbit, timing_error, {})
        for n, one in enumerate(series)
        if n not in together
    ]
    return blocks + ([Block(together, orbit, timing_error, drift_priors)] if together else [])
