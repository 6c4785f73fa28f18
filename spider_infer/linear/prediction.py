"""What θ predicts for one series. Many θ lie along the first axis of every array."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from spider_infer.arrays import Array, Floats, Real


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
    scale: Real = 1.0
    #: The shared ξ, by their name.
    shared: Mapping[str, Array] = {}
