"""Grow a chain from a start in the posterior until it has converged.

emcee only loops over `RidgeMove`, for one block of steps at a time. The random numbers of a block
depend on the seed and its number alone, which is why a resumed fit equals an unbroken one.
"""

import time
from typing import Protocol

import emcee
import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.sampling import diagnostics
from spider_infer.sampling.density import Density, Target, cost_factor
from spider_infer.sampling.moves import RidgeMove
from spider_infer.sampling.proposal import FlatTarget
from spider_infer.sampling.refinement import Rival
from spider_infer.sampling.start import Start
from spider_infer.sampling.state import Chain, Stage, State
from spider_infer.sampling.streams import Purpose, random_stream

#: Keeps a fit within a few GB, whatever `ess` asks for.
MAX_STORED_DRAWS = 5_000_000
_BURN_IN_STEPS = 8
_BLOCK_STEPS = 16
_OFFERS_PER_SWEEP = 32
#: A little over the shortest chain that emcee's estimator accepts.
_PLANNED_STEPS = 64
_EXPECTED_TAU = 1.25
_WALKERS = (32, 512)
#: A chain whose stored steps are more correlated than this is thinned, so its size follows `ess`.
_MAX_STORED_TAU = 3.0
_STUCK_WALKERS, _STUCK_RHAT = 4, 1.04
_MODEST_GROWTH = 1.5
#: A chain is worth finishing, however it mixes, unless this many of the shortest remain.
_FAR = 3.0


class Goal(Protocol):
    #: With 0 there are no walkers, and the work ends with the evidence.
    ess: float
    max_steps: int | None


