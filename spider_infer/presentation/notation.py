"""How names, units and numbers are written."""

import re
from math import floor, log10
from typing import NamedTuple

from spider_infer.analysis.summary import Finding, Statistics
from spider_infer.analysis.wording import limits_of

UNITS = {"solMass": "M☉", "solRad": "R☉", "solLum": "L☉", "solMass solRad2": "M☉ R☉²"}
_PLAIN_UNITS = {"g/cm3": "g/cm³"}
_NORMAL = re.compile(r"normal from (\S+) to (\S+), with mean (\S+) and sigma (\S+)")


class Estimate(NamedTuple):
    """A median and its 68% interval, rounded to two digits of the smaller error."""

    median: str
    minus: str
    plus: str
    #: A power of ten that multiplies all three.
    exponent: int

    def text(self) -> str:
        core = f"{self.median} +{self.plus} −{self.minus}"
        return f"({core})e{self.exponent}" if self.exponent else core

    def tex(self) -> str:
        core = f"{self.median}^{{+{self.plus}}}_{{-{self.minus}}}"
        return rf"{core}\times10^{{{self.exponent}}}" if self.exponent else core


def estimate(found: Statistics) -> Estimate:
    return rounded(found.q16, found.median, found.q84)


def quoted(found: Finding) -> str:
    """Its limits if it has any, and else its interval."""
    if limits := limits_of(found):
        return ", ".join(f"{sign} {number(end)}" for sign, end in limits)
    return estimate(found).text() if found.q84 > found.q16 else f"{found.median:.5g} (fixed)"


def tex_quoted(found: Finding) -> str:
    if limits := limits_of(found):
        return r",\ ".join(f"{sign}{tex_number(end)}" for sign, end in limits)
    return estimate(found).tex() if found.q84 > found.q16 else tex_number(found.median, 4)


def number(value: float, digits: int = 6) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def tex_number(value: float, digits: int = 6) -> str:
    mantissa, _, exponent = number(value, digits).partition("e")
    return rf"{mantissa}\times10^{{{exponent}}}".removeprefix(r"1\times") if exponent else mantissa


def normal_prior(stored: str) -> tuple[float, float, list[tuple[str, float]]] | None:
    """From its text in `Summary.priors`: the mean, σ, and the bounds that cut into it."""
    if not (normal := _NORMAL.search(stored)):
        return None
    low, high, mean, sigma = map(float, normal.groups())
    return (
        mean,
        sigma,
        [(s, end) for s, end in ((">", low), ("<", high)) if abs(end - mean) < 4 * sigma],
    )


def prior_in_words(stored: str) -> str:
    if not (normal := normal_prior(stored)):
        return stored.replace("loguniform", "log-uniform")
    mean, sigma, cuts = normal
    bounds = "".join(f", {sign} {end:g}" for sign, end in cuts)
    return f"{stored.partition('normal')[0]}normal, {mean:g} ± {sigma:.4g}{bounds}"


def rounded(low: float, middle: float, high: float) -> Estimate:
    minus, plus = middle - low, high - middle
    size = max(abs(middle), minus, plus) or 1.0
    exponent = 0 if 1e-3 <= size < 1e6 else floor(log10(size))
    smaller = min(minus, plus) or max(minus, plus) or size / 100
    decimals = max(1 - floor(log10(smaller)) + exponent, 0)
    median, below, above = (f"{x / 10.0**exponent:z.{decimals}f}" for x in (middle, minus, plus))
    return Estimate(median, below, above, exponent)


def symmetric(value: float, error: float) -> Estimate:
    return rounded(value - error, value, value + error)


def unit(name: str) -> str:
    return (UNITS | _PLAIN_UNITS).get(name, name)


def with_unit(label: str, name: str) -> str:
    return f"{label} ({unit(name)})" if name else label


def tex_unit(name: str) -> str:
    if name in UNITS:
        return UNITS[name].replace("☉", r"_\odot").replace("²", "^2")
    return rf"\mathrm{{{unit(name).replace('³', '^3')}}}" if name else ""
