"""From a tempered population to the anchor, the evidence, and a proposal fit for a chain."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling import anchor, importance, tempering
from spider_infer.sampling.density import Target, cost_factor
from spider_infer.sampling.importance import Integral
from spider_infer.sampling.proposal import Proposal
from spider_infer.sampling.state import State
from spider_infer.sampling.weights import even, resample

_PILOT_ROUNDS, _PILOT_DRAWS, _EVIDENCE_DRAWS = (3, 12), 3000, 6000
#: An error in ln of the evidence that shows a few draws to outweigh the rest of a pilot's round.
_STRAYING = 0.25
_POPULATION = 2000
#: A population keeps this many earlier points for each new one, within these bounds.
_MEMORY, _POOL = 5, (600, 6000)
#: The efficiency that a chain wants, and one that will do for an evidence alone.
_WANTED, _PASSABLE = 0.3, 0.02
#: Below this efficiency a pilot's proposal is polished, with this many draws in a round.
_POLISHED, _DRAWS_PER_WALKER, _MOST_DRAWS = 0.5, 230, 24_000
#: The scatter of the rough ln density about the true one, past which it is no guide.
_MISLEADING = 0.7
_MAX_IMPROVEMENTS = 12
#: Effective offers in a step: enough that a walker seldom ends it where it began.
_OFFERS = 2.6
#: At an efficiency this low, the population may not have reached the peak.
_LOST = 0.015
#: Catching up costs as much as several improvements, and the first of those often suffices.
_FIRST_CATCH_UP, _CATCH_UP_EVERY = 2, 4


class Rival(NamedTuple):
    """The other density of a ratio of evidences."""

    state: State
    #: A difference in ln of the evidences that decides between them.
    margin: float
    #: Whether this one extends it, and so starts from where its pilot ended.
    is_simpler: bool


@dataclass(frozen=True)
class Refinement:
    """`pilot` and `weigh` each do one round, and say whether it was the last."""

    state: State
    rival: Rival | None

    def pilot(self, target: Target, random: RandomState) -> bool:
        """Refit the proposal and move the anchor, if there is one.

        It settles on the rough density, searches the trail for modes, and settles on the true one.
        """
        state, tuning = self.state, self.state.tuning
        if not state.anchor:
            return True
        target = replace(target, rough=bool(len(state.tempering.trail)))
        is_straying = tuning.rounds and state.ln_evidence[1] > _STRAYING
        if is_straying and tuning.improvements < _MAX_IMPROVEMENTS:
            # Clipped draws would only creep toward a posterior that lies beyond them.
            if better := self._improve(target, random):
                self._pool(better, random)
                self._follow(better, random)
            return False
        integral = importance.refit(target, state.particles[:_PILOT_DRAWS], _PILOT_DRAWS, random)
        fresh = self._pool(integral, random)
        has_settled = self._move_anchor(target, fresh)
        tuning.rounds += 1
        fewest, most = _PILOT_ROUNDS
        is_good = len(fresh) / _PILOT_DRAWS >= _WANTED * (1 - tuning.rounds / most)
        is_done = tuning.rounds >= most or (tuning.rounds >= fewest and has_settled and is_good)
        if not is_done:
            return False
        if target.rough:
            self._search(target, integral, random)
            return False
        if self.rival and self._is_undetected:
            state.anchor = self.rival.state.anchor  # A lead can be lost as the anchor moves.
        tuning.improvements = 0
        return True

    def weigh(self, target: Target, random: RandomState, walkers: int) -> bool:
        """Integrate the true density. Once the proposal is good enough, place the walkers.

        With no walkers only the evidence is wanted, for which a poorer proposal will do.
        """
        state, density = self.state, target.density
        integral = self._integrate(target, random, walkers)
        state.tuning.rounds += 1
        if integral is None:
            return False
        self._pool(integral, random)
        # The longer it takes to reach a good proposal, the less is asked.
        patience = 1 - state.tuning.improvements / _MAX_IMPROVEMENTS
        wanted = _WANTED * patience**1.5 / cost_factor(density)
        # Another round on a costly density is dearer than a stray draw in its chain.
        efficiency = integral.bulk_efficiency if density.is_costly else integral.efficiency
        if efficiency < (wanted if self._may_need_chain(walkers) else min(wanted, _PASSABLE)):
            self._follow(integral, random)
            return False
        drawn = integral.x[resample(integral.weights, _POPULATION, random)]
        state.ensemble.walkers = integral.proposal.chart.flatten(density, drawn[:walkers])
        state.ensemble.accepted, state.ensemble.may_restart = np.zeros(walkers), patience > 0
        tries = _OFFERS / cost_factor(density) ** 2 / efficiency
        state.ensemble.tries = int(np.clip(np.ceil(tries), 4 - cost_factor(density), 40))
        return True

    @property
    def _lead(self) -> float:
        """Of ln of this evidence over the rival's, in margins."""
        if self.rival is None or not self.rival.state.ln_evidence.size:
            return 0.0
        lead = self.state.ln_evidence[0] - self.rival.state.ln_evidence[0]
        return float(lead / self.rival.margin)

    def _may_need_chain(self, walkers: int) -> bool:
        """None is wanted of a density that its rival far outweighs."""
        return walkers > 0 and self._lead >= -2

    @property
    def _is_undetected(self) -> bool:
        """Whether this extends a simpler density, and is not decidedly better."""
        return self.rival is not None and self.rival.is_simpler and self._lead <= 1

    def _move_anchor(self, target: Target, x: Array) -> bool:
        """Whether it has settled. The simpler density's serves both, unless this one wins."""
        state, rival = self.state, self.rival
        if rival and self._is_undetected and state.anchor == rival.state.anchor:
            return True
        moves = state.tuning.rounds
        state.anchor, has_settled = anchor.moved(target.density, state.anchor, x, moves)
        return has_settled

    def _search(self, target: Target, integral: Integral, random: RandomState) -> None:
        """A mode that had no weight on the way in can gain it as the anchor moves."""
        state, wide = self.state, self.state.tempering.trail
        if self._is_undetected:
            # The extension may hide best where the simpler density has no weight at all.
            wide = tempering.trail(target, state.prior[: tempering.PARTICLES], random)
        missed = importance.overlooked(target, integral, wide, random)
        state.tempering.trail, state.tuning.rounds = np.empty(0), _PILOT_ROUNDS[0] - 1
        if len(missed):
            known = state.particles[: tempering.PARTICLES]
            state.particles, state.tuning.rounds = np.vstack([missed, known]), 0

    def _integrate(self, target: Target, random: RandomState, walkers: int) -> Integral | None:
        state = self.state
        if state.tuning.proposal is None:
            return importance.integrate(target, state.particles, (10, 16), random)
        if state.tuning.rounds or len(state.ensemble.walkers):
            return self._improve(target, random)
        integral = importance.refit(target, state.particles, _EVIDENCE_DRAWS, random)
        self._pool(integral, random)
        if not self._may_need_chain(walkers):
            return integral
        rough, x = replace(target, rough=True), state.particles[:200]
        # Where the rough density misleads, the population lacks tails that no efficiency shows.
        misleads = np.std(target.ln_density(x)[0] - rough.ln_density(x)[0]) > _MISLEADING
        if integral.efficiency > _POLISHED and not misleads:
            return integral
        # A longer chain has more walkers, and repays more work on its proposal.
        draws = min(_DRAWS_PER_WALKER * walkers, _MOST_DRAWS)
        guide = target if misleads else rough
        return importance.polish(target, guide, state.particles, state.prior, draws, random)

    def _improve(self, target: Target, random: RandomState) -> Integral | None:
        """None if the population had first to catch up with the peak."""
        state, tuning = self.state, self.state.tuning
        assert tuning.proposal is not None
        tuning.improvements += 1
        integral = importance.improve(target, state.particles, tuning.proposal, state.prior, random)
        is_due = tuning.improvements % _CATCH_UP_EVERY == _FIRST_CATCH_UP
        if is_due and integral.efficiency < _LOST:
            lagging = random.permutation(state.particles)[: tempering.PARTICLES]
            if (nearer := tempering.catch_up(target, lagging, random)) is not None:
                state.particles = nearer
                tuning.proposal = Proposal.patched(target.density, nearer, even(nearer), random)
                return None
        return integral

    def _pool(self, integral: Integral, random: RandomState) -> Array:
        """Keep the integral's result, and add its draws to the population. Returns those."""
        state, fresh, (fewest, most) = self.state, integral.distinct(random), _POOL
        earlier = state.particles[: max(_MEMORY * len(fresh), fewest)]
        state.particles = np.vstack([fresh, earlier])[:most]
        state.tuning.proposal = integral.proposal
        state.ln_evidence = np.array([integral.ln_value, integral.ln_error])
        return fresh

    def _follow(self, integral: Integral, random: RandomState) -> None:
        """Put copies of the heavy draws in the population, for `_improve` to spread."""
        drawn = integral.x[resample(integral.weights, _POPULATION, random)]
        self.state.particles = np.vstack([drawn, self.state.particles[: _POPULATION // 2]])
