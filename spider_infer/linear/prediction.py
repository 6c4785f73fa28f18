"""What θ predicts for one series. Many θ lie along the first axis of every array."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array


class Prediction(NamedTuple):
    fast: Array
    slow: Array


class Terms(NamedTuple):
    """A prediction once its linear terms are fitted."""

    fast: Array
    #: What the departures add to the fast coefficients.
    departure: Array
    slow: Array
    #: η, the same for every series.
    perturbation: Array


def slow_side_by_side(every: Sequence[Prediction | Terms], numbers: Iterable[int]) -> Array:
    """The slow coefficients of the series with these numbers, as a group's columns take them."""
    return np.concatenate([every[number].slow for number in numbers], axis=1)


def joined(parts: Sequence[Terms]) -> Terms:
    """Of the θ of each part in turn."""
    return Terms(*map(np.concatenate, zip(*parts, strict=True)))
