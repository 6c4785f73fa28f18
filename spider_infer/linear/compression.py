"""Reduce a group's rows to the few numbers through which it sees the model.

Whiten the rows, project N out, and let `directions` be an orthonormal basis for what is left of the
other columns. For any coefficients β of those columns,

    χ²(β) = |projection − design · β|² + |remainder|²

That costs the same for any number of rows, and nothing cancels at high signal-to-noise. The
directions are taken from each kind of column in turn, so the design is triangular by kinds.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import svd

from spider_infer.arrays import Array
from spider_infer.linear.group import Kinds, NoiseGroup
from spider_infer.linear.noise import Noise
from spider_infer.polling import poll

#: A column with less than this share of itself left adds no direction.
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Compressed:
    #: Orthonormal whitened columns that span the nuisance terms, and what the others add to them.
    nuisance: Array
    directions: Array
    #: Which directions each kind of column added.
    rows: Kinds[slice]
    #: Each kind of column, and the values, along the directions.
    design: Kinds[Array]
    projection: Array
    #: The whitened residuals of the best fit with free coefficients.
    remainder: Array
    #: For each kind, how many columns each series has.
    widths: Kinds[list[int]]

    @property
    def response(self) -> Array:
        """Of the slow directions to the slow coefficients."""
        return self.design.slow[self.rows.slow]

    @property
    def target(self) -> Array:
        """The values along the slow directions."""
        return self.projection[self.rows.slow]

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.remainder) - len(self.nuisance.T) - len(self.projection)

    def perturbations_at(self, slow: Array) -> Array:
        """What each η does along the directions, at these slow coefficients."""
        count = self.design.perturbations.shape[1] // max(len(slow), 1)
        return slow @ self.design.perturbations.reshape(len(self.projection), len(slow), count)

    def designs(self) -> list[Kinds[Array]]:
        """Of each series."""
        pairs = zip(self.design, self.widths, strict=True)
        parted = (np.split(kind, np.cumsum(widths)[:-1], axis=1) for kind, widths in pairs)
        return [Kinds(*kinds) for kinds in zip(*parted, strict=True)]


def compress(group: NoiseGroup, noise: Noise) -> Compressed:
    whitened, ends, widths = _stacked(group)
    whitened, _ = group.whiten(noise, whitened)
    terms, *kinds, value = np.split(whitened, ends, axis=1)
    spanned = _span(terms.copy(), np.linalg.norm(terms, axis=0))
    edges, design = [spanned.shape[1]], []
    for kind in kinds:
        if kind.size:
            added = _span(_without(spanned, kind), np.linalg.norm(kind, axis=0))
            spanned = np.hstack([spanned, added]) if spanned.size else added
        edges.append(spanned.shape[1])
    nuisance, directions = np.split(spanned, edges[:1], axis=1)
    rows = Kinds(*(slice(start - edges[0], stop - edges[0]) for start, stop in pairwise(edges)))
    for kind, added_by in zip(kinds, rows, strict=True):
        design.append(directions.T @ kind)
        design[-1][added_by.stop :] = 0
    value = _without(nuisance, value[:, 0])
    projection, remainder = directions.T @ value, _without(directions, value)
    return Compressed(nuisance, directions, rows, Kinds(*design), projection, remainder, widths)


def _stacked(group: NoiseGroup) -> tuple[Array, list[int], Kinds[list[int]]]:
    """N, the other columns and the values as one array, where each ends, and the widths."""
    nuisances, others = zip(*(one.columns() for one in group.series), strict=True)
    kinds = list(zip(*others, strict=True))
    columns = [group.side_by_side(kind) for kind in (nuisances, *kinds)]
    ends = np.cumsum([kind.shape[1] for kind in columns]).tolist()
    widths = Kinds(*([own.shape[1] for own in kind] for kind in kinds))
    return np.column_stack([*columns, group.value]), ends, widths


def _span(columns: Array, sizes: Array) -> Array:
    """It overwrites the columns, to spare memory."""
    poll()
    if not columns.size:
        return columns
    columns /= np.where(sizes, sizes, 1)
    directions, shares, _ = svd(columns, full_matrices=False, overwrite_a=True, check_finite=False)
    return np.asarray(directions[:, : np.sum(shares > _RANK_TOLERANCE)])


def _without(basis: Array, columns: Array) -> Array:
    left = np.array(columns, order="F")
    # Twice, so that what is left is orthogonal even when nearly everything was removed.
    for _ in range(2 if basis.size else 0):
        left -= basis @ (basis.T @ left)
    return left
