"""Integrate out the scales, the departures and η, at each θ.

With A the columns of those terms t, y the target and P the precision of their priors,

    −2 ln L = |y − A t|² + tᵀ P t + ln det M,    M = AᵀA + P,    t = M⁻¹ Aᵀ y

A group's own terms meet only that group, so they are eliminated group by group, which leaves a
small system in the shared ones. The cost is linear in the number of groups. This is exact if the
noise is known. If it is free, it is done at the typical noise.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real
from spider_infer.linear.prediction import Prediction, Terms
from spider_infer.linear.whitened import WhitenedGroup


class Marginal:
    def __init__(self, groups: Sequence[WhitenedGroup], predictions: Sequence[Prediction]) -> None:
        self._groups, self._predictions = groups, predictions
        sizes = {d.shared: d.loadings.shape[1] for p in predictions for d in p.departures}
        # In the shared system, the target comes first, then the departures, then η.
        self._places, self._first_eta = {}, 1
        for name in sorted(filter(None, sizes)):
            self._places[name] = slice(self._first_eta, self._first_eta + sizes[name])
            self._first_eta += sizes[name]
        self._effects = [group.effects(predictions, self._places) for group in groups]
        system = self._eliminate()
        self._factor = _cholesky(system[:, 1:, 1:])
        self._shared = _backward(self._factor, _forward(self._factor, system[:, 1:, :1]))
        self._own = self._back_substitute(self._shared)

    @cached_property
    def residuals(self) -> list[Array]:
        """y − A t, for each group."""
        xi, eta = np.split(self._shared, [self._first_eta - 1], axis=1)
        found = []
        for group, effects, own in zip(self._groups, self._effects, self._own, strict=True):
            weights = np.concatenate([-own, np.ones((len(own), 1, 1)), -xi], axis=1)
            found.append((weights.mT @ effects.columns)[:, 0])
            if group.perturbations.size:
                swings = (effects.slow[:, :, None] * eta.mT).reshape(len(eta), -1)
                found[-1] -= swings @ group.perturbations.reshape(len(group.values), -1).T
        return found

    @property
    def penalty(self) -> Array:
        """tᵀ P t."""
        pairs = zip(self._own, self._effects, strict=True)
        own = sum(terms[:, :, 0] ** 2 @ effects.precision for terms, effects in pairs)
        return np.asarray(own + (self._shared**2).sum(axis=(1, 2)))

    def ln_likelihood(self, *, rough: bool) -> Array:
        factors = self._factor, *self._own_factors
        total = -self.penalty / 2 - sum(np.log(np.einsum("nii->ni", f)).sum(1) for f in factors)
        for group, residuals in zip(self._groups, self.residuals, strict=True):
            total += group.ln_likelihood(residuals, rough=rough)
        return np.asarray(total)

    def terms(self, random: RandomState | None = None) -> list[Terms]:
        """For each series, at the best t. With `random`, at a draw from its posterior."""
        shared, own = self._shared, self._own
        if random is not None:
            ends = np.cumsum([terms.shape[1] for terms in own])
            steps = random.standard_normal((len(shared), ends[-1] + shared.shape[1], 1))
            *own_steps, step = np.split(steps, ends, axis=1)
            shared = shared + _backward(self._factor, step)
            each = zip(self._back_substitute(shared), self._own_factors, own_steps, strict=True)
            own = [best + _backward(factor, steps) for best, factor, steps in each]
        padded = np.pad(shared[:, :, 0], ((0, 0), (1, 0)))
        xi = {name: padded[:, place] for name, place in self._places.items()}
        eta, found = padded[:, self._first_eta :], dict[int, Terms]()
        for group, terms, residuals in zip(self._groups, own, self.residuals, strict=True):
            fitted = group.terms(self._predictions, terms[:, :, 0], xi, eta, residuals)
            found |= zip(group.likelihood.group.numbers, fitted, strict=True)
        return [found[number] for number in sorted(found)]

    def _eliminate(self) -> Array:
        """M of the shared terms, bordered by the target, less what the own terms take up.

        That is M_ss − RᵀR, with R = K⁻¹ M_os and M_oo = K Kᵀ.
        """
        first, etas = self._first_eta, max(g.perturbations.shape[2] for g in self._groups)
        system = np.zeros((len(self._effects[0].slow), first + etas, first + etas))
        self._own_factors, self._reduced = [], []
        for group, (columns, precision, slow) in zip(self._groups, self._effects, strict=True):
            own = len(precision)
            rows, common = columns[:, :own] @ columns.mT, columns[:, own:]
            system[:, :first, :first] += common @ common.mT
            crossed = np.zeros((*columns.shape[:2], etas))
            if group.perturbations.size:
                # There are many η, so their columns are never written out for each θ.
                by_term = np.tensordot(columns, group.perturbations, 1)
                crossed = np.einsum("ntsk,ns->ntk", by_term, slow)
                squares = slow[:, :, None] * slow[:, None]
                system[:, first:, first:] += np.tensordot(squares, group.products)
            system[:, :first, first:] += crossed[:, own:]
            _add_prior(rows[:, :, :own], precision)
            self._own_factors.append(_cholesky(rows[:, :, :own]))
            overlaps = np.concatenate([rows[:, :, own:], crossed[:, :own]], axis=2)
            self._reduced.append(_forward(self._own_factors[-1], overlaps))
        system[:, first:, :first] = system[:, :first, first:].mT
        _add_prior(system, 1.0)
        for reduced in self._reduced:
            system -= reduced.mT @ reduced if reduced.size else 0
        return system

    def _back_substitute(self, shared: Array) -> list[Array]:
        """The best own terms of each group, given the shared ones."""
        return [
            _backward(factor, reduced[:, :, :1] - reduced[:, :, 1:] @ shared)
            for factor, reduced in zip(self._own_factors, self._reduced, strict=True)
        ]


def _forward(factor: Array, columns: Array) -> Array:
    """K⁻¹ columns, for lower triangular K. NumPy's solver would factor each K again."""
    found = np.empty(columns.shape)
    for j in range(factor.shape[1]):
        known = (factor[:, j : j + 1, :j] @ found[:, :j])[:, 0]
        found[:, j] = (columns[:, j] - known) / factor[:, j, j, None]
    return found


def _backward(factor: Array, columns: Array) -> Array:
    """K⁻ᵀ columns."""
    found = np.array(columns)
    for j in reversed(range(factor.shape[1])):
        found[:, j] /= factor[:, j, j, None]
        found[:, :j] -= factor[:, j, :j, None] * found[:, j, None]
    return found


def _add_prior(normal: Array, precision: Real) -> None:
    """The small terms only keep a hopeless θ from being singular."""
    diagonal = np.einsum("nii->ni", normal)
    diagonal += precision + 1e-13 * diagonal + 1e-300


def _cholesky(normal: Array) -> Array:
    """NaN where the matrix overflowed. That matrix becomes 1, so that it can be solved."""
    broken = ~np.isfinite(np.einsum("nii->n", normal))
    normal[broken] = np.eye(normal.shape[1])
    factor = np.asarray(np.linalg.cholesky(normal))
    factor[broken] = np.nan
    return factor
