"""The steps before the chain: the prior's mass, the noise nodes, the way in, and the evidence."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from spider_infer.sampling import importance, tempering
from spider_infer.sampling.density import Level, Need, Target, thrift
from spider_infer.sampling.proposal import Proposal
from spider_infer.sampling.state import Stage, State
from spider_infer.sampling.weights import even, resample

#: Effective nodes that bring a noise integral to about 6%.
GOOD_NODES = 300
#: With fewer than this, the integral may be off by orders of magnitude.
POOR_NODES = 15
_MAX_ROUNDS, _LEAP_EVERY = 24, 6
_MAX_RESTARTS = 4
_ANCHORS = 32
_PRIOR_DRAWS = 4000
_POPULATION = 2000
_WANTED_EFFICIENCY = 0.3
_MAX_IMPROVEMENTS = 12
#: Effective offers in a step: enough that a walker seldom ends it where it began.
_OFFERS = 2.6
#: At an efficiency this low, the population may not have reached the peak.
_LOST, _CATCH_UP_EVERY = 0.015, 4


class Start:
    """Each call to `step` does a short piece of work, and leaves `state` ready to be saved."""

    def __init__(self, target: Target, state: State) -> None:
        self.target, self.state = target, state
        integrals = target.density.integrals
        if not state.nodes:
            state.nodes = [integral.nodes for integral in integrals]
        for integral, nodes in zip(integrals, state.nodes, strict=True):
            integral.use(nodes)

    def step(self, random: RandomState, walkers: int) -> None:
        steps: dict[Stage, Callable[[], bool]] = {
            Stage.LIMITS: lambda: self._temper(Level.LIMITS, random),
            Stage.MEASUREMENTS: lambda: self._temper(Level.MEASUREMENTS, random),
            Stage.PRIOR_MASS: lambda: self._weigh_prior(random),
            Stage.NOISE: lambda: self._place_nodes(self.target.density.needs(None), random),
            Stage.DATA: lambda: self._temper(Level.DATA, random),
            Stage.NOISE_AT_POSTERIOR: lambda: self._place_nodes(self._posterior_needs(), random),
            Stage.EVIDENCE: lambda: self._weigh_posterior(random, walkers),
        }
        state = self.state
        if not steps[state.stage]():
            return
        state.stage, state.power, state.need = Stage(state.stage + 1), 0.0, 0
        if state.stage == Stage.EVIDENCE and state.misled and state.restarts < _MAX_RESTARTS:
            state.stage, state.particles = Stage.DATA, state.prior[: tempering.PARTICLES]
            state.restarts += 1
        if state.stage == Stage.EVIDENCE:
            needs = self.target.density.needs(None) + self._posterior_needs()
            for integral in self.target.density.integrals:
                integral.thin([misfits for one, misfits in needs if one is integral], random)
        if state.stage == Stage.DATA:
            state.misled = False

    def _temper(self, level: Level, random: RandomState) -> bool:
        state = self.state
        if not len(state.particles):
            state.particles = self.target.density.draw(random, tempering.PARTICLES)
        target = replace(self.target, level=level, power=state.power, rough=True)
        state.particles, state.power = tempering.temper(target, state.particles, random)
        return state.power == (np.inf if level == Level.LIMITS else 1.0)

    def _weigh_prior(self, random: RandomState) -> bool:
        state, target = self.state, replace(self.target, level=Level.MEASUREMENTS)
        integral = importance.integrate(target, state.particles, (4, 6), random)
        state.prior = integral.x[resample(integral.weights, _PRIOR_DRAWS, random)]
        state.ln_prior_mass = np.array([integral.ln_value, integral.ln_error])
        return True

    def _weigh_posterior(self, random: RandomState, walkers: int) -> bool:
        state, density = self.state, self.target.density
        if state.proposal is None:
            integral = importance.integrate(self.target, state.particles, (10, 16), random)
            if density.has_funnel:
                deeper = tempering.overshoot(self.target, state.particles, random)[:_POPULATION]
                if importance.misses(self.target, integral, deeper):
                    state.particles = both = np.vstack([state.particles, deeper])
                    state.proposal = Proposal.patched(density, both, even(both), random)
                    return False
        else:
            state.improvements += 1
            integral = importance.improve(
                self.target, state.particles, state.proposal, state.prior, random
            )
        if state.improvements % _CATCH_UP_EVERY == 1 and integral.efficiency < _LOST:
            lagging = random.permutation(state.particles)[: tempering.PARTICLES]
            if (nearer := tempering.catch_up(self.target, lagging, random)) is not None:
                state.particles = nearer
                state.proposal = Proposal.patched(density, nearer, even(nearer), random)
                return False
        fresh = integral.x[resample(integral.weights, _POPULATION, random)]
        state.particles = np.vstack([fresh, state.particles[: _POPULATION // 2]])
        state.proposal = integral.proposal
        # The longer it takes to reach a good proposal, the less is asked.
        patience = 1 - state.improvements / _MAX_IMPROVEMENTS
        if integral.efficiency < _WANTED_EFFICIENCY * patience**1.5:
            return False
        state.ln_evidence = np.array([integral.ln_value, integral.ln_error])
        state.walkers = integral.proposal.chart.flatten(density, fresh[:walkers])
        state.accepted, state.may_restart = np.zeros(walkers), patience > 0
        tries = _OFFERS / thrift(density) / integral.efficiency
        state.tries = int(np.clip(np.ceil(tries), 3, 40))
        return True

    def _posterior_needs(self) -> list[Need]:
        return self.target.density.needs(self.state.particles[:_ANCHORS])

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
