"""`likelihood`: a run's prior and likelihood, for other samplers."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.inference import Inference
from spider_infer.model.prepare import prepare
from spider_infer.model.problem import Problem
from spider_infer.model.progress import Progress
from spider_infer.readers.run.run_file import RunLike, load_run
from spider_infer.workflows.messages import tell


class Likelihood:
    """What `likelihood` returns. Its methods take one point, or many along the first axis."""

    def __init__(self, problem: Problem) -> None:
        self._space, progress = problem.fitted.space, Progress()
        #: The free base parameters, in the order of every point's columns.
        self.parameter_names: list[str] = list(self._space.free)
        no_chain = problem.settings.sampler.model_copy(update={"ess": 0})
        with threadpool_limits(1):
            Inference(problem, progress, no_chain).normalise()
        anchored = problem.fitted.anchored(progress.full.anchor)
        self._fitted = anchored.averaged_over(progress.full.inner_draws)
        self._ln_norm = float(progress.full.ln_prior_mass[0])
        if problem.settings.model.applegate:
            self._ln_norm += progress.ln_null_evidence(problem)[0]

    def prior_transform(self, u: Any) -> Array:
        """From the unit cube to the parameters, under their own priors."""
        columns = zip(self._space.free.values(), self._checked(u).T, strict=True)
        return np.array([prior.quantile(column) for prior, column in columns]).T

    def log_likelihood(self, x: Any) -> Any:
        """ln of the likelihood, times the hard limits and the outside measurements.

        It is −∞ where a limit is broken, or outside the priors. It is scaled so that its mean
        over the unit cube, which a nested sampler reports as the evidence, is the Bayes factor B.
        With `applegate = false` there is no B, and the scale is arbitrary.
        """
        found = self._fitted.ln_likelihood_at(points := self._checked(x)) - self._ln_norm
        return found if points.ndim == 2 else float(found[0])

    def derived(self, x: Any) -> dict[str, Any]:
        """Every parameter that a fit would report, such as m_c and a, at these points."""
        free = dict(zip(self.parameter_names, self._checked(x).T.copy(), strict=True))
        with np.errstate(all="ignore"):
            values = self._space.with_derived(self._space.from_base(free))
        shape = np.shape(x)[:-1]
        return {name: np.reshape(values[name], shape)[()] for name in self._space.reported}

    def _checked(self, points: Any) -> Array:
        array = np.asarray(points, dtype=np.float64)
        if array.ndim not in (1, 2) or array.shape[-1] != len(self.parameter_names):
            raise InputError(
                f"A point has one number for each of {', '.join(self.parameter_names)}, and many "
                f"points lie along the first axis. The shape {array.shape} is neither."
            )
        return array


def likelihood(run: RunLike) -> Likelihood:
    """The prior and the likelihood of a run, for dynesty, nautilus, emcee or any other sampler.

    Offsets, scales, noise parameters and the error of ΔP(t) are integrated out, as in `fit`.
    The star's departures are those of the anchor, which a pilot fit places. Setting that up takes
    about half the time of a fit.

    With `model` as the result, dynesty takes
    `NestedSampler(model.log_likelihood, model.prior_transform, len(model.parameter_names))`.

    Args:
        run: A run file, or a dictionary of its keys.
    """
    problem = prepare(load_run(run))
    tell(problem.notes, problem.warnings)
    return Likelihood(problem)
