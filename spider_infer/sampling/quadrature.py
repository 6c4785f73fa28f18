"""Integrate a likelihood over inner parameters, by adaptive importance sampling.

At each node, a choice of those parameters, ln L is an exact quadratic in a short vector, the
misfit. Each node is visited once; after that the integral is a sum over nodes. Nodes are added in
rounds wherever they are needed, and each is weighted against all the rounds' proposals together
(Cornuet et al. 2012).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling.mixture import Mixture
from spider_infer.sampling.weights import (
    effective_count,
    largest_power,
    ln_sum_exp,
    normalised,
    representatives,
)

#: Nodes in a round, and the effective ones that must guide the next. Both grow with the dimension.
_ROUND, _GUIDING_NODES = 128, 16
_FEW_DIMENSIONS, _FAR_OFF, _STEP = 3, 0.3, 1e-3
#: A sum over many more nodes than this is thinned to about this many.
_SUMMED_NODES = 800
#: For each dimension, the nodes that are chosen to stand for their posterior.
_DRAWS = 8
#: Misfits summed at a time, so that the table of exponentials stays in the processor's cache.
_BLOCK_CELLS = 32_768
#: Evenly spread nodes are picked from this many times as many draws.
_SURPLUS = 256
_FEW_MONOMIALS, _RANK_TOLERANCE = 100, 1e-10


@dataclass
class Nodes:
    """The prior is a unit Gaussian in these coordinates, and was the first round's proposal."""

    points: Array
    #: For each node visited so far, ln L as a polynomial in the misfit.
    polynomials: Array
    proposals: list[Mixture] = field(default_factory=list)
    #: The most probable point, as found when the first need was met.
    typical: Array = field(default_factory=lambda: np.empty(0))
    #: After thinning, ln of the factor on each node's weight; −∞ for one that was dropped.
    ln_boosts: Array = field(default_factory=lambda: np.empty(0))