class Sampler:
    def __init__(
        self, density: Density, seed: int, goal: Goal, state: State, rival: Rival | None = None
    ) -> None:
        self.seed, self.goal, self.state = seed, goal, state
        self._start, self._cost_factor = Start(density, state, rival), cost_factor(density)
        self._diagnostics: diagnostics.Diagnostics | None = None

    @property
    def target(self) -> Target:
        return self._start.target

    @property
    def diagnostics(self) -> diagnostics.Diagnostics:
        if self._diagnostics is None:
            self._diagnostics = diagnostics.diagnose(self.state.chain.draws)
        return self._diagnostics

    @property
    def converged(self) -> bool:
        return self.state.chain.steps > 0 and self.diagnostics.shortfall(self.goal.ess) < 1

    @property
    def is_finished(self) -> bool:
        """Whether the chain has converged, and will not start again."""
        ensemble = self.state.ensemble
        due = self.state.chain.steps >= ensemble.next_check
        return due and not ensemble.may_restart and self.converged

    @property
    def limit_reached(self) -> str | None:
        """Limits act once there is a chain, so that a stopped fit has something to show."""
        state, ensemble, goal = self.state, self.state.ensemble, self.goal
        if not state.chain.steps:
            return None
        if goal.max_steps is not None and ensemble.steps >= goal.max_steps:
            return f"max_steps = {goal.max_steps}"
        if state.chain.steps * len(ensemble.walkers) >= MAX_STORED_DRAWS:
            return f"{MAX_STORED_DRAWS:,} stored draws"
        return None

    @property
    def fraction_done(self) -> float:
        state, ensemble = self.state, self.state.ensemble
        planned = max(ensemble.next_check, self.goal.ess / max(len(ensemble.walkers), 1))
        return min(state.chain.steps / planned, 1.0)

    def step(self) -> bool:
        """Do a short piece of work. False if there is none left, by convergence or a limit.

        A step that is cut short at a poll leaves the state as it found it.
        """
        began = time.perf_counter()
        try:
            with self.state.restored_on_error():
                has_worked = self._work(random_stream(self.seed, Purpose.SAMPLING, self.state.tick))
                if has_worked:
                    self.state.tick += 1
                return has_worked
        finally:
            self.state.seconds += time.perf_counter() - began

    def _work(self, random: RandomState) -> bool:
        state, ensemble = self.state, self.state.ensemble
        if state.stage != Stage.CHAIN:
            self._start.step(random, self._walker_count)
        elif self.limit_reached:
            return False
        elif state.chain.steps < max(ensemble.next_check, 1):
            self._extend(random)
        elif self.converged:
            ensemble.may_restart, state.particles = False, np.empty(0)
            return False
        else:
            self._plan()
        return True

    @property
    def _walker_count(self) -> int:
        if not self.goal.ess:
            return 0
        pairs = round(_EXPECTED_TAU * self.goal.ess / _PLANNED_STEPS / self._cost_factor**1.5 / 2)
        return int(np.clip(2 * pairs, *_WALKERS))

    @property
    def _flat_target(self) -> FlatTarget:
        assert self.state.tuning.proposal is not None
        return FlatTarget(self.target, self.state.tuning.proposal)

    def _plan(self) -> None:
        """Thin if the stored steps are redundant, and set when to look again."""
        state, ensemble, found = self.state, self.state.ensemble, self.diagnostics
        mixes = found.tau.max() <= _MAX_STORED_TAU * self._cost_factor
        steps_left = (found.shortfall(self.goal.ess) - 1) * ensemble.steps
        shortest = max(self.goal.ess / len(ensemble.walkers), _PLANNED_STEPS * self._cost_factor)
        is_far = steps_left > _FAR * self._cost_factor**2 * shortest
        if ensemble.may_restart and is_far and not (mixes and found.rhat.max() < _STUCK_RHAT):
            self._restart()
            return
        # One stuck walker can raise R-hat for a while, so that alone earns only a modest step.
        most = np.clip(
            np.nan_to_num(self.goal.ess / found.ess.min()), _MODEST_GROWTH, 4 / self._cost_factor
        )
        growth = np.clip(1.02 * found.shortfall(self.goal.ess), 1.05, most)
        if found.steps >= _PLANNED_STEPS and not mixes:
            state.chain.halve()
            ensemble.thin *= 2
            self._diagnostics = None
        ensemble.next_check = max(int(np.ceil(growth * state.chain.steps)), _PLANNED_STEPS)

    def _restart(self) -> None:
        """Walkers that stick have found a region that the proposal misses. Fit it to them too."""
        state, ensemble, flat = self.state, self.state.ensemble, self._flat_target
        heaviest_first = np.argsort(-flat.ln_weights(ensemble.walkers)[0])
        stuck = ensemble.walkers[heaviest_first[:_STUCK_WALKERS]]
        copies = len(state.particles) // (10 * _STUCK_WALKERS)
        state.particles = np.vstack([flat.restore(stuck).repeat(copies, axis=0), state.particles])
        state.stage, state.chain, self._diagnostics = Stage.EVIDENCE, Chain(), None
        ensemble.steps, ensemble.next_check, ensemble.thin = 0, 0, 1

    def _extend(self, random: RandomState) -> None:
        state, ensemble, flat = self.state, self.state.ensemble, self._flat_target
        ensemble.next_check = ensemble.next_check or _PLANNED_STEPS * self._cost_factor
        stored = min(max(_BLOCK_STEPS // ensemble.thin, 1), ensemble.next_check - state.chain.steps)
        burn_in = 0 if ensemble.steps else _BURN_IN_STEPS
        # Local moves are dear, so they are rare until the chain shows that it mixes slowly.
        is_slow = ensemble.thin > self._cost_factor**2
        offers = 1 if is_slow else _OFFERS_PER_SWEEP // self._cost_factor
        sweep = max(offers // ensemble.tries, 1)
        move, z = RidgeMove(flat, ensemble.tries, sweep), ensemble.walkers
        loop = emcee.EnsembleSampler(*z.shape, flat.ln_density, moves=move, vectorize=True)
        walkers = emcee.State(z, log_prob=flat.ln_density(z), random_state=random.get_state())
        # The check guards the affine moves, which cannot leave a subspace; this move can.
        options = {"skip_initial_state_check": True}
        if burn_in:
            walkers = loop.run_mcmc(walkers, burn_in, store=False, **options)
        walkers = loop.run_mcmc(walkers, stored, thin_by=ensemble.thin, **options)
        self._store(flat, loop.get_chain(), loop.get_log_prob())
        ensemble.walkers = walkers.coords
        ensemble.accepted = ensemble.accepted + ensemble.thin * loop.backend.accepted
        ensemble.steps += stored * ensemble.thin

    def _store(self, flat: FlatTarget, z: Array, ln_density: Array) -> None:
        chain = self.state.chain
        reported, ln_jacobian = self.target.density.report(flat.restore(z.reshape(-1, z.shape[2])))
        chain.blocks.append(reported.reshape(*z.shape[:2], -1))
        chain.ln_density_blocks.append(ln_density - ln_jacobian.reshape(z.shape[:2]))
        self._diagnostics = None


def draw_from_prior(density: Density, random: RandomState) -> Array:
    """Draws from the constrained prior, in the density's coordinates."""
    start = Start(density, State())
    while start.state.stage <= Stage.PRIOR_MASS:
        start.step(random, walkers=0)
    return start.state.prior
