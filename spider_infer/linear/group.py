"""The series whose noise is modelled together: one alone, or those that share a drift."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np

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
    #: Whether θ alone gives its whole curve, with no departures and no slow columns.
    is_rigid: bool = False


class NoiseGroup:
    def __init__(self, series: Mapping[int, LinearSeries]) -> None:
        """The series come by their number among all. Their rows are merged in order of time."""
        self.numbers, self.series = list(series), list(series.values())
        self.time, self.value, self.error = self.series[0][:3]
        self.is_rigid = all(member.is_rigid for member in self.series)
        #: Each row's series, counted within the group.
        self.member: Indices = np.broadcast_to(np.intp(0), self.time.shape)
        if len(series) > 1:
            rows = np.hstack([member[:3] for member in self.series])
            order = np.argsort(rows[0], kind="stable")
            self.time, self.value, self.error = np.ascontiguousarray(rows[:, order])
            sizes = [len(member.time) for member in self.series]
            self.member = np.repeat(np.arange(len(series)), sizes)[order]

    def side_by_side(self, columns: Sequence[Array]) -> Array:
        """Each series' columns in turn, which are zero in the rows of the others."""
        if len(columns) == 1:
            return columns[0]
        places = consecutive(block.shape[1] for block in columns)
        merged = np.zeros((len(self.time), places[-1].stop))
        for k, (block, place) in enumerate(zip(columns, places, strict=True)):
            merged[self.member == k, place] = block
        return merged

    def by_series(self, rows: Array) -> list[Array]:
        return [rows[self.member == k] for k in range(len(self.series))]

    def whiten(self, noise: Noise, columns: Array) -> tuple[Array, float]:
        return noise.whiten(self.time, self.error, self.member, columns)


def consecutive(lengths: Iterable[int]) -> list[slice]:
    """Where blocks of these lengths stand, end to end."""
    return [slice(start, stop) for start, stop in pairwise(accumulate(lengths, initial=0))]
