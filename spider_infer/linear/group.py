"""The series whose noise is modelled together: one alone, or those that share a drift."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.linalg import block_diag

from spider_infer.arrays import Array, Indices
from spider_infer.linear.noise import Noise

T = TypeVar("T")


class Kinds(NamedTuple, Generic[T]):
    """One thing for each kind of column that θ acts on."""

    fast: T
    slow: T
    #: For each slow column in turn, one for each η.
    perturbations: T


class LinearSeries(NamedTuple):
    #: In order.
    time: Array
    value: Array
    error: Array
    #: Gives N, and the other columns. They are large, so they are built only when needed.
    columns: Callable[[], tuple[Array, Kinds[Array]]]


class NoiseGroup:
    def __init__(self, series: Mapping[int, LinearSeries]) -> None:
        """The series come by their number among all. Their rows are merged in order of time."""
        self.numbers, self.series = list(series), list(series.values())
        self.time, self.value, self.error = self.series[0][:3]
        #: Each row's series, counted within the group.
        self.member: Indices = np.broadcast_to(np.intp(0), self.time.shape)
        if len(series) > 1:
            rows = np.hstack([one[:3] for one in self.series])
            self._order = np.argsort(rows[0], kind="stable")
            self.time, self.value, self.error = np.ascontiguousarray(rows[:, self._order])
            sizes = [len(one.time) for one in self.series]
            self.member = np.repeat(np.arange(len(series)), sizes)[self._order]

    def side_by_side(self, columns: Sequence[Array]) -> Array:
        """Each series' columns in turn, which are zero in the rows of the others."""
        return columns[0] if len(columns) == 1 else block_diag(*columns)[self._order]

    def by_series(self, rows: Array) -> list[Array]:
        return [rows[self.member == k] for k in range(len(self.series))]

    def whiten(self, noise: Noise, columns: Array) -> tuple[Array, float]:
        return noise.whiten(self.time, self.error, self.member, columns)
