"""Integrate a series' likelihood over its noise parameters, by adaptive importance sampling.

At each node, a choice of the noise parameters, ln L is an exact quadratic in the misfit of
`Compressed`. The data are visited once a node; after that the integral is a sum over nodes, whose
cost does not depend on the number of points. Nodes are added in rounds wherever they are needed,
and each is weighted against all the rounds' proposals together (Cornuet et al. 2012).
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import RandomState
from scipy.special import ndtr

from spider_infer.arrays import Array
from spider_infer.inference.compression import compress
from spider_infer.inference.mixture import Mixture
from spider_infer.inference.noise import Noise
from spider_infer.inference.priors import POSITIVE, Prior, make_prior
from spider_infer.inference.series import Series
from spider_infer.inference.weights import effective_count, largest_power, ln_sum_exp, normalised
from spider_infer.physics.timing import Orbit

_ROUND = 128
_GUIDING_NODES = 16
#: Data points visited between chances to write a checkpoint.
_POINTS_PER_STEP = 2_000_000
#: Misfits summed at a time, so that the table of exponentials stays in the processor's cache.
_BLOCK_CELLS = 32_768


@dataclass
class Nodes:
    """The prior is a unit Gaussian in these coordinates, and was the first round's proposal."""

    points: Array
    #: For each node visited so far, ln L as a polynomial in the misfit.
    polynomials: Array
    proposals: list[Mixture] = field(default_factory=list)


class NoiseIntegral:
    def __init__(self, series: Series, orbit: Orbit) -> None:
        self.series = series
        self.priors = {
            name: make_prior(setting, POSITIVE, f"{series.label}: {name}")
            for name, setting in series.noise_priors.items()
        }
        self._free = {n: prior for n, prior in self.priors.items() if isinstance(prior, Prior)}
        # Any weighting gives a valid basis; one near the truth keeps the quadratics well scaled.
        jitter = self.priors["jitter"]
        typical = float(jitter.quantile(0.5)) if isinstance(jitter, Prior) else jitter
        self.compressed = c = compress(series, orbit, Noise(typical))
        whitened = np.column_stack([c.nuisance, c.basis, c.remainder])
        self._columns = whitened * np.hypot(series.error, typical)[:, None]
        self._pairs = np.triu_indices(len(c.target) + 1)
        self.use(Nodes(np.empty((0, len(self._free))), np.empty((0, len(self._pairs[0])))))

    def use(self, nodes: Nodes) -> None:
        self.nodes = nodes
        if self.is_ready:
            ln_prior = -0.5 * (nodes.points**2 + np.log(2 * np.pi)).sum(axis=1)
            ln_proposals = [ln_prior, *(p.ln_density(nodes.points) for p in nodes.proposals)]
            per_round = _ROUND if self._free else 1
            self._ln_shares = ln_prior - ln_sum_exp(np.array(ln_proposals), 0) - np.log(per_round)
            self._table = np.array(nodes.polynomials.T, order="C")
            self._table[-1] += self._ln_shares

    @property
    def is_ready(self) -> bool:
        return 0 < len(self.nodes.points) == len(self.nodes.polynomials)

    @property
    def is_exact(self) -> bool:
        return not self._free

    def visit(self, random: RandomState) -> None:
        """Do a bounded part of the work that waiting nodes need."""
        nodes = self.nodes
        if not len(nodes.points):
            nodes.points = random.standard_normal((_ROUND if self._free else 1, len(self._free)))
        waiting = nodes.points[len(nodes.polynomials) :]
        parameters = self.parameters(waiting[: max(1, _POINTS_PER_STEP // len(self._columns))])
        noises = [Noise(*row) for row in zip(*parameters.values(), strict=True)]
        nodes.polynomials = np.vstack([nodes.polynomials, self._polynomials(noises)])
        self.use(nodes)

    def add_round(self, misfits: Array, random: RandomState) -> None:
        """Place more nodes where the noise parameters lie, given these misfits."""
        ln_likelihoods = self._monomials(misfits) @ self.nodes.polynomials.T
        ln_likelihoods -= ln_likelihoods.max(axis=1, keepdims=True)

        def weights(power: float) -> Array:
            return np.asarray(normalised(power * ln_likelihoods + self._ln_shares).mean(axis=0))

        power = largest_power(lambda p: bool(effective_count(weights(p)) >= _GUIDING_NODES), 1.0)
        proposal = Mixture.fit(self.nodes.points, weights(power), 3, 10, random)
        self.nodes.proposals.append(proposal)
        self.nodes.points = np.vstack([self.nodes.points, proposal.draw(random, _ROUND)])

    def parameters(self, points: Array) -> dict[str, Array]:
        columns = dict(zip(self._free, ndtr(np.clip(points, -8, 8)).T, strict=True))
        return {
            name: p.quantile(columns[name]) if isinstance(p, Prior) else np.full(len(points), p)
            for name, p in self.priors.items()
        }

    def ln_likelihood(self, misfits: Array, *, rough: bool = False) -> Array:
        """A rough value sums one round's worth of nodes, taken evenly from all the rounds."""
        monomials, result = self._monomials(misfits), np.empty(len(misfits))
        stride = len(self.nodes.proposals) + 1 if rough else 1
        table = np.ascontiguousarray(self._table[:, ::stride])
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
        return normalised(self._monomials(misfits) @ self._table)

    def effective_nodes(self, misfits: Array) -> float:
        return float(np.median(effective_count(self.weights(misfits))))

    def _polynomials(self, noises: list[Noise]) -> Array:
        """ln L with the nuisance terms integrated out, up to a constant common to all nodes."""
        series, width = self.series, self._columns.shape[1]
        grams, ln_determinants = np.empty((len(noises), width, width)), np.empty(len(noises))
        for n, noise in enumerate(noises):
            whitened, ln_determinants[n] = noise.whiten(series.mjd, series.error, self._columns)
            grams[n] = whitened.T @ whitened
        k = self.compressed.nuisance.shape[1]
        nuisance, overlap = grams[:, :k, :k], grams[:, :k, k:]
        forms = grams[:, k:, k:] - overlap.mT @ np.linalg.solve(nuisance, overlap)
        forms[:, -1, -1] += ln_determinants + np.linalg.slogdet(nuisance)[1]
        rows, columns = self._pairs
        return np.asarray(forms[:, rows, columns] * np.where(rows == columns, -0.5, -1.0))

    def _monomials(self, misfits: Array) -> Array:
        padded = np.column_stack([misfits, np.ones(len(misfits))])
        return np.asarray(padded[:, self._pairs[0]] * padded[:, self._pairs[1]])
