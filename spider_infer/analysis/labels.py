"""What the data did for each quantity. Each label is a claim about a refit.

measured             Under other priors on m_p, T_eff and their like, it moves under its error.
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
from spider_infer.analysis.dependence import TWINS, Dependence
from spider_infer.analysis.draws import Draws, spread
from spider_infer.analysis.edges import LOWER, UPPER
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
from spider_infer.arrays import Array, count_of, quantiles, take
from spider_infer.model.components.eclipse import ECLIPSE_LIMITS
from spider_infer.model.priors import Normal
from spider_infer.model.space import Space
from spider_infer.physics.parameters import (
    FRACTION,
    PARAMETERS,
    family,
)

#: A limit is worth quoting if it excludes this share of the prior. No data at all exclude 5%.
LITTLE_EXCLUDED = 0.2
_BARE_DRAWS, _ENOUGH_DRAWS, _QUOTED_DRAWS = 5000, 200, 600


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
        drawn = posterior.draws()
        #: The figures that follow from the parameters, at each of `Draws.draws`.
        self.quoted = posterior.quoted(drawn)
        self._samples = posterior.samples | self.quoted
        self._prior = self._with_quoted(posterior.prior)
        has_outside = self._space.priors.measurements or self._space.priors.switches
        self._bare = self._prior | self._with_quoted(bare_prior(self._space) if has_outside else {})
        #: The bits that the fitted data added.
        self.bits = {n: information_bits(v, self._prior[n]) for n, v in self._samples.items()}
        self._dependence = Dependence(posterior, drawn | self.quoted)

    def finding(self, name: str) -> Finding:
        found = Finding(**dict(statistics(self._samples[name])), unit=PARAMETERS[name].unit)
        if not self._summary.is_sound:
            return found.model_copy(update={"constraint": UNRELIABLE})
        twin = TWINS.get(name, name)
        held = self._dependence.rests_on(twin)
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
        if self._dependence.follows(name, self._supplied) and not self._is_halved(name):
            return GIVEN, set()
        by_orbit = posterior.problem.null.measures(name)
        if not is_seen and (PARAMETERS[name].of_signal or not by_orbit):
            sides = self._excluding(name, self._prior) if self.bits[name] >= PARTLY_BITS else set()
            return BOUNDED if sides else FROM_PRIOR, sides
        if (bits := self._all_bits(name)) < PARTLY_BITS:
            return FROM_PRIOR, set()
        reached, is_open = (
            self._dependence.reached_sides(name),
            posterior.unanchored.leaves_open(name),
        )
        # Toward an edge that is only a prior's, a limit is the data's if nothing else holds it.
        is_priors = any(reached.values()) and (is_open or {*held} - {name})
        sides = self._excluding(name, self._bare) - reached.keys()
        if len(reached) == 1 and sides and not is_priors:
            return BOUNDED, sides
        is_loose = held or reached or is_open or name in split_by(self._summary.modes)
        is_fixed = bits >= MEASURED_BITS and not is_loose and (by_orbit or name in self._determined)
        return MEASURED if is_fixed else PARTLY_MEASURED, set()

    def _is_halved(self, name: str) -> bool:
        """Whether its 68% interval holds under half as much of the prior."""
        low, high = quantiles(self._samples[name], [0.16, 0.84])
        return bool(np.mean((low <= self._prior[name]) & (self._prior[name] <= high)) < 0.34)

    def _all_bits(self, name: str) -> float:
        """With those of the outside measurements."""
        if self._bare[name] is self._prior[name]:
            return self.bits[name]
        return max(self.bits[name], information_bits(self._samples[name], self._bare[name]))

    @cached_property
    def _determined(self) -> set[str]:
        return determined_by(self._summary.measured_combinations, self._posterior)

    def _excluding(self, name: str, prior: Mapping[str, Array]) -> set[int]:
        low, high = quantiles(self._samples[name], [0.05, 0.95])
        excluded = np.mean(prior[name] < low), np.mean(prior[name] > high)
        return {side for side, share in enumerate(excluded) if share >= LITTLE_EXCLUDED}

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

    def _with_quoted(self, stars: Mapping[str, Array]) -> dict[str, Array]:
        if not stars:
            return {}
        return {
            **stars,
            **self._posterior.quoted(take(stars, spread(count_of(stars), _QUOTED_DRAWS))),
        }
