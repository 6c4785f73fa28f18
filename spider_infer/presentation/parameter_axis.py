"""How one parameter of a fit is laid along an axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import floor, log10

import numpy as np

from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import Summary
from spider_infer.arrays import Array
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation.notation import tex_unit
from spider_infer.presentation.tables import MAIN_PARAMETERS

Fit = tuple[Posterior, Summary]


@dataclass(frozen=True)
class ParameterAxis:
    name: str
    #: The fits in which it varies.
    fits: list[Fit]

    @cached_property
    def logarithmic(self) -> bool:
        """True for a positive parameter whose posterior spans decades."""
        name = self.name
        if not PARAMETERS[name].wide:
            return False
        least = min(min(p.samples[name].min(), p.prior[name].min()) for p, _ in self.fits)
        found = [summary.findings[name] for _, summary in self.fits]
        return bool(least > 0 and max(f.q95 for f in found) > 5 * min(f.q05 for f in found))

    @cached_property
    def exponent(self) -> int:
        """The power of ten that goes into the label, and not into each tick."""
        size = max(np.abs(bulk(posterior.samples[self.name])).max() for posterior, _ in self.fits)
        return 0 if self.logarithmic or 1e-2 <= size < 1e5 else floor(log10(size))

    def scaled(self, values: Array) -> Array:
        return np.log10(values) if self.logarithmic else values / 10.0**self.exponent

    def samples(self, posterior: Posterior) -> Array:
        return self.scaled(posterior.samples[self.name])

    @cached_property
    def truth(self) -> float | None:
        """None unless all fits were made from the same."""
        truth, *others = {(summary.truth or {}).get(self.name) for _, summary in self.fits}
        if others or truth is None or (self.logarithmic and truth <= 0):
            return None
        return float(self.scaled(np.array(truth)))

    @cached_property
    def range(self) -> tuple[float, float]:
        ends = [bulk(self.samples(posterior), self.truth) for posterior, _ in self.fits]
        return min(low for low, _ in ends), max(high for _, high in ends)

    @property
    def letters(self) -> int:
        """About how long a tick's number is."""
        decimals = max(-floor(log10(np.ptp(self.range) / 4)), 0)
        return max(len(f"{end:.{decimals}f}") for end in self.range)

    @property
    def label(self) -> str:
        symbol, exponent = PARAMETERS[self.name].tex, self.exponent
        if self.logarithmic:
            symbol = rf"\log_{{10}}({symbol})"
        unit = tex_unit(PARAMETERS[self.name].unit)
        unit = r"\,".join(filter(None, [f"10^{{{exponent}}}" if exponent else "", unit]))
        return f"${symbol}$" + (f" (${unit}$)" if unit else "")


def parameter_axes(fits: list[Fit], names: Sequence[str] | None) -> list[ParameterAxis]:
    """By default the star's size and mass, or if those are all fixed, whatever is not."""
    varying = {name for posterior, _ in fits for name in posterior.names}
    names = names or [name for name in MAIN_PARAMETERS if name in varying] or sampled(fits)
    return [ParameterAxis(name, [fit for fit in fits if name in fit[0].names]) for name in names]


def sampled(fits: list[Fit]) -> list[str]:
    """m_c, R_c, a, and whatever else is free. A prior on a derived quantity is a measurement."""
    free = (
        name for _, summary in fits for name in summary.priors if PARAMETERS[name].place is not None
    )
    shown = {"m_c", "R_c", "a", *free}
    return list(dict.fromkeys(n for posterior, _ in fits for n in posterior.names if n in shown))


def bulk(samples: Array, truth: float | None = None) -> tuple[float, float]:
    """A range that shows nearly all of the samples, and the truth if it is near."""
    low, high = np.quantile(samples, [0.001, 0.997])
    if truth is not None and 2 * low - high < truth < 2 * high - low:
        low, high = min(low, truth), max(high, truth)
    margin = max(0.04 * (high - low), 1e-11 * abs(high)) or 1.0
    return low - margin, high + margin
