"""Which priors, edges and fixed values hold each quantity in place, by the draws' ranks."""

from functools import cached_property

import numpy as np

from spider_infer.analysis.draws import Draws
from spider_infer.analysis.edges import Edge, reached_edges
from spider_infer.arrays import Array, Mask, Values
from spider_infer.model.priors import Prior
from spider_infer.physics.parameters import (
    ECLIPSE,
    FRACTION,
    FREE_ZERO,
    K_LIGHT,
    PARAMETERS,
    family,
)

#: Astronomers differ on the priors of these, and on that of any blend.
_ASSUMED = ("m_p", "T_eff", "A_V", FREE_ZERO)
#: A fixed parameter has no draws to show what follows it. These follow T_eff, and m_p.
_OF_HEATING = ("L_irr", "heating_efficiency")
_WITH_TEMPERATURE = ("T_irr", "distance", "T_day", "T_night", *_OF_HEATING)
_WITH_MASS = ("m_c", "R_c", "a", "v_sin_i", "distance", *_OF_HEATING)
#: m_p sets the tilt if the companion's speed is known, and else it sets that speed.
_WITH_TILT, _WITH_SPEED = ("cos_i", "fill", "T_irr", "density", ECLIPSE), ("K_c", "mass_ratio")
#: Each falls as the other rises, so they are one finding.
TWINS = {"inclination": "cos_i", "parallax": "distance"}
#: The data overrule a prior if they leave under this share of its width.
_PINNED = 0.2
#: A quantity rests on an assumption if their ranks correlate this well: a shift of 2σ in that then
#: moves it by nearly its error. It also does if it is off by its error in a tail of this share.
_CORRELATION, _TAIL, _ONE_ERROR = 0.4, 0.1, 0.33
#: The median rank of its own tail is 0.45.
_SAME_TAIL = 0.4
#: A quantity follows some others if they explain this share of its variance.
_EXPLAINED = 0.75
_LEVELS = (np.arange(200) + 0.5) / 200


class Dependence:
    def __init__(self, posterior: Draws, drawn: Values) -> None:
        """`drawn` are `Draws.draws`, with whatever else is to be judged."""
        self._posterior, self._space = posterior, posterior.space
        self._ranks = {name: _ranks(np.asarray(v)) for name, v in drawn.items() if np.ndim(v)}
        self._edges = reached_edges(self._space, drawn)

    def follows(self, name: str, others: list[str]) -> bool:
        """Whether it is all but a function of those."""
        if not others:
            return False
        own, columns = self._ranks[name], np.column_stack([self._ranks[n] for n in others])
        left = own - columns @ np.linalg.lstsq(columns, own)[0]
        return bool(left.var() < (1 - _EXPLAINED) * own.var())

    def reached_sides(self, name: str) -> dict[int, bool]:
        """Each with whether its edge is only assumed."""
        name = "T_irr" if name in _OF_HEATING else name
        return {
            edge.side if edge.name == name else 1 - edge.side: edge.is_assumed
            for edge in self._edges
            if name in (edge.name, TWINS.get(edge.name))
        }

    def rests_on(self, name: str) -> list[str]:
        own = self._ranks[name]
        held = [base for base, moved in self._fixed.items() if name in moved]
        for base, ranks in self._assumptions:
            tails = (own[ranks < _TAIL - 0.5], own[ranks > 0.5 - _TAIL])
            is_moved = any(_is_mostly_beyond(tail, _ONE_ERROR) for tail in tails)
            if is_moved or abs(own @ ranks) > _CORRELATION * (own @ own):
                held.append(base)
        # An edge that only a tail reaches holds just what has that same tail.
        for base, rows in self._tails_at_edges:
            held += [base] if _is_mostly_beyond(own[rows], _SAME_TAIL) else []
        return list(dict.fromkeys(held))

    @cached_property
    def _fixed(self) -> dict[str, tuple[str, ...]]:
        """The assumptions that are fixed, each with what follows it."""
        has_lines = K_LIGHT in map(family, self._posterior.names)
        has_speed = has_lines or self._space.priors.measurements.keys() & _WITH_SPEED
        with_mass = _WITH_MASS + (_WITH_TILT if has_speed else _WITH_SPEED)
        following = {"m_p": with_mass, "T_eff": _WITH_TEMPERATURE}
        return {base: names for base, names in following.items() if base in self._space.constants}

    @cached_property
    def _assumed_edges(self) -> list[Edge]:
        return [e for e in self._edges if e.is_assumed and not PARAMETERS[e.name].nuisance]

    @cached_property
    def _tails_at_edges(self) -> list[tuple[str, Mask]]:
        return [(edge.name, _ranks(edge.depth) < _TAIL - 0.5) for edge in self._assumed_edges]

    @cached_property
    def _assumptions(self) -> list[tuple[str, Array]]:
        """Those that the data have not overruled, each with its ranks."""
        loose = []
        for name, prior in self._space.free.items():
            is_open = self._posterior.unanchored.leaves_open(name)
            doubts = name in _ASSUMED or family(name) == FRACTION, is_open
            # A parallax can pin a distance that the light leaves open, but nothing pins T_eff so.
            if all(doubts) or (any(doubts) and not self._is_pinned(name, prior)):
                loose.append((name, self._ranks[name]))
        return loose + [(e.name, _ranks(e.depth)) for e in self._assumed_edges if e.holds_the_bulk]

    def _is_pinned(self, name: str, prior: Prior) -> bool:
        is_narrow = self._posterior.samples[name].std() < _PINNED * prior.quantile(_LEVELS).std()
        is_cut = any(self.reached_sides(name).values())
        return bool(is_narrow) and not is_cut


def _is_mostly_beyond(ranks: Array, rank: float) -> bool:
    return bool(
        2 * max(np.count_nonzero(ranks > rank), np.count_nonzero(ranks < -rank)) > len(ranks)
    )


def _ranks(values: Array) -> Array:
    """From −½ to ½."""
    ranks = np.empty(len(values))
    ranks[np.argsort(values)] = (np.arange(len(values)) + 0.5) / len(values) - 0.5
    return ranks
