"""Reduce a group's rows to the few numbers through which it sees the model.

Whiten the rows, project N out, and let `directions` be an orthonormal basis for what is left of the
other columns. For any coefficients β of those columns,

    χ²(β) = |projection − design · β|² + |remainder|²

That costs the same for any number of rows, and nothing cancels at high signal-to-noise. The
directions are taken from each kind of column in turn, so the design is triangular by kinds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import svd

from spider_infer.arrays import Array
from spider_infer.linear.group import Kinds, NoiseGroup, consecutive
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
    #: The directions along which a misfit counts as noise: the slow, or all of a rigid group's.
    watched: slice

    @property
    def response(self) -> Array:
        """Of the slow directions to the slow coefficients."""
        return self.design.slow[self.rows.slow]

    @property
    def target(self) -> Array:
        """The values along the slow directions."""
        return self.projection[self.rows.slow]

    @property
    def whole_misfit(self) -> Array:
        """That of a model which is zero."""
        return self.projection[self.watched]

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.remainder) - len(self.nuisance.T) - len(self.projection)

    def best_slow(self) -> Array:
        """The slow coefficients that fit the values best."""
        sizes = np.linalg.norm(self.response, axis=0) + 1e-300
        fitted = np.linalg.lstsq(self.response / sizes, self.target, rcond=1e-6)[0]
        return np.asarray(fitted / sizes)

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
    nuisance, kinds, value, widths = _whitened_columns(group, noise)
    spanned = _span(nuisance.copy(), np.linalg.norm(nuisance, axis=0))
    flat_count, counts = spanned.shape[1], []
    for kind in kinds:
        added = _span(_without(spanned, kind), np.linalg.norm(kind, axis=0))
        counts.append(added.shape[1])
        if added.size:
            spanned = np.hstack([spanned, added]) if spanned.size else added
    nuisance, directions = np.split(spanned, [flat_count], axis=1)
    rows, design = Kinds(*consecutive(counts)), Kinds(*(directions.T @ kind for kind in kinds))
    for kind, added_by in zip(design, rows, strict=True):
        kind[added_by.stop :] = 0
    value = _without(nuisance, value)
    projection, remainder = directions.T @ value, _without(directions, value)
    watched = rows.fast if group.is_rigid else rows.slow
    return Compressed(nuisance, directions, rows, design, projection, remainder, widths, watched)


def _whitened_columns(
    group: NoiseGroup, noise: Noise
) -> tuple[Array, Kinds[Array], Array, Kinds[list[int]]]:
    """N, the other columns and the values, and how many columns of each kind each series has."""

    def whitened(blocks: Sequence[Array]) -> Array:
        poll()
        columns = group.side_by_side(blocks)
        return group.whiten(noise, columns)[0] if columns.size else columns

    nuisances, others = zip(*(series.columns() for series in group.series), strict=True)
    by_kind = list(zip(*others, strict=True))
    widths = Kinds(*([block.shape[1] for block in blocks] for blocks in by_kind))
    value = group.whiten(noise, group.value[:, None])[0][:, 0]
    return whitened(nuisances), Kinds(*map(whitened, by_kind)), value, widths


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
