"""Products of powers of the parameters, with enough algebra to write formulae as printed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from spider_infer.arrays import Array, Values


@dataclass(frozen=True)
class PowerLaw:
    """coefficient × Π parameter^exponent."""

    coefficient: float
    exponents: Mapping[str, float] = field(default_factory=dict)

    def __call__(self, values: Values) -> Array:
        product = np.asarray(self.coefficient)
        for name, exponent in self.exponents.items():
            product = product * np.asarray(values[name]) ** exponent
        return np.asarray(product)

    def __mul__(self, other: "PowerLaw | float") -> "PowerLaw":
        if not isinstance(other, PowerLaw):
            return PowerLaw(self.coefficient * other, self.exponents)
        summed = {
            name: self.exponents.get(name, 0.0) + other.exponents.get(name, 0.0)
            for name in {**self.exponents, **other.exponents}
        }
        exponents = {name: exponent for name, exponent in summed.items() if exponent}
        return PowerLaw(self.coefficient * other.coefficient, exponents)

    __rmul__ = __mul__

    def __pow__(self, power: float) -> "PowerLaw":
        exponents = {name: exponent * power for name, exponent in self.exponents.items()}
        return PowerLaw(self.coefficient**power, exponents)

    def __truediv__(self, other: "PowerLaw | float") -> "PowerLaw":
        return self * other**-1
