"""An approximation to the target that can be drawn from: one chart, and perhaps local patches."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling.chart import Chart
from spider_infer.sampling.density import Density, Target
from spider_infer.sampling.mixture import Mixture
from spider_infer.sampling.patches import Patch, fit_patches

#: The share of proposals drawn from the base prior, so that no region is ever out of reach.
_PRIOR_SHARE = 0.03
#: Of the rest, the share of the patches, if there are any.
_PATCH_SHARE, _WIDE_SHARE = 0.75, 0.12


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
        return replace(whole, patches=fit_patches(density, x, weights, random))

    def widened(self, density: Density, prior: Array, random: RandomState) -> "Proposal":
        """With a patch over these draws from the constrained prior, for any plateau of the data."""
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


def _mixed(ln_main: Array, ln_other: Array, share: float) -> Array:
    return np.asarray(np.logaddexp(np.log1p(-share) + ln_main, np.log(share) + ln_other))
