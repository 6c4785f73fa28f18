"""The samplers of one problem, and the evidence that they give.

A null hypothesis that has parameters of its own, as with the orbital curve, gets a second sampler.
Both go as far as their evidence, and only the one to be reported goes on to a chain.
"""

from dataclasses import dataclass, field

import numpy as np

from spider_infer.model.problem import Problem
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.state import Stage, State

#: Beyond this |ln B|, the signal is detected or ruled out.
DECISIVE_LN_B = 5.0


@dataclass
class Progress:
    """The states of both samplers."""

    full: State = field(default_factory=State)
    null: State | None = None

    @property
    def ruled_out(self) -> bool:
        """Whether the data prefer ΔL = 0 so strongly that forcing ΔL would distort the star."""
        if self.null is None or not self.null.ln_evidence.size:
            return False
        return ln_evidence(self.full)[0] - ln_evidence(self.null)[0] < -DECISIVE_LN_B

    @property
    def reported(self) -> State:
        return self.null if self.null and self.ruled_out else self.full

    @property
    def states(self) -> list[State]:
        return [self.full, self.null] if self.null else [self.full]

    def ln_null_evidence(self, problem: Problem) -> tuple[float, float]:
        return ln_evidence(self.null) if self.null else (float(problem.null.likelihood({})[0]), 0.0)


class Inference:
    def __init__(self, problem: Problem, progress: Progress) -> None:
        self.progress, seed, goal = progress, problem.settings.seed, problem.settings.sampler
        self._samplers = [Sampler(problem.fitted, seed, goal, progress.full)]
        if problem.settings.model.applegate and problem.null.has_parameters:
            progress.null = progress.null or State()
            self._samplers.append(Sampler(problem.null, seed, goal, progress.null))

    @property
    def sampler(self) -> Sampler:
        """The one that has the next step, and in the end the chain."""
        waiting = [one for one in self._samplers if one.state.stage != Stage.CHAIN]
        return waiting[0] if waiting else self._samplers[self.progress.ruled_out]

    def weigh(self) -> None:
        """Go as far as the evidence."""
        while self.sampler.state.stage != Stage.CHAIN:
            self.sampler.step()


def ln_evidence(state: State) -> tuple[float, float]:
    """Under the normalised constrained prior, with its error."""
    evidence, mass = state.ln_evidence, state.ln_prior_mass
    return float(evidence[0] - mass[0]), float(np.hypot(evidence[1], mass[1]))
