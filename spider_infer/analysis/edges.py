"""The edges that a posterior reaches: those of the priors, the hard limits and nature's own."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Values
from spider_infer.model.priors import LOBE, LogUniform
from spider_infer.model.space import Space
from spider_infer.physics.parameters import PARAMETERS

LOWER, UPPER = 0, 1
#: A posterior reaches an edge if this share of it lies within this many of its errors. A Gaussian
#: does if it peaks within 2.5σ.
_NEAR_SHARE, NEAR = 0.025, 0.5
#: A flat posterior has 14% that near.
_BULK_SHARE = 0.1
#: The name of a hard limit says what it bounds. That of an eclipse bounds no one parameter.
_BOUND = re.compile(r"(\w+)(?: / m_p)? ([≥≤])")


class Edge(NamedTuple):
    name: str
    side: int
    #: Of each draw, from the edge.
    depth: Array
    #: False if no star can lie beyond it.
    is_assumed: bool
    #: The name of the hard limit, if it is one.
    limit: str | None = None

    @property
    def near_share(self) -> float:
        return float(np.mean(self.depth < NEAR * self.depth.std()))

    @property
    def holds_the_bulk(self) -> bool:
        """Whether moving it would move the posterior, and not only lengthen a tail."""
        return self.near_share > _BULK_SHARE


def reached_edges(space: Space, draws: Values) -> list[Edge]:
    return [edge for edge in _edges(space, draws) if edge.near_share > _NEAR_SHARE]


def _edges(space: Space, draws: Values) -> Iterator[Edge]:
    for name, prior in {**space.priors.measurements, **space.free}.items():
        scale = np.log if isinstance(prior, LogUniform) else np.asarray
        for side, end in enumerate((prior.low, prior.high)):
            is_natural = end in PARAMETERS[name].domain[:2] or (name == "fill" and end >= 1)
            if np.isfinite(end):
                yield Edge(name, side, np.abs(scale(draws[name]) - scale(end)), not is_natural)
    for limit, excess in space.limits(draws).items():
        if bound := _BOUND.search(limit):
            # In the quantity itself, since a logarithm's far tail would widen its error.
            depth = np.abs(np.expm1(excess if bound[2] == "≤" else -excess))
            yield Edge(bound[1], "≥≤".index(bound[2]), depth, limit != LOBE, limit)