class Quadrature(ABC):
    def __init__(self, dimensions: int, misfit_size: int, nodes_per_step: int) -> None:
        self.dimensions, self._nodes_per_step = dimensions, nodes_per_step
        self._growth = max(1, (dimensions + 1) // 3)
        self._round = _ROUND * self._growth if dimensions else 1
        self._pairs = np.triu_indices(misfit_size + 1)
        self.nodes = Nodes(np.empty((0, dimensions)), np.empty((0, len(self._pairs[0]))))
        self._proposed: list[Array] = []

    @abstractmethod
    def forms(self, points: Array) -> Array:
        """For each node the matrix F, such that ln L = −½ vᵀ F v with v = (misfit, 1)."""

    def polynomials(self, points: Array) -> Array:
        rows, columns = self._pairs
        factors = np.where(rows == columns, -0.5, -1)
        return np.asarray(self.forms(points)[:, rows, columns] * factors)

    def use(self, nodes: Nodes) -> None:
        if nodes is not self.nodes:
            self.nodes, self._proposed = nodes, []
        if self.is_ready:
            self._ln_shares = _ln_prior(nodes.points) - self._ln_proposed() - np.log(self._round)
            self._table = np.array(nodes.polynomials.T, order="C")
            self._table[-1] += self._ln_shares + (nodes.ln_boosts if len(nodes.ln_boosts) else 0)
            self._factors: dict[int, tuple[Array | None, Array]] = {}

    @property
    def is_ready(self) -> bool:
        return 0 < len(self.nodes.points) == len(self.nodes.polynomials)

    @property
    def is_exact(self) -> bool:
        return not self.dimensions

    def visit(self, random: RandomState) -> None:
        """Do a bounded part of the work that waiting nodes need."""
        nodes, points = self.nodes, self.nodes.points
        if not len(points):
            points = self._drawn(lambda count: random.standard_normal((count, self.dimensions)))
        found = self.polynomials(points[len(nodes.polynomials) :][: self._nodes_per_step])
        nodes.points, nodes.polynomials = points, np.vstack([nodes.polynomials, found])
        self.use(nodes)

    def add_round(self, misfits: Array, random: RandomState, *, may_leap: bool) -> None:
        """Place more nodes where the integrand lies, given these misfits.

        Rounds close in by a fixed factor each, which is slow in many dimensions. So when the
        nodes are still far off, a round may leap to the peak instead.
        """
        ln_likelihoods = self._monomials(misfits) @ self.nodes.polynomials.T
        ln_likelihoods -= ln_likelihoods.max(axis=1, keepdims=True)

        def weights(power: float) -> Array:
            return np.asarray(normalised(power * ln_likelihoods + self._ln_shares).mean(axis=0))

        enough = _GUIDING_NODES * self._growth
        power = largest_power(lambda p: bool(effective_count(weights(p)) >= enough), 1.0)
        if may_leap and self.dimensions > _FEW_DIMENSIONS and power < _FAR_OFF:
            proposal = self._at_peak(misfits)
        else:
            proposal = Mixture.fit(self.nodes.points, weights(power), 3, 10, random)
        self.nodes.proposals.append(proposal)
        self.nodes.ln_boosts = np.empty(0)
        self.nodes.points = np.vstack(
            [self.nodes.points, self._drawn(partial(proposal.draw, random))]
        )

    def mode(self, misfits: Array) -> Array:
        """The node that is most probable, given these misfits."""
        ln_likelihoods = self._monomials(misfits).mean(axis=0) @ self.nodes.polynomials.T
        points = self.nodes.points
        return np.asarray(points[np.argmax(ln_likelihoods - (points**2).sum(axis=1) / 2)])

    def draws(self, misfits: Array) -> Array:
        """A few nodes that stand for their posterior, given these misfits."""
        ln_likelihoods = self._monomials(misfits) @ self.nodes.polynomials.T
        weights = normalised(ln_likelihoods + self._ln_shares).mean(axis=0)
        return representatives(self.nodes.points, weights, max(_DRAWS * self.dimensions, 1))

    def thin(self, needs: Sequence[Array], random: RandomState) -> None:
        """Drop light nodes at random and boost the survivors, which leaves every sum unbiased."""
        if len(self.nodes.points) < 2 * _SUMMED_NODES:
            return
        self.nodes.ln_boosts = np.empty(0)
        self.use(self.nodes)
        weights = np.mean([self.weights(misfits).mean(axis=0) for misfits in needs], axis=0)
        survival = np.clip(len(needs) ** 0.5 * _SUMMED_NODES * weights, 1e-300, 1)
        kept = np.diff(np.floor(np.cumsum([random.random(), *survival]))) > 0
        self.nodes.ln_boosts = np.where(kept, -np.log(survival), -np.inf)
        self.use(self.nodes)

    def ln_likelihood(self, misfits: Array, *, rough: bool = False) -> Array:
        """A rough value sums one round's worth of nodes, taken evenly from all the rounds."""
        if len(misfits) > 1 and not misfits.size:  # With no misfit it is the same for all.
            return self.ln_likelihood(misfits[:1], rough=rough).repeat(len(misfits))
        monomials, result = self._monomials(misfits), np.empty(len(misfits))
        stride = len(self.nodes.proposals) + 1 if rough else 1
        if stride not in self._factors:
            summed = self._table[:, ::stride]
            self._factors[stride] = _factored(summed[:, np.isfinite(summed[-1])])
        basis, table = self._factors[stride]
        monomials = monomials if basis is None else monomials @ basis
        rows = max(1, _BLOCK_CELLS // table.shape[1])
        for start in range(0, len(misfits), rows):
            terms = monomials[start : start + rows] @ table
            peak = terms.max(axis=1)
            terms -= peak[:, None]
            # Below the peak single precision is ample, and faster. Underflow takes a slow path.
            shares = np.maximum(terms, -60, dtype=np.float32)
            total = np.exp(shares, out=shares).sum(axis=1).astype(np.float64)
            result[start : start + rows] = peak + np.log(stride * total)
        return result

    def weights(self, misfits: Array) -> Array:
        """The posterior over the nodes, for each misfit."""
        return normalised(self._monomials(misfits) @ np.maximum(self._table, -1e300))

    def effective_nodes(self, misfits: Array) -> float:
        return float(np.median(effective_count(self.weights(misfits))))

    def _drawn(self, draw: Callable[[int], Array]) -> Array:
        """A round's nodes. Along one dimension they are spread evenly, which sums far better."""
        if self.dimensions != 1:
            return draw(self._round)
        return np.sort(draw(_SURPLUS * self._round), axis=0)[_SURPLUS // 2 :: _SURPLUS]

    def _at_peak(self, misfits: Array) -> Mixture:
        """Laplace's approximation, for the mean of the misfits' ln L."""
        from scipy.optimize import minimize  # It is slow to load, and only a fit needs it.

        monomials, size = self._monomials(misfits).mean(axis=0), self.dimensions
        steps = _STEP * np.eye(size)

        def cost(points: Array) -> Array:
            return np.asarray(-self.polynomials(points) @ monomials - _ln_prior(points))

        def with_slope(point: Array) -> tuple[float, Array]:
            here, *beside = cost(np.vstack([point, point + steps / 100]))
            return here, (beside - here) / (_STEP / 100)

        bounds, start = [(-6, 6)] * size, self.mode(misfits)
        peak = minimize(with_slope, start, jac=True, bounds=bounds, options={"maxfun": 60}).x
        corners = cost(peak + (steps[:, None] + steps).reshape(-1, size)).reshape(size, size)
        here, *beside = cost(np.vstack([peak, peak + steps]))
        hessian = (corners - np.add.outer(beside, beside) + here) / _STEP**2
        curvatures, axes = np.linalg.eigh(hessian)
        # It is never wider than the prior.
        covariance = axes / np.maximum(np.abs(curvatures), 1) @ axes.T
        return Mixture(np.ones(1), peak[None], np.linalg.cholesky(covariance)[None])

    def _ln_proposed(self) -> Array:
        """Of all the rounds' proposals together. Each round is weighed by each proposal once."""
        proposals = self.nodes.proposals
        rounds = np.split(self.nodes.points, len(proposals) + 1)
        for new in range(len(self._proposed), len(rounds)):
            self._proposed = [
                np.logaddexp(so_far, proposals[new - 1].ln_density(points))
                for so_far, points in zip(self._proposed, rounds, strict=False)
            ]
            terms = [_ln_prior(rounds[new]), *(p.ln_density(rounds[new]) for p in proposals[:new])]
            self._proposed.append(ln_sum_exp(np.array(terms), 0))
        return np.concatenate(self._proposed)

    def _monomials(self, misfits: Array) -> Array:
        padded = np.column_stack([misfits, np.ones(len(misfits))])
        return np.asarray(padded[:, self._pairs[0]] * padded[:, self._pairs[1]])


def _factored(table: Array) -> tuple[Array | None, Array]:
    """A basis for the nodes' polynomials, and the table in it. None if that would save nothing.

    They change smoothly from node to node, so along one dimension a dozen span them all.
    """
    if len(table) > _FEW_MONOMIALS:
        vectors, sizes, _ = np.linalg.svd(table[:-1], full_matrices=False)
        if (rank := np.sum(sizes > _RANK_TOLERANCE * sizes[0])) < len(sizes) / 4:
            basis = np.pad(vectors[:, :rank], (0, 1))
            basis[-1, -1] = 1
            return basis, basis.T @ table
    return None, np.ascontiguousarray(table)


def _ln_prior(points: Array) -> Array:
    return np.asarray(-0.5 * (points**2 + np.log(2 * np.pi)).sum(axis=1))
