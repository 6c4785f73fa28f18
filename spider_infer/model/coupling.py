"""Integrate out the linear terms that tie series together, or whose size depends on the star.

They are each band's scale, the Roche model's error and the error of ΔP(t). Under known noise they
are Gaussian or flat, and this is exact. Under free noise it is done at the typical noise. The slow
directions, where drifts compete with the signal, then get the full integral over the noise; the
others get Student's t, as for noise of unknown size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real
from spider_infer.model.compression import Kinds
from spider_infer.model.part import Part
from spider_infer.model.prediction import MODEL_ERROR_TERMS, Coefficients, model_error_terms
from spider_infer.model.series import SINES, Series

#: Even a handful of rows says this much about the size of the noise, through its prior.
_MIN_FREEDOM = 8
#: The arrays of one call should stay in the processor's cache.
_CACHED_CELLS, _STARS_AT_A_TIME = 200_000, (32, 256)


class Solution(NamedTuple):
    """With the stars along the first axis."""

    #: The best value of each linear term, and the lower Cholesky factor of their precision.
    terms: Array
    factor: Array
    #: Along every block's directions, in σ.
    residuals: Array
    #: χ² of the Gaussian terms against their priors.
    penalty: Array


class Fitted(NamedTuple):
    """The linear terms of one series, with the stars along the first axis."""

    scale: Array
    #: Coefficients of `Series.orbital`.
    model_error: Array
    #: The unit Gaussians of `TimingError`.
    timing: Array


@dataclass
class _Member:
    """A series' columns along its block's directions, in σ."""

    series: Series
    rows: slice
    design: Kinds[Array]
    #: The places of its scale, and of its shared model error, among the linear terms.
    scale: int = 0
    shared: slice | None = None


class Coupling:
    def __init__(self, parts: Sequence[Part], wiggles: int, *, model_error: bool) -> None:
        self.parts, self._model_error = parts, model_error
        ends = np.cumsum([0, *(len(part.compressed.projection) for part in parts)])
        #: Where each block's directions stand among all.
        self.rows = [slice(ends[k], ends[k + 1]) for k in range(len(parts))]
        self._members: dict[int, _Member] = {}
        self._target = np.concatenate(list(map(self._add_block, parts, self.rows)))
        self._to_misfits = [part.typical_spread() for part in parts]
        lit = [member for member in self._members.values() if member.series.roche]
        # Rows outside the timing span were taken years apart from the others, with other spots.
        epochs = sorted({member.series.extrapolated for member in lit}) if model_error else []
        for index, member in enumerate(lit):
            member.scale = index
            if epochs:
                first = len(lit) + MODEL_ERROR_TERMS * epochs.index(member.series.extrapolated)
                member.shared = slice(first, first + MODEL_ERROR_TERMS)
        first = len(lit) + MODEL_ERROR_TERMS * len(epochs)
        self._timing = slice(first, first + wiggles)
        #: The number of scales, which come first and have flat priors.
        self.scales = len(lit)
        self._precision = (np.arange(self._timing.stop) >= self.scales).astype(float)
        self._wiggles = self._stacked_wiggles(wiggles)
        #: The wiggles' normal matrix is quadratic in the amplitudes. These are its coefficients.
        self._products = np.einsum("rak,rbl->abkl", self._wiggles, self._wiggles, optimize=True)
        cells = max(len(self._precision) ** 2, first * len(self._target), 1)
        self.stars_at_a_time = int(np.clip(_CACHED_CELLS // cells, *_STARS_AT_A_TIME))

    def solve(self, coefficients: Sequence[Coefficients], model_error: Real) -> Solution:
        count = len(coefficients[0].slow)
        columns = np.zeros((count, self._timing.start, len(self._target)))
        target = np.tile(self._target, (count, 1))
        for number, member in self._members.items():
            (orbital, slow, _), design, rows = coefficients[number], member.design, member.rows
            predicted = orbital @ design.orbital.T + slow @ design.slow.T
            if member.series.roche:
                columns[:, member.scale, rows] = predicted
            else:
                target[:, rows] -= predicted
            if member.shared:
                shared = (design.orbital @ model_error_terms(member.series)[0]).T
                columns[:, member.shared, rows] += np.multiply.outer(model_error, shared)
        amplitudes = np.hstack([found.slow for found in coefficients])
        normal, overlap = self._normal_equations(columns, target, amplitudes)
        # The second term only keeps a hopeless star from being singular.
        diagonal = np.einsum("nii->ni", normal)
        diagonal += self._precision + 1e-13 * diagonal + 1e-300
        broken = ~np.isfinite(diagonal).all(axis=1)
        normal[broken] = np.eye(len(self._precision))
        terms = np.asarray(np.linalg.solve(normal, overlap[:, :, None])[:, :, 0], dtype=np.float64)
        others, timing = np.split(terms, [self._timing.start], axis=1)
        residuals = target - (others[:, None] @ columns)[:, 0]
        if timing.size:
            swings = (amplitudes[:, :, None] * timing[:, None]).reshape(count, -1)
            residuals -= swings @ self._wiggles.reshape(len(self._target), -1).T
        residuals[broken] = np.nan
        factor = np.asarray(np.linalg.cholesky(normal))
        return Solution(terms, factor, residuals, terms**2 @ self._precision)

    def misfits(self, solution: Solution) -> list[Array]:
        """For each block, what its noise integral takes."""
        return [
            solution.residuals[:, rows][:, part.compressed.rows.slow] @ matrix + centre
            for part, rows, (matrix, centre) in zip(
                self.parts, self.rows, self._to_misfits, strict=True
            )
        ]

    def ln_likelihood(self, solution: Solution, *, rough: bool) -> Array:
        total = -solution.penalty / 2 - np.log(np.einsum("nii->ni", solution.factor)).sum(axis=1)
        for part, rows, misfits in zip(self.parts, self.rows, self.misfits(solution), strict=True):
            others = np.delete(solution.residuals[:, rows], part.compressed.rows.slow, axis=1)
            chi2 = np.einsum("ni,ni->n", others, others)
            if part.integral and not part.integral.is_exact:
                freedom = max(part.compressed.degrees_of_freedom, _MIN_FREEDOM)
                chi2 = (freedom + others.shape[1]) * np.log1p(chi2 / freedom)
            total += part(misfits, rough=rough) - chi2 / 2
        return np.asarray(total)

    def fitted(
        self, solution: Solution, model_error: Real, random: RandomState | None = None
    ) -> list[Fitted]:
        """Each series' best linear terms. With `random`, the shared ones are drawn instead."""
        terms, found = solution.terms, []
        if random is not None:
            steps = random.standard_normal((*terms.shape, 1))
            terms = terms + np.linalg.solve(solution.factor.mT, steps)[:, :, 0]
        for _, member in sorted(self._members.items()):
            error = np.zeros((len(terms), member.design.orbital.shape[1]))
            if member.shared:
                shared, own = model_error_terms(member.series)
                pull = solution.residuals[:, member.rows] @ member.design.orbital
                error += terms[:, member.shared] * np.expand_dims(model_error, -1) @ shared.T
                error += pull @ own @ own.T
            scale = terms[:, member.scale] if member.series.roche else np.ones(len(terms))
            found.append(Fitted(scale, error, terms[:, self._timing]))
        return found

    def _normal_equations(
        self, columns: Array, target: Array, amplitudes: Array
    ) -> tuple[Array, Array]:
        """The wiggles are many, so their columns are never written out for each star."""
        count, (first, size) = len(target), (self._timing.start, self._timing.stop)
        normal, overlap = np.empty((count, size, size)), np.empty((count, size))
        normal[:, :first, :first] = columns @ columns.mT
        overlap[:, :first] = (columns @ target[:, :, None])[:, :, 0]
        if size > first:
            pairs = amplitudes[:, :, None] * amplitudes[:, None]
            normal[:, first:, first:] = np.tensordot(pairs, self._products)
            sides = np.concatenate([columns, target[:, None]], axis=1)
            crossed = np.einsum("nsak,na->nsk", np.tensordot(sides, self._wiggles, 1), amplitudes)
            normal[:, :first, first:], overlap[:, first:] = crossed[:, :-1], crossed[:, -1]
            normal[:, first:, :first] = crossed[:, :-1].mT
        return normal, overlap

    def _stacked_wiggles(self, count: int) -> Array:
        """Shaped (directions, every series' amplitudes, unit Gaussians)."""
        stacked = []
        for _, member in sorted(self._members.items()):
            own = np.zeros((len(self._target), member.design.slow.shape[1], count))
            own[member.rows] = member.design.wiggles.reshape(own[member.rows].shape)
            stacked.append(own)
        return np.concatenate(stacked, axis=1)

    def _add_block(self, part: Part, rows: slice) -> Array:
        """Gives its values along its directions, in σ."""
        compressed, series = part.compressed, part.block.series
        matrix, shift = np.eye(len(compressed.projection)), np.zeros(len(compressed.projection))
        if part.integral:
            matrix, shift = part.integral.typical_rows()
        if self._model_error and series[0].roche:
            # Each band's own model error does not depend on the star, so it joins the noise.
            orbital, top = matrix @ compressed.design.orbital, compressed.rows.orbital
            by_series = orbital[top].reshape(-1, len(series), SINES.stop)
            own = np.hstack(
                [by_series[:, k] @ model_error_terms(s)[1] for k, s in enumerate(series)]
            )
            lower = np.linalg.cholesky(np.eye(len(own)) + own @ own.T)
            matrix[top], shift[top] = (
                np.linalg.solve(lower, side[top]) for side in (matrix, shift)
            )
        kinds = (np.split(matrix @ kind, len(series), axis=1) for kind in compressed.design)
        for number, one, *design in zip(part.block.numbers, series, *kinds, strict=True):
            self._members[number] = _Member(one, rows, Kinds(*design))
        return np.asarray(matrix @ compressed.projection + shift)
