"""Reduce a block of rows to the few numbers through which it sees the model.

With the nuisance terms projected out, χ²(β) = |projection − design · β|² + |remainder|². That costs
the same for any number of points, and nothing cancels at high signal-to-noise. The directions are
taken in turn from the orbital columns, the slow ones and the wiggles, so the design is triangular.
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.linalg import svd

from spider_infer.arrays import Array
from spider_infer.linear.noise import Noise
from spider_infer.model.block import Block

#: A column with less than this share of itself left adds no direction.
_RANK_TOLERANCE = 1e-10
T = TypeVar("T")


class Kinds(NamedTuple, Generic[T]):
    orbital: T
    slow: T
    wiggles: T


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

    @property
    def response(self) -> Array:
        """Of the slow directions to the slow amplitudes."""
        return self.design.slow[self.rows.slow]

    @property
    def target(self) -> Array:
        return self.projection[self.rows.slow]

    def misfit(self, amplitudes: Array) -> Array:
        return self.target - amplitudes @ self.response.T

    def wiggles_at(self, amplitudes: Array) -> Array:
        """What each unit Gaussian of ΔP(t) does along the directions, at these amplitudes."""
        count = self.design.wiggles.shape[1] // max(len(amplitudes), 1)
        by_term = self.design.wiggles.reshape(len(self.projection), len(amplitudes), count)
        return amplitudes @ by_term

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.remainder) - len(self.nuisance.T) - len(self.projection)


def compress(block: Block, noise: Noise) -> Compressed:
    columns = block.columns()
    ends = np.cumsum([kind.shape[1] for kind in columns])
    whitened = np.column_stack([*columns, block.value])
    del columns
    whitened, _ = block.whiten(noise, whitened)
    terms, *kinds, value = np.split(whitened, ends, axis=1)
    spanned = _span(terms.copy(), np.linalg.norm(terms, axis=0))
    edges, design = [spanned.shape[1]], []
    for kind in kinds:
        if kind.size:
            added = _span(_without(spanned, kind), np.linalg.norm(kind, axis=0))
            spanned = np.hstack([spanned, added]) if spanned.size else added
        edges.append(spanned.shape[1])
    nuisance, directions = np.split(spanned, edges[:1], axis=1)
    rows = [slice(edges[k] - edges[0], edges[k + 1] - edges[0]) for k in range(3)]
    for kind, added_by in zip(kinds, rows, strict=True):
        design.append(directions.T @ kind)
        design[-1][added_by.stop :] = 0
    value = _without(nuisance, value[:, 0])
    projection, remainder = directions.T @ value, _without(directions, value)
    return Compressed(nuisance, directions, Kinds(*rows), Kinds(*design), projection, remainder)


def _span(columns: Array, sizes: Array) -> Array:
    """It overwrites the columns, to spare memory."""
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
