"""What θ predicts for one series. Many θ lie along the first axis of every array."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Floats


class Departure(NamedTuple):
    #: L: what each unit Gaussian adds to the fast coefficients. Shaped (θ, Gaussians, columns).
    loadings: Floats
    #: Series that give the same name have the same Gaussians. None if they are its own.
    shared: str | None = None


class Prediction(NamedTuple):
    fast: Array
    slow: Array
    departures: Sequence[Departure] = ()


class Terms(NamedTuple):
    """A prediction once its linear terms are fitted. The coefficients include the scale."""

    fast: Array
    #: What the departures add to the fast coefficients.
    departure: Array
    slow: Array
    #: η, the same for every series.
    perturbation: Array
    scale: Array
    #: The shared ξ, by their name.
    shared: Mapping[str, Array]


def joined(parts: Sequence[Terms]) -> Terms:
    """Of the θ of each part in turn."""
    fast, departure, slow, eta, scale = map(
        np.concatenate, zip(*(p[:-1] for p in parts), strict=True)
    )
    shared = {name: np.concatenate([p.shared[name] for p in parts]) for name in parts[0].shared}
    return Terms(fast, departure, slow, eta, scale, shared)
