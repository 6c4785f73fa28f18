"""An approximation to the target that can be drawn from: one chart, and perhaps local patches.

One chart cannot flatten a target that has several modes, has a ridge that bends, or lies in a
corner of the prior. That is cut into a few clusters. Each gets its own chart, and each coordinate
is then warped to look Gaussian, which turns a hard edge into an ordinary tail.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import RandomState
from scipy.special import ndtr

from spider_infer.arrays import Array
from spider_infer.sampling.chart import Chart
from spider_infer.sampling.density import Density, Target
from spider_infer.sampling.mixture import Mixture
from spider_infer.sampling.weights import effective_count, normalised

#: The share of proposals drawn from the base prior, so that no region is ever out of reach.
_PRIOR_SHARE = 0.03
#: Of the rest, the share of the patches, if there are any.
_PATCH_SHARE, _WIDE_SHARE = 0.8, 0.12
_CLUSTERS, _COMPONENTS = 5, 3
#: Effective points that a patch needs, for each dimension.
_SUPPORT = 12
#: The knots of a warp, in σ. Past them it runs on straight.
_SCORES = np.linspace(-2.4, 2.4, 9)


@dataclass(frozen=True)
class Patch:
    share: float
    chart: Chart
    #: The values that go to `_SCORES`, for each coordinate of the chart.
    knots: Array
    mixture: Mixture

    @classmethod
    def fit(cls, density: Density, x: Array, weights: Array, random: RandomState) -> "Patch":
        share, kept = float(weights.sum()), weights > 1e-4 * weights.max()
        x, weights = x[kept], weights[kept] / weights[kept].sum()
        chart = Chart.fit(density, x, weights)
        z = chart.flatten(density, x)
        knots = np.quantile(z, ndtr(_SCORES), axis=0, weights=weights, method="inverted_cdf").T
        # Copies of one point must not make a step of zero.
        least = 1e-3 * np.ptp(knots, axis=1) + 1e-14 * np.abs(knots).max(axis=1) + 1e-100
        knots += least[:, None] * _SCORES
        mixture = Mixture.fit(_warp(knots, z)[0], weights, _COMPONENTS, 8, random)
        return cls(share, chart, knots, mixture)

    def draw(self, density: Density, random: RandomState, count: int) -> Array:
        scores = self.mixture.draw(random, count).T
        z = [_line(s, _SCORES, knots)[0] for s, knots in zip(scores, self.knots, strict=True)]
        return self.chart.restore(density, np.transpose(z))

    def ln_density(self, density: Density, x: Array) -> Array:
        """Times its share."""
        scores, ln_slope = _warp(self.knots, self.chart.flatten(density, x))
        ln_density = np.log(self.share) + self.mixture.ln_density(scores) + ln_slope
        return np.asarray(np.fmax(ln_density, -np.inf))


@dataclass(frozen=True)
class Proposal:
    chart: Chart
    mixture: Mixture
    patches: list[Patch] = field(default_factory=list)

    @classmethod
    def fit(
        cls, density: Density, x: Array, weights: Array, size: tuple[int, int], random: RandomState
    ) -> "Proposal":
        """`size` is the number of components, and of passes to fit them."""
        x, weights = x[weights > 0], weights[weights > 0]
        chart = Chart.fit(density, x, weights)
        return cls(chart, Mixture.fit(chart.flatten(density, x), weights, *size, random))

    @classmethod
    def patched(cls, density: Density, x: Array, weights: Array, random: RandomState) -> "Proposal":
        """Dearer to fit and to evaluate, but good for far more targets."""
        x, weights = x[weights > 0], weights[weights > 0]
        whole = cls.fit(density, x, weights, (6, 8), random)
        return replace(whole, patches=_fit_patches(density, x, weights, random))

    def widened(self, density: Density, prior: Array, random: RandomState) -> "Proposal":
        """With a patch over these draws from the constrained prior, for any plateau of the data."""
        if not self.patches:
            return self
        wide = Patch.fit(density, prior, np.full(len(prior), _WIDE_SHARE / len(prior)), random)
        others = [replace(patch, share=patch.share * (1 - _WIDE_SHARE)) for patch in self.patches]
        return replace(self, patches=[*others, wide])


@dataclass(frozen=True)
class FlatTarget:
    """A target and its proposal, both as densities over the chart."""

    target: Target
    proposal: Proposal

    def flatten(self, x: Array) -> Array:
        return self.proposal.chart.flatten(self.target.density, x)

    def restore(self, z: Array) -> Array:
        return self.proposal.chart.restore(self.target.density, z)

    def ln_density(self, z: Array) -> Array:
        return self.target.ln_density(self.restore(z))[0]

    def draw(self, random: RandomState, count: int) -> Array:
        z = self.proposal.mixture.draw(random, count)
        if patches := self.proposal.patches:
            edges = _PATCH_SHARE * np.cumsum([patch.share for patch in patches])
            chosen = np.searchsorted(edges, random.random(count))
            for k, patch in enumerate(patches):
                rows = np.flatnonzero(chosen == k)
                z[rows] = self.flatten(patch.draw(self.target.density, random, len(rows)))
        from_prior = np.flatnonzero(random.random(count) < _PRIOR_SHARE)
        z[from_prior] = self.flatten(self.target.density.draw(random, len(from_prior)))
        return z

    def ln_weights(self, z: Array, known: Array | None = None) -> tuple[Array, Array]:
        """ln(target / proposal), and ln target. That may be `known` at the first few points."""
        x, patches = self.restore(z), self.proposal.patches
        ln_target, ln_base = self.target.ln_density(x if known is None else x[len(known) :])
        if known is not None:
            ln_target = np.concatenate([known, ln_target])
            ln_base = np.concatenate([self.target.ln_base(x[: len(known)]), ln_base])
        with np.errstate(all="ignore"):
            ln_fitted = self.proposal.mixture.ln_density(z)
            if patches:
                local = np.logaddexp.reduce([p.ln_density(self.target.density, x) for p in patches])
                ln_fitted = _mixed(ln_fitted, local, _PATCH_SHARE)
            return np.fmax(ln_target - _mixed(ln_fitted, ln_base, _PRIOR_SHARE), -np.inf), ln_target


def _fit_patches(density: Density, x: Array, weights: Array, random: RandomState) -> list[Patch]:
    """Their shares sum to 1. There are none if the points are too few."""
    clusters = Mixture.fit(x, weights, _CLUSTERS, 20, random)
    owned, patches = clusters.ownership(x.T), []
    for _ in range(2):
        parts = [part for part in owned * weights if part.sum() > 1e-6]
        enough = [p for p in parts if effective_count(p / p.sum()) > _SUPPORT * x.shape[1]]
        total = sum(part.sum() for part in enough)
        patches = [Patch.fit(density, x, part / total, random) for part in enough]
        if len(patches) < 2:
            break
        with np.errstate(all="ignore"):
            heights = np.array([patch.ln_density(density, x) for patch in patches])
        owned = normalised(np.maximum(heights.T, -1e300)).T
    return patches


def _warp(knots: Array, z: Array) -> tuple[Array, Array]:
    lines = (_line(column, own, _SCORES) for column, own in zip(z.T, knots, strict=True))
    scores, slopes = zip(*lines, strict=True)
    return np.transpose(scores), np.log(slopes).sum(axis=0)


def _line(at: Array, knots: Array, values: Array) -> tuple[Array, Array]:
    """A broken line and its slope."""
    piece = np.searchsorted(knots[1:-1], at)
    slope = (np.diff(values) / np.diff(knots))[piece]
    return values[piece] + slope * (at - knots[piece]), slope


def _mixed(ln_main: Array, ln_other: Array, share: float) -> Array:
    return np.asarray(np.logaddexp(np.log1p(-share) + ln_main, np.log(share) + ln_other))
