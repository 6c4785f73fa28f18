"""The samplers of one problem, and the order of their steps.

A null hypothesis that has parameters of its own, as with the orbital curve, gets a second sampler.
Its pilot comes first, and the fit with the signal starts from where that ends. The two then share
one anchor, and both go as far as their evidence. The star's chain is that of the null unless the
signal is detected, because a fit that must carry an unseen signal hides it in a hotter or larger
star.
"""

from spider_infer.model.problem import Problem
from spider_infer.model.progress import DECISIVE_LN_B, Progress
from spider_infer.sampling.refinement import Rival
from spider_infer.sampling.sampler import Goal, Sampler
from spider_infer.sampling.state import Stage, State

_ACTIVITIES = {
    **dict.fromkeys((Stage.LIMITS, Stage.MEASUREMENTS, Stage.PRIOR_MASS), "Weighing the priors"),
    **dict.fromkeys((Stage.NOISE, Stage.NOISE_AT_POSTERIOR), "Integrating over the noise"),
    Stage.DATA: "Finding the posterior",
    Stage.PILOT: "Placing the anchor",
    Stage.EVIDENCE: "Weighing the evidence",
    Stage.CHAIN: "Sampling",
}


class Inference:
    def __init__(self, problem: Problem, progress: Progress, goal: Goal | None = None) -> None:
        """The goal is the run's own, unless another is given."""
        self.progress, seed = progress, problem.settings.seed
        goal = goal or problem.settings.sampler
        self._samplers, rival = [], None
        if problem.settings.model.applegate and problem.null.has_parameters:
            null = progress.null = progress.null or State()
            extension = Rival(progress.full, DECISIVE_LN_B, is_simpler=False)
            self._samplers.append(Sampler(problem.null, seed, goal, null, extension))
            rival = Rival(null, DECISIVE_LN_B, is_simpler=True)
        self._samplers.insert(0, Sampler(problem.fitted, seed, goal, progress.full, rival))

    @property
    def chains(self) -> list[Sampler]:
        """The star's sampler, and then any whose chain gives the signal's own parameters."""
        star = self._samplers[self.progress.reports_null]
        return [star, self._samplers[0]] if self.progress.keeps_signal else [star]

    @property
    def sampler(self) -> Sampler:
        """The one that has the next step."""
        for sampler in reversed(self._samplers):
            if sampler.state.stage <= Stage.PILOT:
                return sampler
        for sampler in self._samplers:
            if sampler.state.stage != Stage.CHAIN:
                return sampler
        return self.chains[-1 if self.chains[0].is_finished else 0]

    @property
    def activity(self) -> tuple[str, float | None]:
        """What the next step does, and for a chain the share that is done."""
        sampler = self.sampler
        stage = sampler.state.stage
        activity = _ACTIVITIES[stage]
        if sampler.state is self.progress.null:
            activity += " with ΔL = 0"
        return activity, sampler.fraction_done if stage == Stage.CHAIN else None

    def step(self) -> bool:
        """False if no work is left, by convergence or a limit."""
        self._share_anchor()
        # A sampler's last step may hand over to the next.
        return self.sampler.step() or self.sampler.step()

    def normalise(self) -> None:
        """Go only as far as the likelihood and its scale are fixed.

        The pilots place the anchor and the noise's nodes, and weigh the prior. The scale takes the
        null's evidence, but not that of the fit with the signal.
        """
        while self.progress.full.stage <= Stage.PILOT:
            self.step()
        self._share_anchor()
        for null in self._samplers[1:]:
            while null.state.stage != Stage.CHAIN:
                null.step()

    def _share_anchor(self) -> None:
        full, null = self.progress.full, self.progress.null
        if null and full.stage > Stage.PILOT:
            null.anchor = full.anchor
