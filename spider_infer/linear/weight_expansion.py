"""The weights of a group's rows as a short series, which parts the jitter from the errors:

    1 / (error² + jitter²) = Σₖ cₖ(jitter) termₖ(error)

So a weighted sum over the rows is found once for each term, and then serves for any jitter. The
terms are Tₖ(x) / error, for Chebyshev's polynomials, where x is ln error² scaled to each series.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from spider_infer.arrays import Array, Real
from spider_infer.linear.group import NoiseGroup
from spider_infer.polling import poll

#: Of each weight, as a share of it.
_TOLERANCE = 3e-4
_ROWS_AT_A_TIME = 4096
#: It keeps the logarithm finite for a series that has no errors.
_LEAST_VARIANCE = 1e-300


class WeightExpansion:
    def __init__(self, group: NoiseGroup) -> None:
        self._member = member = group.member
        ln_variance = np.log(np.maximum(group.error**2, _LEAST_VARIANCE))
        low, high = np.transpose([(ln.min(), ln.max()) for ln in group.by_series(ln_variance)])
        middle, reach = (high + low) / 2, (high - low) / 2 + 1e-9
        self._x = np.clip((ln_variance - middle[member]) / reach[member], -1, 1)
        self._reach = reach
        # The function to fit spans a factor of up to e^reach, and has poles at Im x = π / reach.
        decay = np.arcsinh(np.pi / reach.max())
        self.count = int(np.ceil((reach.max() - np.log(_TOLERANCE)) / decay))
        nodes = chebyshev.chebpts1(self.count)
        self._variances = np.exp(middle[:, None] + reach[:, None] * nodes)
        self._sizes = np.exp(reach[:, None] * nodes / 2)
        self._interpolation = chebyshev.chebvander(nodes, self.count - 1) * 2 / self.count
        self._interpolation[:, 0] /= 2

    def coefficients(self, jitter: Real) -> Array:
        """Shaped (series, terms)."""
        at_nodes = self._sizes / (self._variances + np.reshape(jitter, (-1, 1)) ** 2)
        return np.asarray(at_nodes @ self._interpolation)

    def terms(self) -> Iterator[Array]:
        """Each at every row."""
        angle, size = np.arccos(self._x), np.exp(self._reach[self._member] * self._x / 2)
        return (np.cos(k * angle) / size for k in range(self.count))

    def grams(self, columns: Array) -> Array:
        """Bᵀ diag(term) B, shaped (series, terms, columns, columns)."""
        width = columns.shape[1]
        found = np.zeros((len(self._reach), self.count, width, width))
        for k, term in enumerate(self.terms()):
            for number, grams in enumerate(found):
                rows = np.flatnonzero(self._member == number)
                for few in np.array_split(rows, 1 + len(rows) // _ROWS_AT_A_TIME):
                    poll()
                    block = columns[few]
                    grams[k] += block.T @ (block * term[few, None])
        return found
