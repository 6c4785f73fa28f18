"""How far the samplers of one problem have come, and the evidence that they give."""

from dataclasses import dataclass, field

import numpy as np

from spider_infer.model.problem import Problem
from spider_infer.sampling.state import State

#: Beyond this |ln B|, the signal is detected or ruled out.
DECISIVE_LN_B = 5.0


@dataclass
class Progress:
    """The states of both samplers."""

    full: State = field(default_factory=State)
    null: State | None = None

    @property
    def ruled_out(self) -> bool:
        return self._ln_bayes_factor < -DECISIVE_LN_B

    @property
    def reports_null(self) -> bool:
        return self._ln_bayes_factor <= DECISIVE_LN_B

    @property
    def keeps_signal(self) -> bool:
        """Whether the star is the null's, while the signal's own parameters are still possible."""
        return self.reports_null and not self.ruled_out

    @property
    def reported(self) -> State:
        return self.null if self.null and self.reports_null else self.full

    @property
    def states(self) -> list[State]:
        return [self.full, self.null] if self.null else [self.full]

    @property
    def has_draws(self) -> bool:
        return self.reported.ensemble.steps > 0

    @property
    def seconds(self) -> float:
        return sum(state.seconds for state in self.states)

    @property
    def ticks(self) -> int:
        return sum(state.tick for state in self.states)

    def ln_null_evidence(self, problem: Problem) -> tuple[float, float]:
        if self.null:
            return ln_evidence(self.null)
        null = problem.null
        if self.full.inner_draws:
            pairs = zip(null.likelihood.groups, null.likelihood.misfits({}), strict=True)
            null = null.averaged_over([g.integral.draws(m) for g, m in pairs if g.integral])
        return float(null.likelihood({})[0]), 0.0

    @property
    def _ln_bayes_factor(self) -> float:
        """NaN, which passes no test, unless two samplers have each given an evidence."""
        if self.null is None or not all(state.ln_evidence.size for state in self.states):
            return np.nan
        return ln_evidence(self.full)[0] - ln_evidence(self.null)[0]


def ln_evidence(state: State) -> tuple[float, float]:
    """Under the normalised constrained prior, with its error."""
    evidence, mass = state.ln_evidence, state.ln_prior_mass
    return float(evidence[0] - mass[0]), float(np.hypot(evidence[1], mass[1]))
