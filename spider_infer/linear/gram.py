"""G = Bᵀ C⁻¹ B and ln det C, for fixed columns B and one noise after another.

Whitening every row of every column would be most of a long light curve's fit. But a drift usually
changes little from row to row, and then bins of time give G almost exactly (see `binning`).

Whether they do is checked for each noise. Three columns are whitened in full: the last of B, which
holds the residuals, and two *probes*, which are sums of the others with random signs. The coarsest
bins that reproduce the probes are used, and if none do, all of B is whitened. The residuals' χ² and
ln det C always come from the full rows, since in them the errors of all the bins would add up.
"""

from functools import cached_property
from itertools import compress

import numpy as np

from spider_infer.arrays import Array
from spider_infer.linear.binning import BinnedColumns, ever_finer_bins
from spider_infer.linear.group import NoiseGroup
from spider_infer.linear.noise import Noise
from spider_infer.linear.weight_expansion import WeightExpansion

#: With fewer, the check would cost as much as the bins save.
_LEAST_ROWS, _LEAST_COLUMNS = 6000, 12
#: Roughly the error that bins may leave in ln L, out to this many σ from its peak.
_TOLERANCE, _SIGMAS = 0.05, 4
#: Bins in which the drift adds more than this to χ² seldom pass, so they are not tried.
_MOST_WANDER = 0.1
_TRIES = 3


class Gram:
    def __init__(self, group: NoiseGroup, columns: Array, integrated: int) -> None:
        """The coefficients of the first `integrated` columns are to be integrated out."""
        self._group, self._columns, self._integrated = group, columns, integrated

    def __call__(self, noise: Noise) -> tuple[Array, float]:
        rows, width = self._columns.shape
        if rows >= _LEAST_ROWS and width >= _LEAST_COLUMNS and (found := self._binned(noise)):
            return found
        return exact_gram(self._group, noise, self._columns)

    @cached_property
    def _binned(self) -> "BinnedGram":
        return BinnedGram(self._group, self._columns, self._integrated)


class BinnedGram:
    def __init__(self, group: NoiseGroup, columns: Array, integrated: int) -> None:
        width = columns.shape[1]
        probe_of_column = np.repeat([0, 1, 2], [integrated, width - integrated - 1, 1])
        signs = np.append(np.random.RandomState(0).choice([-1, 1], width - 1), 1)
        self._mixing = signs[:, None] * np.eye(3)[probe_of_column]
        self._group, self._columns, self._probes = group, columns, columns @ self._mixing
        self._gains = np.full((2, 3), float(_SIGMAS))
        np.fill_diagonal(self._gains, [max(integrated, _SIGMAS**2) / 2, _SIGMAS**2 / 2])
        self._expansion = expansion = WeightExpansion(group)
        every = list(ever_finer_bins(group, expansion.count))
        self._rows_per_bin = np.array([bins.typical_rows for bins in every])
        self._durations = np.array([bins.typical_duration for bins in every])
        self._typical_errors = np.array([np.median(e) for e in group.by_series(group.error)])
        self._levels = [BinnedColumns(columns, bins, expansion) for bins in every]

    def __call__(self, noise: Noise) -> tuple[Array, float] | None:
        """None if no bins are fine enough."""
        levels = list(compress(self._levels, self._wander_chi2(noise) <= _MOST_WANDER))[:_TRIES]
        if not levels:
            return None
        exact, ln_determinant = exact_gram(self._group, noise, self._probes)
        white = np.tensordot(self._expansion.coefficients(noise.jitter), self._white_grams)
        for level in levels:
            gram = white + level.gram_change(noise)
            if self._ln_l_error(gram, exact) <= _TOLERANCE:
                gram[-1, -1] = exact[-1, -1]
                return gram, ln_determinant
        return None

    def _wander_chi2(self, noise: Noise) -> Array:
        """For each set of bins, roughly what the drift adds to the χ² within one."""
        weights = 1 / (self._typical_errors**2 + np.square(noise.jitter))
        return np.asarray(
            self._rows_per_bin * (noise.wander(self._durations, len(weights)) @ weights)
        )

    def _ln_l_error(self, gram: Array, exact: Array) -> float:
        """An estimate, from the probes.

        A relative error ε in G moves ln L by ε / 2 for each column that is integrated out, and by
        ε χ² / 2 for the others. An error of δ σ in a column's overlap with another moves it by δ χ.
        """
        errors = np.abs(self._mixing.T @ gram @ self._mixing - exact)
        # A probe of no columns has no error.
        sizes = np.append(np.sqrt(exact.diagonal()[:2]) + 1e-100, 1)
        return float(np.max(self._gains * errors[:2] / np.outer(sizes[:2], sizes)))

    @cached_property
    def _white_grams(self) -> Array:
        return self._expansion.grams(self._columns)


def exact_gram(group: NoiseGroup, noise: Noise, columns: Array) -> tuple[Array, float]:
    whitened, ln_determinant = group.whiten(noise, columns)
    return whitened.T @ whitened, ln_determinant
