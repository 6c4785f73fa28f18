"""A fit that stands by itself: all that its figures, predictions and residuals read.

Of its problem it needs the rows, the timing and the columns. Its curves ask neither the star's
model nor the priors, so a later change to those leaves them as they were.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spider_infer.analysis.draws import SUBSET, Draws, spread
from spider_infer.arrays import Array, Real, Values, take
from spider_infer.linear.noise import Noise
from spider_infer.linear.prediction import Terms
from spider_infer.model.series import Series
from spider_infer.version import STAR_MODEL


class FittedCurves(NamedTuple):
    """As coefficients of the design's columns."""

    #: For each series, a draw of its terms at each of `Draws.draws(draw_count)`.
    drawn: Sequence[Terms]
    #: For each series, the posterior mean. The fast terms include the departures.
    mean_fast: Sequence[Array]
    mean_slow: Sequence[Array]
    mean_perturbations: Sequence[Array]
    #: For each group of series, the noise that the fit found likeliest.
    noises: Sequence[Noise]
    #: The Gaussians of those departures that every band shares, at the same draws.
    gaussians: Mapping[str, Array]
    #: The parameters of these draws, if they are not those of `Draws.draws`.
    stars: Values | None = None

    @property
    def draw_count(self) -> int:
        return len(self.drawn[0].slow)


def means_of(terms: Sequence[Terms]) -> tuple[list[Array], list[Array], list[Array]]:
    """Those of `FittedCurves`."""
    return (
        [(own.fast + own.departure).mean(axis=0) for own in terms],
        [own.slow.mean(axis=0) for own in terms],
        [(own.slow.T @ own.perturbation).ravel() / len(own.slow) for own in terms],
    )


@dataclass(frozen=True)
class Posterior(Draws):
    #: It is called once, when the curves are first needed.
    find_curves: Callable[[], FittedCurves]
    #: Some draws of the fit with the signal, if that is undecided and the star is the null's.
    with_signal: "Posterior | None" = None
    star_model: int = STAR_MODEL
    #: What a reader must know of the curves, if they are not those that were fitted.
    caveat: str = ""

    @property
    def of_signal(self) -> "Posterior":
        """The one to ask about the signal."""
        return self.with_signal or self

    @cached_property
    def curves(self) -> FittedCurves:
        return self.find_curves()

    def terms(self, count: int = SUBSET) -> list[Terms]:
        """For each series, up to `count` draws of its terms."""
        chosen = spread(self.curves.draw_count, count)
        eta = self.curves.drawn[0].perturbation[chosen]
        return [Terms(f[chosen], d[chosen], s[chosen], eta) for f, d, s, _ in self.curves.drawn]

    def stars(self, count: int = SUBSET) -> dict[str, Real]:
        """The parameters that go with `terms`."""
        kept = self.curves.draw_count
        return take(self.curves.stars or self.draws(kept), spread(kept, count))

    def with_quoted(self) -> "Posterior":
        """With the figures of `Draws.quoted` among its parameters."""
        found = self.quoted(self.samples)
        chain = np.dstack([self.chain, *(v.reshape(self.chain.shape[:2]) for v in found.values())])
        prior = {**self.prior, **self.quoted(self.prior)}
        return replace(self, names=[*self.names, *found], chain=chain, prior=prior)

    def shows_signal(self, series: Series, *, detected: bool) -> bool:
        """Whether to draw a series' signal. The verdict is only on the one that was tested."""
        tested = series.observable in self.problem.tested_signals
        return series.has_signal and (not tested or (detected and not self.is_null))
