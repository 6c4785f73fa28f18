"""The steps before the chain: the prior's mass, the noise nodes and the way in, then refinement."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from spider_infer.sampling import anchor, importance, tempering
from spider_infer.sampling.density import Density, Level, Need, Target
from spider_infer.sampling.proposal import FlatTarget, Proposal
from spider_infer.sampling.refinement import Refinement, Rival
from spider_infer.sampling.state import Stage, State
from spider_infer.sampling.weights import even, resample

#: Effective nodes that bring a noise integral to about 6%.
GOOD_NODES = 300
#: With fewer than this, the integral may be off by orders of magnitude.
POOR_NODES = 15
_MAX_ROUNDS, _LEAP_EVERY = 24, 6
_MAX_REPEATS = 4
_PROBES = 32
_PRIOR_DRAWS, _MOST_COPIES = 4000, 8


class Start:
    """Each call to `step` does a short piece of work, and leaves `state` ready to be saved."""

    def __init__(self, density: Density, state: State, rival: Rival | None = None) -> None:
        self._density, self.state, self._refinement = density, state, Refinement(state, rival)
        self._simpler = rival.state if rival and rival.is_simpler else None
        # Both sum over the same nodes, so that their errors cancel in the ratio of the evidences.
        keeper, integrals = self._simpler or state, density.integrals
        keeper.nodes = keeper.nodes or [integral.nodes for integral in integrals]
        for integral, nodes in zip(integrals, keeper.nodes, strict=True):
            integral.use(nodes)

    @property
    def target(self) -> Target:
        self._density = self._density.anchored(self.state.anchor)
        if self.state.inner_draws:
            self._density = self._density.averaged_over(self.state.inner_draws)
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
            Stage.PILOT: lambda: self._refinement.pilot(self.target, random),
            Stage.EVIDENCE: lambda: self._refinement.weigh(self.target, random, walkers),
        }
        state = self.state
        if self._simpler and state.stage < Stage.DATA:
            self._inherit(self._simpler, random)
        if steps[state.stage]():
            self._begin_next_stage(random)

    def _begin_next_stage(self, random: RandomState) -> None:
        state, placement = self.state, self.state.placement
        state.begin(Stage(state.stage + 1))
        if state.stage == Stage.PILOT:
            if placement.were_too_few and placement.repeats < _MAX_REPEATS:
                self._temper_again()
            else:
                self._settle_nodes(random)
        if state.stage <= Stage.DATA:
            placement.were_too_few = False

    def _temper_again(self) -> None:
        """With the nodes that were missing, the population may end somewhere else."""
        state = self.state
        state.begin(Stage.NOISE if self._simpler else Stage.DATA)
        state.particles = state.prior[: tempering.PARTICLES]
        state.placement.repeats += 1

    def _settle_nodes(self, random: RandomState) -> None:
        """Thin each integral's nodes, and choose the few that stand for its posterior."""
        at_posterior = self._posterior_needs()
        needs = self.target.density.needs(None) + at_posterior
        for integral in self.target.density.integrals:
            integral.thin([misfits for owner, misfits in needs if owner is integral], random)
        self.state.inner_draws = [integral.draws(misfits) for integral, misfits in at_posterior]

    def _inherit(self, simpler: State, random: RandomState) -> None:
        """The further coordinates have priors of their own, and so leave the prior's mass alone."""
        state, extended = self.state, self._density.extended
        state.prior, state.ln_prior_mass = extended(simpler.prior, random), simpler.ln_prior_mass
        # They start near their goal, so fewer will do.
        state.particles = extended(simpler.particles[: tempering.PARTICLES // 2], random)
        state.stage, state.anchor = Stage.DATA, simpler.anchor

    def _temper(self, level: Level, random: RandomState) -> bool:
        state, progress = self.state, self.state.tempering
        if not len(state.particles):
            state.particles = self._density.draw(random, tempering.PARTICLES)
        if level == Level.DATA:
            state.anchor, _ = anchor.moved(self._density, state.anchor, state.particles)
        target = replace(self.target, level=level, power=progress.power, rough=True)
        state.particles, progress.power = tempering.temper(target, state.particles, random)
        if state.anchor:
            progress.trail = np.vstack([state.particles[: tempering.TRAIL], *progress.trail])
        return progress.power == (np.inf if level == Level.LIMITS else 1.0)

    def _weigh_prior(self, random: RandomState) -> bool:
        state, target = self.state, replace(self.target, level=Level.MEASUREMENTS)
        integral = importance.integrate(target, state.particles, (4, 6), random)
        state.prior = integral.x[resample(integral.weights, _PRIOR_DRAWS, random)]
        # A heavy draw is copied many times, and would stand as a spike in the prior's histogram.
        if integral.weights.max() * _PRIOR_DRAWS > _MOST_COPIES:
            patched = Proposal.patched(target.density, state.prior, even(state.prior), random)
            flat = FlatTarget(replace(target, rough=True), patched)
            state.prior, _ = tempering.spread(flat, state.prior, random, sweeps=3)
        state.ln_prior_mass = np.array([integral.ln_value, integral.ln_error])
        return True

    def _posterior_needs(self) -> list[Need]:
        return self.target.density.needs(self.state.particles[:_PROBES])

    def _place_nodes(self, needs: list[Need], random: RandomState) -> bool:
        state, placement = self.state, self.state.placement
        if placement.need < len(needs):
            integral, misfits = needs[placement.need]
            if not integral.is_ready:
                integral.visit(random)
                return False
            effective = np.inf if integral.is_exact else integral.effective_nodes(misfits)
            placement.were_too_few |= effective < POOR_NODES
            if effective < GOOD_NODES and placement.rounds < _MAX_ROUNDS:
                integral.add_round(misfits, random, may_leap=placement.rounds % _LEAP_EVERY == 0)
                placement.rounds += 1
            else:
                if state.stage == Stage.NOISE and not len(integral.nodes.typical):
                    integral.nodes.typical = integral.mode(misfits)
                placement.need, placement.rounds = placement.need + 1, 0
        return placement.need == len(needs)
