"""The functions of ΔP that observables are built from, each with its inverse. Seconds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array


class Curve(NamedTuple):
    """Both functions take their argument and P₀."""

    of_delta_period: Callable[[Array, float], Array]
    to_delta_period: Callable[[Array, float], Array]


def _stretch(delta_period: Array, period: float) -> Array:
    return 2 * delta_period / (3 * period)


def _unstretch(x: Array, period: float) -> Array:
    return 1.5 * period * x


def _torque_integral(delta_period: Array, period: float) -> Array:
    x = _stretch(delta_period, period)
    return delta_period * (1 + x + x * x / 3)


def _undo_torque_integral(u: Array, period: float) -> Array:
    # u = (P₀/2) ((1 + x)³ − 1)
    return _unstretch(np.expm1(np.log1p(2 * u / period) / 3), period)


def _signed_root(delta_period: Array, period: float) -> Array:
    root: Array = np.sign(delta_period) * np.sqrt(np.abs(delta_period))
    return root * (1 + _stretch(delta_period, period))


def _undo_signed_root(root: Array, period: float) -> Array:
    # Each pass gains a factor ΔP/P₀ in accuracy.
    delta_period = square = root * np.abs(root)
    for _ in range(6):
        delta_period = square / (1 + _stretch(delta_period, period)) ** 2
    return delta_period


#: ΔP itself.
IDENTITY = Curve(lambda delta_period, _: delta_period, lambda delta_period, _: delta_period)
#: x = Δr / a.
STRETCH = Curve(_stretch, _unstretch)
#: u = ∫ (r_S / a)² dΔP.
TORQUE_INTEGRAL = Curve(_torque_integral, _undo_torque_integral)
#: sgn(ΔP) √|ΔP| r_S / a.
SIGNED_ROOT = Curve(_signed_root, _undo_signed_root)

#: The curves that a user's observable may name.
NAMED = {"delta_P": IDENTITY, "x": STRETCH, "u": TORQUE_INTEGRAL, "root": SIGNED_ROOT}
