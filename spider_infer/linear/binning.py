"""The Gram matrix Bᵀ C⁻¹ B of many rows, from a straight line through each bin of time.

If the drift is straight within each bin, the rows' scatter about their bin's line is white, and

    Bᵀ C⁻¹ B = Bᵀ W B − B̄ᵀ W̄ B̄ + B̄ᵀ C̄⁻¹ B̄

W holds the weights 1 / (error² + jitter²). B̄ holds each line's values at two times: the bin's mean
time, plus and minus its standard deviation. There the line's errors are independent, and each has
half of the bin's weight W̄. C̄ is the covariance of those values. Each series has bins of its own.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from spider_infer.arrays import Array, Indices
from spider_infer.linear.group import NoiseGroup
from spider_infer.linear.noise import Noise
from spider_infer.linear.weight_expansion import WeightExpansion
from spider_infer.polling import poll

#: Finer bins would save little. Coarser ones cost no less, since a call has its own cost.
_LEAST_ROWS_PER_BIN, _LEAST_BINS = 8, 150
#: Each set of bins has at least this many times as many as the last.
_REFINEMENT = 1.6
#: Of each column, in one set of bins. It bounds the memory.
_MOST_MOMENTS = 300_000
_MOST_HALVINGS = 40
#: In days. A bin whose rows are all at one time has this spread, and a level line.
_LEAST_SPREAD = 1e-9


class Bins:
    def __init__(self, group: NoiseGroup, labels: Indices) -> None:
        """Rows that have the same label share a bin."""
        _, first, self._bin_of_row = np.unique(labels, return_index=True, return_inverse=True)
        self.start, self.member = group.time[first], group.member[first]
        self._time = group.time
        #: Of the bin that a row is in, on average.
        self.typical_rows = float(np.bincount(self._bin_of_row)[self._bin_of_row].mean())
        self.typical_duration = 2 * float(np.mean(group.time - self.start[self._bin_of_row]))

    def moments(self, weights: Array, columns: Array, power: int) -> Array:
        """Σ weight × (time − start)^power × column, in each bin."""
        weights = weights * (self._time - self.start[self._bin_of_row]) ** power
        starts = np.arange(len(weights) + 1)
        return np.asarray(csr_array((weights, self._bin_of_row, starts)).T @ columns)


def ever_finer_bins(group: NoiseGroup, terms: int) -> Iterator[Bins]:
    """Of equal widths in time. Each has two moments for each of the weights' `terms`."""
    most = min(len(group.time) // _LEAST_ROWS_PER_BIN, _MOST_MOMENTS // (2 * terms))
    elapsed = (group.time - group.time[0]) / (1.000001 * np.ptp(group.time) or 1.0)
    by_series, wanted = group.by_series(elapsed), _LEAST_BINS
    for halvings in range(_MOST_HALVINGS):
        poll()
        filled = sum(1 + np.count_nonzero(np.diff(np.floor(t * 2**halvings))) for t in by_series)
        if filled > most:
            return
        if filled >= wanted:
            intervals = (elapsed * 2**halvings).astype(np.intp)
            yield Bins(group, intervals * len(group.series) + group.member)
            wanted = int(_REFINEMENT * filled)


class BinnedColumns:
    def __init__(self, columns: Array, bins: Bins, expansion: WeightExpansion) -> None:
        self._columns, self._bins, self._expansion = columns, bins, expansion

    def gram_change(self, noise: Noise) -> Array:
        """B̄ᵀ C̄⁻¹ B̄ − B̄ᵀ W̄ B̄: what the drift does to Bᵀ W B."""
        bins = self._bins
        coefficients = self._expansion.coefficients(noise.jitter).take(bins.member, axis=0)
        of_time, of_columns = self._moments
        weight, first, second = np.einsum("bk,kpb->pb", coefficients, of_time)
        centre = first / weight
        spread = np.sqrt(np.maximum(second / weight - centre**2, _LEAST_SPREAD**2))
        offsets = np.column_stack([-spread, spread])
        # The line's value at centre + offset, as a sum of the columns' two moments.
        rise = 1 / (weight[:, None] * offsets)
        shares = np.stack([1 / weight[:, None] - centre[:, None] * rise, rise], axis=2)
        shares = (shares[:, :, None] * coefficients[:, None, :, None]).reshape(len(weight), 2, -1)
        time = (bins.start + centre)[:, None] + offsets
        order = np.argsort(time, axis=None, kind="stable")
        lines = (shares @ of_columns).reshape(len(order), -1).take(order, axis=0)
        error, member = np.sqrt(2 / weight)[order // 2], bins.member[order // 2]
        whitened, _ = noise._replace(jitter=0.0).whiten(time.take(order), error, member, lines)
        lines /= error[:, None]
        return np.asarray(whitened.T @ whitened - lines.T @ lines)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """For each term of the weights: three moments of 1, and two of the columns."""
        bins, of_time, of_columns = self._bins, [], []
        for term in self._expansion.terms():
            poll()
            of_time.append([bins.moments(term, np.ones(len(term)), power) for power in range(3)])
            of_columns += [bins.moments(term, self._columns, power) for power in range(2)]
        return np.array(of_time), np.stack(of_columns, axis=1)
