"""The steps before the chain: the prior's mass, the noise nodes, the way in, and the evidence."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling import anchor, importance, tempering
from spider_infer.sampling.density import Density, Level, Need, Target, thrift
from spider_infer.sampling.proposal import Proposal
from spider_infer.sampling.state import Stage, State
from spider_infer.sampling.weights import even, resample

#: Effective nodes that bring a noise integral to about 6%.
GOOD_NODES = 300
#: With fewer than this, the integral may be off by orders of magnitude.
POOR_NODES = 15
_MAX_ROUNDS, _LEAP_EVERY = 24, 6
_MAX_RESTARTS = 4
_PROBES, _TRAIL = 32, 400
_PRIOR_DRAWS = 4000
_POPULATION = 2000
_WANTED_EFFICIENCY = 0.3
_MAX_IMPROVEMENTS = 12
_PILOT_ROUNDS, _PILOT_DRAWS, _EVIDENCE_DRAWS = (3, 12), 3000, 6000
#: A population keeps this many earlier points for each new one, within these bounds.
_MEMORY, _POOL = 5, (600, 6000)
#: Enough for an evidence, if no chain is to follow.
_PASSABLE = 0.05
#: Effective offers in a step: enough that a walker seldom ends it where it began.
_OFFERS = 2.6
#: At an efficiency this low, the population may not have reached the peak.
_LOST, _CATCH_UP_EVERY = 0.015, 4


class Rival(NamedTuple):
    """The other density of a ratio of evidences."""

    state: State
    #: A difference in ln of the evidences that decides between them.
    margin: float
    #: Whether this one extends it, and so starts from where its pilot ended.
    is_simpler: bool


class Start:
    """Each call to `step` does a short piece of work, and leaves `state` ready to be saved."""

    def __init__(self, density: Density, state: State, rival: Rival | None = None) -> None:
        self._density, self.state, self._rival = density, state, rival
        self._simpler = rival.state if rival and rival.is_simpler else None
        # Both sum over the same nodes, so that their errors cancel in the ratio of the evidences.
        keeper, integrals = self._simpler or state, density.integrals
        keeper.nodes = keeper.nodes or [integral.nodes for integral in integrals]
        for integral, nodes in zip(integrals, keeper.nodes, strict=True):
            integral.use(nodes)

    @property
    def target(self) -> Target:
        self._density = self._density.anchored(self.state.anchor)
        return Target(self._density)

    def step(self, random: RandomState, walkers: int) -> None:
        data = Level.EXTENSION if self._simpler else Level.DATA
        steps: dict[Stage, Callable[[], bool]] = {
            Stage.LIMITS: lambda: self._temper(Level.LIMITS, random),
            Stage.MEASUREMENTS: lambda: self._temper(Level.MEASUREMENTS, random),
            Stage.PRIOR_MASS: lambda: self._weigh_prior(random),
            Stage.NOISE: lambda: self._place_nodes(self.target.density.needs(None), random),
            Stage.DATA: lambda: self._temper(data, random),
            Stage.NOISE_AT_POSTERIOR: lambda: self._place_nodes(self._posterior_needs(), random),
            Stage.PILOT: lambda: not self.state.anchor or self._pilot(random),
            Stage.EVIDENCE: lambda: self._weigh_posterior(random, walkers),
        }
        state = self.state
        if self._simpler and state.stage < Stage.DATA:
            self._inherit(self._simpler, random)
        if not steps[state.stage]():
            return
        state.stage, state.power, state.need, state.rounds = Stage(state.stage + 1), 0.0, 0, 0
        if state.stage == Stage.PILOT and state.misled and state.restarts < _MAX_RESTARTS:
            state.stage = Stage.NOISE if self._simpler else Stage.DATA
            state.particles, state.restarts = state.prior[: tempering.PARTICLES], state.restarts + 1
        if state.stage == Stage.PILOT:
            needs = self.target.density.needs(None) + self._posterior_needs()
            for integral in self.target.density.integrals:
                integral.thin([misfits for one, misfits in needs if one is integral], random)
        if state.stage <= Stage.DATA:
            state.misled = False

    def _inherit(self, simpler: State, random: RandomState) -> None:
        """The further coordinates have priors of their own, and so leave the prior's mass alone."""
        state, extended = self.state, self._density.extended
        state.prior, state.ln_prior_mass = extended(simpler.prior, random), simpler.ln_prior_mass
        state.particles = extended(simpler.particles[: tempering.PARTICLES], random)
        state.stage, state.anchor = Stage.DATA, simpler.anchor

    def _temper(self, level: Level, random: RandomState) -> bool:
        state = self.state
        if not len(state.particles):
            state.particles = self._density.draw(random, tempering.PARTICLES)
        if level == Level.DATA:
            state.anchor, _ = anchor.moved(self._density, state.anchor, state.particles)
        target = replace(self.target, level=level, power=state.power, rough=True)
        state.particles, state.power = tempering.temper(target, state.particles, random)
        if state.anchor:
            state.trail = np.vstack([state.particles[:_TRAIL], *state.trail])
        return state.power == (np.inf if level == Level.LIMITS else 1.0)

    def _weigh_prior(self, random: RandomState) -> bool:
        state, target = self.state, replace(self.target, level=Level.MEASUREMENTS)
        integral = importance.integrate(target, state.particles, (4, 6), random)
        state.prior = integral.x[resample(integral.weights, _PRIOR_DRAWS, random)]
        state.ln_prior_mass = np.array([integral.ln_value, integral.ln_error])
        return True

    def _pilot(self, random: RandomState) -> bool:
        """One round on the rough density: refit the proposal, and move the anchor."""
        state, target = self.state, replace(self.target, rough=True)
        integral = importance.refit(target, state.particles, _PILOT_DRAWS, random)
        fresh, has_settled = self._pool(integral, random), True
        # The simpler density's anchor serves both, unless this one is decidedly better.
        if not self._simpler or state.anchor != self._simpler.anchor or self._lead > 1:
            state.anchor, has_settled = anchor.moved(
                target.density, state.anchor, fresh, state.rounds
            )
        state.rounds, (fewest, most) = state.rounds + 1, _PILOT_ROUNDS
        is_good = len(fresh) / _PILOT_DRAWS >= _WANTED_EFFICIENCY * (1 - state.rounds / most)
        is_done = state.rounds >= most or (state.rounds >= fewest and has_settled and is_good)
        if is_done and len(state.trail):
            # A mode that had no weight on the way in can gain it as the anchor moves.
            missed = importance.overlooked(target, integral, state.trail, random)
            state.trail = np.empty(0)
            if len(missed):
                state.particles, state.rounds = np.vstack([missed, state.particles[:1000]]), 0
                return False
        return is_done

    @property
    def _lead(self) -> float:
        """Of ln of this evidence over the rival's, in margins."""
        if self._rival is None or not self._rival.state.ln_evidence.size:
            return 0.0
        lead = self.state.ln_evidence[0] - self._rival.state.ln_evidence[0]
        return float(lead / self._rival.margin)

    def _pool(self, integral: importance.Integral, random: RandomState) -> Array:
        """Keep the integral's result, and add its draws to the population. Returns those."""
        state, fresh, (fewest, most) = self.state, integral.distinct(random), _POOL
        earlier = state.particles[: max(_MEMORY * len(fresh), fewest)]
        state.particles = np.vstack([fresh, earlier])[:most]
        state.proposal = integral.proposal
        state.ln_evidence = np.array([integral.ln_value, integral.ln_error])
        return fresh

    def _weigh_posterior(self, random: RandomState, walkers: int) -> bool:
        state, density = self.state, self.target.density
        if state.proposal is None:
            integral = importance.integrate(self.target, state.particles, (10, 16), random)
        elif not state.rounds and not len(state.walkers):
            integral = importance.refit(self.target, state.particles, _EVIDENCE_DRAWS, random)
        else:
            state.improvements += 1
            integral = importance.improve(
                self.target, state.particles, state.proposal, state.prior, random
            )
        state.rounds += 1
        if state.improvements % _CATCH_UP_EVERY == 1 and integral.efficiency < _LOST:
            lagging = random.permutation(state.particles)[: tempering.PARTICLES]
            if (nearer := tempering.catch_up(self.target, lagging, random)) is not None:
                state.particles = nearer
                state.proposal = Proposal.patched(density, nearer, even(nearer), random)
                return False
        self._pool(integral, random)
        # The longer it takes to reach a good proposal, the less is asked.
        patience = 1 - state.improvements / _MAX_IMPROVEMENTS
        wanted = _WANTED_EFFICIENCY * patience**1.5
        drawn = integral.x[resample(integral.weights, _POPULATION, random)]
        if integral.efficiency < (min(wanted, _PASSABLE) if self._lead < -2 else wanted):
            state.particles = np.vstack([drawn, state.particles[: _POPULATION // 2]])
            return False
        state.walkers = integral.proposal.chart.flatten(density, drawn[:walkers])
        state.accepted, state.may_restart = np.zeros(walkers), patience > 0
        tries = _OFFERS / thrift(density) / integral.efficiency
        state.tries = int(np.clip(np.ceil(tries), 4 - thrift(density), 40))
        return True

    def _posterior_needs(self) -> list[Need]:
        return self.target.density.needs(self.state.particles[:_PROBES])

    def _place_nodes(self, needs: list[Need], random: RandomState) -> bool:
        state = self.state
        if state.need < len(needs):
            integral, misfits = needs[state.need]
            if not integral.is_ready:
                integral.visit(random)
                return False
            effective = np.inf if integral.is_exact else integral.effective_nodes(misfits)
            state.misled |= effective < POOR_NODES
            if effective < GOOD_NODES and state.rounds < _MAX_ROUNDS:
                integral.add_round(misfits, random, may_leap=state.rounds % _LEAP_EVERY == 0)
                state.rounds += 1
            else:
                if state.stage == Stage.NOISE and not len(integral.nodes.typical):
                    integral.nodes.typical = integral.mode(misfits)
                state.need, state.rounds = state.need + 1, 0
        return state.need == len(needs)
