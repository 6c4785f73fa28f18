"""What the data did for each quantity. Each label is a claim about a refit.

measured             Under other priors on what is `_ASSUMED`, it moves by less than its error.
bounded by the data  It runs into an edge, or only a signal's absence holds it. It has a limit.
partly measured      The data narrowed it, but other priors would move it.
given                It follows what the user supplied.
set by the prior     Without the data it would come out the same.
unreliable           The model was rejected, or the chain has not converged.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from spider_infer.analysis.combinations import determined_by
from spider_infer.analysis.draws import Draws, spread
from spider_infer.analysis.edges import LOWER, UPPER, Edge, reached_edges
from spider_infer.analysis.information import MEASURED_BITS, PARTLY_BITS, information_bits
from spider_infer.analysis.modes import split_by
from spider_infer.analysis.summary import (
    BOUNDED,
    DETECTED,
    FROM_PRIOR,
    GIVEN,
    MEASURED,
    PARTLY_MEASURED,
    UNRELIABLE,
    Finding,
    Summary,
    statistics,
)
from spider_infer.arrays import Array, Mask, count_of, quantiles, take
from spider_infer.model.components.eclipse import ECLIPSE_LIMITS
from spider_infer.model.priors import Normal, Prior
from spider_infer.model.space import Space
from spider_infer.physics.parameters import (
    ECLIPSE,
    FRACTION,
    FREE_ZERO,
    K_LIGHT,
    PARAMETERS,
    family,
)

#: A limit is worth quoting if it excludes this share of the prior. No data at all exclude 5%.
LITTLE_EXCLUDED = 0.2
#: Astronomers differ on the priors of these, and on that of any blend.
_ASSUMED = ("m_p", "T_eff", "A_V", FREE_ZERO)
#: A fixed parameter has no draws to show what follows it. These follow T_eff, and m_p.
_OF_HEATING = ("L_irr", "heating_efficiency")
_WITH_TEMPERATURE = ("T_irr", "distance", "T_day", "T_night", *_OF_HEATING)
_WITH_MASS = ("m_c", "R_c", "a", "v_sin_i", "distance", *_OF_HEATING)
#: m_p sets the tilt if the companion's speed is known, and else it sets that speed.
_WITH_TILT, _WITH_SPEED = ("cos_i", "fill", "T_irr", "density", ECLIPSE), ("K_c", "mass_ratio")
#: Each falls as the other rises, so they are one finding.
_TWINS = {"inclination": "cos_i", "parallax": "distance"}
#: The data overrule a prior if they leave under this share of its width.
_PINNED = 0.2
#: A quantity rests on an assumption if their ranks correlate this well: a shift of 2σ in that then
#: moves it by nearly its error. It also does if it is off by its error in a tail of this share.
_CORRELATION, _TAIL, _ONE_ERROR = 0.4, 0.1, 0.33
#: The median rank of its own tail is 0.45.
_SAME_TAIL = 0.4
#: A quantity follows the user's values if they explain this share of its variance.
_EXPLAINED = 0.75
_BARE_DRAWS, _ENOUGH_DRAWS, _QUOTED_DRAWS = 5000, 200, 600
_LEVELS = (np.arange(200) + 0.5) / 200


def bare_prior(space: Space) -> dict[str, Array]:
    """Draws within the hard limits, but before any outside measurement. Empty if too few are."""
    with np.errstate(all="ignore"):
        values = space.values(space.draw(RandomState(0), _BARE_DRAWS))
        limits = (
            e for name, e in space.limits(values).items() if name not in ECLIPSE_LIMITS.values()
        )
        allowed = np.flatnonzero(np.max(np.broadcast_arrays(*limits), axis=0) <= 0)
    if len(allowed) < _ENOUGH_DRAWS:
        return {}
    return {name: np.asarray(v)[allowed] for name, v in values.items() if np.ndim(v)}


class Labeller:
    """Outside measurements of derived quantities, such as K_c, count as data."""

    def __init__(self, posterior: Draws, summary: Summary) -> None:
        self._posterior, self._summary, self._space = posterior, summary, posterior.space
        self._drawn = posterior.draws()
        #: The figures that follow from the parameters, at each of `Draws.draws`.
        self.quoted = posterior.quoted(self._drawn)
        self._samples = posterior.samples | self.quoted
        self._prior = self._with_quoted(posterior.prior)
        has_outside = self._space.priors.measurements or self._space.priors.switches
        self._bare = self._prior | self._with_quoted(bare_prior(self._space) if has_outside else {})
        #: The bits that the fitted data added.
        self.bits = {n: information_bits(v, self._prior[n]) for n, v in self._samples.items()}
        few = self._drawn | self.quoted
        self._ranks = {name: _ranks(np.asarray(few[name])) for name in self._samples}
        self._edges = reached_edges(self._space, self._drawn)

    def finding(self, name: str) -> Finding:
        found = Finding(**dict(statistics(self._samples[name])), unit=PARAMETERS[name].unit)
        if not self._summary.is_sound:
            return found.model_copy(update={"constraint": UNRELIABLE})
        twin = _TWINS.get(name, name)
        held = self._rests_on(twin)
        found.constraint, sides = self._label(twin, held)
        if found.constraint != GIVEN:
            is_plain = found.constraint != PARTLY_MEASURED
            found.rests_on = [base for base in held if not (is_plain and base in (name, twin))]
        sides = {1 - side for side in sides} if twin != name else sides
        found.lower_limit = found.q05 if LOWER in sides else None
        found.upper_limit = found.q95 if UPPER in sides else None
        return found

    def _label(self, name: str, held: list[str]) -> tuple[str, set[int]]:
        """With the sides on which it has a limit."""
        posterior, is_seen = self._posterior, self._summary.verdict == DETECTED
        if np.ptp(self._samples[name]) == 0:
            return FROM_PRIOR, set()
        is_halved = self._samples[name].std() < self._prior[name].std() / 2
        if not is_halved and self._follows_supplied(name):
            # More bits with so little narrowing mean that the data pulled it aside.
            return GIVEN if self.bits[name] < MEASURED_BITS else PARTLY_MEASURED, set()
        by_orbit = posterior.problem.null.measures(name)
        if not is_seen and (PARAMETERS[name].of_signal or not by_orbit):
            sides = self._excluding(name, self._prior) if self.bits[name] >= PARTLY_BITS else set()
            return BOUNDED if sides else FROM_PRIOR, sides
        if (bits := self._all_bits(name)) < PARTLY_BITS:
            return FROM_PRIOR, set()
        reached, is_open = self._reached_sides(name), self._is_open(name)
        # Toward an edge that is only a prior's, a limit is the data's if nothing else holds it.
        is_priors = any(reached.values()) and (is_open or {*held} - {name})
        sides = self._excluding(name, self._bare) - reached.keys()
        if len(reached) == 1 and sides and not is_priors:
            return BOUNDED, sides
        is_loose = held or reached or is_open or name in split_by(self._summary.modes)
        is_fixed = bits >= MEASURED_BITS and not is_loose and (by_orbit or name in self._determined)
        return MEASURED if is_fixed else PARTLY_MEASURED, set()

    def _all_bits(self, name: str) -> float:
        """With those of the outside measurements."""
        if self._bare[name] is self._prior[name]:
            return self.bits[name]
        return max(self.bits[name], information_bits(self._samples[name], self._bare[name]))

    def _is_open(self, name: str) -> bool:
        return any(part.leaves_open(name) for part in self._posterior.unanchored.components)

    @cached_property
    def _determined(self) -> set[str]:
        return determined_by(self._summary.measured_combinations, self._posterior)

    def _reached_sides(self, name: str) -> dict[int, bool]:
        """Each with whether its edge is only assumed."""
        name = "T_irr" if name in _OF_HEATING else name
        return {
            edge.side if edge.name == name else 1 - edge.side: edge.is_assumed
            for edge in self._edges
            if name in (edge.name, _TWINS.get(edge.name))
        }

    def _excluding(self, name: str, prior: Mapping[str, Array]) -> set[int]:
        low, high = quantiles(self._samples[name], [0.05, 0.95])
        excluded = np.mean(prior[name] < low), np.mean(prior[name] > high)
        return {side for side, share in enumerate(excluded) if share >= LITTLE_EXCLUDED}

    def _follows_supplied(self, name: str) -> bool:
        if not self._supplied:
            return False
        own = self._ranks[name]
        columns = np.column_stack([self._ranks[other] for other in self._supplied])
        left = own - columns @ np.linalg.lstsq(columns, own)[0]
        return bool(left.var() < (1 - _EXPLAINED) * own.var())

    @cached_property
    def _supplied(self) -> list[str]:
        """A range of a derived quantity is a measurement only if it is narrow."""
        stated, priors = self._posterior.problem.settings.priors, self._space.priors

        def is_narrow(name: str) -> bool:
            return information_bits(self._prior[name], self._bare[name]) >= MEASURED_BITS

        return [
            name
            for name, prior in {**self._space.free, **priors.measurements}.items()
            if (name in stated or family(name) == FRACTION)
            and (isinstance(prior, Normal) or (name in priors.measurements and is_narrow(name)))
        ]

    def _rests_on(self, name: str) -> list[str]:
        own, held = (
            self._ranks[name],
            [base for base, moved in self._fixed.items() if name in moved],
        )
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
        """The assumptions that are, each with what follows it."""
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
        loose = [
            (name, self._ranks[name])
            for name, prior in self._space.free.items()
            if self._is_open(name)
            or ((name in _ASSUMED or family(name) == FRACTION) and not self._is_pinned(name, prior))
        ]
        return loose + [(e.name, _ranks(e.depth)) for e in self._assumed_edges if e.holds_the_bulk]

    def _is_pinned(self, name: str, prior: Prior) -> bool:
        is_narrow = self._samples[name].std() < _PINNED * prior.quantile(_LEVELS).std()
        is_cut = any(self._reached_sides(name).values())
        return bool(is_narrow) and not is_cut

    def _with_quoted(self, stars: Mapping[str, Array]) -> dict[str, Array]:
        if not stars:
            return {}
        return {
            **stars,
            **self._posterior.quoted(take(stars, spread(count_of(stars), _QUOTED_DRAWS))),
        }


def _is_mostly_beyond(ranks: Array, rank: float) -> bool:
    return 2 * max(np.count_nonzero(ranks > rank), np.count_nonzero(ranks < -rank)) > len(ranks)


def _ranks(values: Array) -> Array:
    """From −½ to ½."""
    ranks = np.empty(len(values))
    ranks[np.argsort(values)] = (np.arange(len(values)) + 0.5) / len(values) - 0.5
    return ranks
