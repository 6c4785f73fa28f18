"""What θ predicts for one series. Many θ lie along the first axis of every array."""

from collections.abc import Sequence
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


def joined(parts: Sequence[Terms]) -> Terms:
    """Of the θ of each part in turn."""
    return Terms(*map(np.concatenate, zip(*parts, strict=True)))
