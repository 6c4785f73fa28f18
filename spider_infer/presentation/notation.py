"""How names, units and numbers are written."""

from math import floor, log10
from typing import NamedTuple

from spider_infer.analysis.summary import Statistics

UNITS = {"solMass": "M☉", "solRad": "R☉", "solLum": "L☉", "solMass solRad2": "M☉ R☉²"}
_PLAIN_UNITS = {"g/cm3": "g/cm³"}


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


def rounded(low: float, middle: float, high: float) -> Estimate:
    minus, plus = middle - low, high - middle
    size = max(abs(middle), minus, plus) or 1.0
    exponent = 0 if 1e-3 <= size < 1e6 else floor(log10(size))
    smaller = min(minus, plus) or max(minus, plus) or size / 100
    decimals = max(1 - floor(log10(smaller)) + exponent, 0)
    median, below, above = (f"{x / 10.0**exponent:.{decimals}f}" for x in (middle, minus, plus))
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
    return rf"\mathrm{{{name}}}" if name else ""
