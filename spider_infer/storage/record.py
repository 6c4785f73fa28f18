"""All that `chain.h5` holds of a fit, and whether today's model can go on with it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from spider_infer.analysis.posterior import Posterior
from spider_infer.errors import InputError
from spider_infer.model.inference import Progress
from spider_infer.model.prepare import prepare
from spider_infer.model.problem import Problem
from spider_infer.readers.run.run_file import Run
from spider_infer.storage.differences import differences
from spider_infer.version import STAR_MODEL


class ModelStamp(NamedTuple):
    """What the program, and not the run, decided of a fit. None where a file does not say."""

    #: `STAR_MODEL`. None without the Roche model.
    star: int | None
    #: The hard limit on m_c, in M☉.
    mass_limit: float | None
    #: The chain's columns, and the coordinates in which the sampler's state is kept.
    parameters: list[str] | None
    coordinates: list[str] | None
    #: In words.
    priors: dict[str, str] | None


def model_stamp(problem: Problem) -> ModelStamp:
    space = problem.fitted.space
    star = STAR_MODEL if problem.settings.model.is_roche else None
    priors = space.priors
    return ModelStamp(star, priors.heaviest, space.reported, space.coordinates, priors.describe())


@dataclass(frozen=True)
class Record:
    problem: Problem
    fingerprint: str
    model: ModelStamp
    progress: Progress
    #: None until the fit has ended.
    summary: dict[str, Any] | None = None
    #: Likewise, and if it ended before its first draw.
    posterior: Posterior | None = None

    def is_of(self, run: Run) -> bool:
        """Whether the run has the same inputs."""
        if not self.problem.settings.observables:
            # Format 1 did not store a user's observable, and so did not count it among the inputs.
            run = replace(run, settings=run.settings.model_copy(update={"observables": {}}))
        return self.fingerprint == run.fingerprint

    def changed_model(self, run: Run) -> str | None:
        """Why this run would go on under another model or with other rows than the fit has."""
        stored = self.model
        if stored.star not in (None, STAR_MODEL):
            return "another release fitted it, with another model of the star"
        if not self.is_of(run):
            return self._changed_default(run)
        try:
            problem = prepare(run)
        except InputError as error:
            return f"its run is now refused ({str(error).rstrip('.')})"
        today = model_stamp(problem)
        if stored.mass_limit not in (None, today.mass_limit):
            return (
                f"it held m_c ≤ {stored.mass_limit:g} M☉ whatever its prior, and the limit is now "
                f"{today.mass_limit:.3g} M☉"
            )
        if difference := next(differences(self.problem, problem), None):
            return difference
        pairs = (stored.parameters, today.parameters), (stored.coordinates, today.coordinates)
        for then, now in pairs:
            if then and now and then != now:
                return f"its parameters were {', '.join(then)}, and are now {', '.join(now)}"
        for name, prior in (stored.priors or {}).items():
            if prior != (now_prior := (today.priors or {}).get(name, "absent")):
                return f"its prior on {name} was {prior}, and is now {now_prior}"
        return None

    def _changed_default(self, run: Run) -> str | None:
        if run.settings.model.orbit is not None or self.problem.settings.model.is_roche:
            return None
        model = run.settings.model.model_copy(update={"orbit": "harmonics"})
        if not self.is_of(replace(run, settings=run.settings.model_copy(update={"model": model}))):
            return None
        return "it removed the orbit as harmonics, and photometry now gets the Roche model"
