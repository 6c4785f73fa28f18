"""A first look at velocities: one sine, and a γ for each group of rows."""

from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Indices
from spider_infer.model.least_squares import orbital_harmonics


class Sine(NamedTuple):
    """v = γ − amplitude · cos 2π (φ + offset)."""

    amplitude: float
    offset: float
    #: In km/s, in the direction that is worst known. It allows for any scatter beyond the errors.
    error: float
    chi2: float
    freedom: int


def fit_sine(phase: Array, value: Array, error: Array, group: Indices, harmonics: int = 1) -> Sine:
    """Errors of zero are unknown. Any higher harmonics are fitted, and left out."""
    weights = 1 / error if error.all() else np.ones_like(error)
    offsets = group[:, None] == np.unique(group)
    design = np.hstack([orbital_harmonics(phase, harmonics), offsets]) * weights[:, None]
    # The faint prior leaves a huge error, and not none, where the phases cannot tell.
    covariance = np.linalg.inv(
        design.T @ design + 1e-12 * weights.max() ** 2 * np.eye(len(design.T))
    )
    fitted = covariance @ (design.T @ (value * weights))
    chi2 = float(np.sum((value * weights - design @ fitted) ** 2))
    freedom = len(design) - len(fitted)
    variance = np.linalg.eigvalsh(covariance[:2, :2])[-1] * max(chi2 / max(freedom, 1), error.all())
    turn = -fitted[0] + 1j * fitted[1]
    return Sine(abs(turn), float(np.angle(turn)) / (2 * np.pi), variance**0.5, chi2, freedom)
