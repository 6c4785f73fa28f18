"""Which files' own numbers show that they cannot be on one scale.

Each row has y = ln F = z + h(phase), with a level z for each file and one orbital curve h. Only the
changes within files measure h, so two files that see other phases may differ by almost anything.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.model.least_squares import orbital_harmonics

#: In ln F. A signal as large as the star's own light spans the first. No orbit spans the second.
_MOST_AT_ONE_PHASE, _MOST_IN_AN_ORBIT = np.log(3.0), np.log(1000.0)
#: In ln F, between rows that follow each other. Less may be the misfit of h.
_LEAST_STEP = 0.02
_SIGMAS, _FALSE_ALARM = 5.0, 1e-6
_HARMONICS = 8
#: In ln F: the first harmonic's prior, and what h leaves unexplained in the best rows.
_ORBITAL_SIZE, _MISFIT = 3.0, 0.03
#: A row below this many σ has no logarithm to speak of, nor has a file with few rows above it.
_CLEAR, _CLEAR_SHARE = 3.0, 0.25
#: Fewer rows may be a flare.
_FEWEST_ROWS = 5


class Fluxes(NamedTuple):
    """Rows in order of time."""

    #: Numbered from 0, with no number left out.
    file: Indices
    phase: Array
    flux: Array
    #: Zero if unknown.
    error: Array
    is_limit: Mask

    def take(self, chosen: Mask) -> "Fluxes":
        taken = Fluxes._make(column[chosen] for column in self)
        return taken._replace(file=np.unique(taken.file, return_inverse=True)[1])


def scale_numbers(rows: Fluxes) -> Indices:
    """For each file of one site, a number that it shares with those which may be on its scale."""
    size = np.log(_medians(np.maximum(np.abs(rows.flux), rows.error), rows.file) + 1e-300)
    clear = (rows.flux > _CLEAR * rows.error) & ~rows.is_limit
    is_measured = np.bincount(rows.file, clear) >= _CLEAR_SHARE * np.bincount(rows.file)
    numbers = np.zeros(len(size), dtype=np.intp)
    if is_measured.sum() > 1:
        chosen = clear & is_measured[rows.file]
        numbers[is_measured] = _Levels(rows.take(chosen)).numbers()
        # Where the star is lost in the noise, the noise still tells the unit.
        noise = np.log(_medians(rows.error, rows.file) + 1e-300)
        nearest = np.abs(noise[~is_measured, None] - noise[is_measured]).argmin(axis=1)
        numbers[~is_measured] = numbers[is_measured][nearest]
    order = np.argsort(size)
    is_far = np.diff(size[order], prepend=size.min()) > _MOST_IN_AN_ORBIT
    numbers[order] += np.cumsum(is_far) * (numbers.max() + 1)
    return np.unique(numbers, return_inverse=True)[1]


class _Levels:
    def __init__(self, rows: Fluxes) -> None:
        self._file, self._variance = rows.file, (rows.error / rows.flux) ** 2
        weights = 1 / (self._variance + _MISFIT**2)
        columns = np.column_stack([orbital_harmonics(rows.phase, _HARMONICS), np.log(rows.flux)])
        totals = np.bincount(rows.file, weights)
        means = np.transpose([np.bincount(rows.file, weights * c) / totals for c in columns.T])
        within = (columns - means[rows.file]) * np.sqrt(weights)[:, None]
        normal, orders = within.T @ within, np.repeat(np.arange(1.0, _HARMONICS + 1), 2)
        prior, excess = np.diag((orders**1.5 / _ORBITAL_SIZE) ** 2), 1.0
        # The second pass weighs the rows by the scatter that the first has found.
        for _ in range(2):
            covariance = np.linalg.inv(normal[:-1, :-1] / excess + prior)
            less_curve = np.append(-covariance @ normal[:-1, -1] / excess, 1.0)
            freedom = max(len(weights) - len(totals) - len(orders), 1)
            excess = max(less_curve @ normal @ less_curve / freedom, 1.0)
        self._level, self._residual = means @ less_curve, columns @ less_curve
        self._own_variance, self._counts = excess / totals, np.bincount(rows.file)
        #: How the error of h moves each row, and each file's level, as loadings on unit Gaussians.
        root = np.linalg.cholesky(covariance)
        self._row_loadings, self._loadings = columns[:, :-1] @ root, means[:, :-1] @ root

    def numbers(self) -> Indices:
        numbers = self._between_gaps()
        clashing = self._clashing(numbers)
        numbers[clashing] = numbers.max() + 1 + np.arange(len(clashing))
        return numbers

    def _between_gaps(self) -> Indices:
        """A real change passes through the levels between its ends, or is small."""
        order, numbers = np.argsort(self._level), np.zeros(len(self._level), dtype=np.intp)
        gaps = np.diff(self._level[order])
        for place in np.flatnonzero(gaps > _MOST_AT_ONE_PHASE):
            below, above = np.split(order, [place + 1])
            apart = self._loadings[below, None] - self._loadings[above]
            variance = np.vecdot(apart, apart)
            variance += self._own_variance[below, None] + self._own_variance[above]
            is_sure = gaps[place] > _MOST_AT_ONE_PHASE + _SIGMAS * np.sqrt(variance.min())
            if is_sure and min(self._counts[s].sum() for s in (below, above)) >= _FEWEST_ROWS:
                numbers[above] += 1
        return numbers

    def _clashing(self, numbers: Indices) -> Indices:
        """Files whose rows alternate in time, with a step each time that always has one sign."""
        file = self._file
        before = np.flatnonzero((np.diff(file) != 0) & (np.diff(numbers[file]) == 0))
        after, sign = before + 1, np.sign(np.diff(file)[before])
        codes = np.ravel_multi_index(
            np.sort([file[before], file[after]], axis=0), [len(numbers)] * 2
        )
        pairs, pair, counts = np.unique(codes, return_inverse=True, return_counts=True)

        def means(values: Array) -> Array:
            return np.asarray(np.bincount(pair, values) / counts)

        steps = sign * (self._residual[after] - self._residual[before])
        step, freedom = means(steps), np.maximum(counts - 1, 1)
        # Two steps may share a row, which at most doubles the variance of their mean.
        variance = 2 * means((steps - step[pair]) ** 2) / freedom
        variance += sum(means(sign * (h[after] - h[before])) ** 2 for h in self._row_loadings.T)
        # The logarithm of a noisy flux is biased, by about its variance.
        least = _LEAST_STEP + means(self._variance[before] + self._variance[after])
        by_noise = -stdtrit(freedom, _FALSE_ALARM / max(len(pairs), 1)) * np.sqrt(variance)
        clash = (counts >= _FEWEST_ROWS) & (np.abs(step) > np.maximum(least, by_noise))
        return np.unique(np.divmod(pairs[clash], len(numbers)))


def _medians(values: Array, file: Indices) -> Array:
    counts = np.bincount(file)
    return np.asarray(values[np.lexsort((values, file))][np.cumsum(counts) - (counts + 1) // 2])
