"""Whether today's model can go on with a stored fit."""

from dataclasses import replace

from spider_infer.errors import InputError
from spider_infer.model.prepare import prepare
from spider_infer.model.problem import Problem
from spider_infer.readers.run.run import Run
from spider_infer.storage.differences import differences
from spider_infer.storage.record import ModelStamp, Record
from spider_infer.version import STAR_MODEL


def model_stamp(problem: Problem) -> ModelStamp:
    space = problem.fitted.space
    star = STAR_MODEL if problem.settings.model.is_roche else None
    priors = space.priors
    return ModelStamp(star, priors.heaviest, space.reported, space.coordinates, priors.describe())


def is_of(record: Record, run: Run) -> bool:
    """Whether the run has the same inputs."""
    if not record.problem.settings.observables:
        # Format 1 did not store a user's observable, and so did not count it among the inputs.
        run = replace(run, settings=run.settings.model_copy(update={"observables": {}}))
    return record.fingerprint == run.fingerprint


def changed_model(record: Record, run: Run) -> str | None:
    """Why this run would go on under another model or with other rows than the fit has."""
    stored = record.model
    if stored.star not in (None, STAR_MODEL):
        return "another release fitted it, with another model of the star"
    if not is_of(record, run):
        return _changed_default(record, run)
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
    if difference := next(differences(record.problem, problem), None):
        return difference
    pairs = (stored.parameters, today.parameters), (stored.coordinates, today.coordinates)
    for then, now in pairs:
        if then and now and then != now:
            return f"its parameters were {', '.join(then)}, and are now {', '.join(now)}"
    for name, prior in (stored.priors or {}).items():
        if prior != (now_prior := (today.priors or {}).get(name, "absent")):
            return f"its prior on {name} was {prior}, and is now {now_prior}"
    return None


def _changed_default(record: Record, run: Run) -> str | None:
    if run.settings.model.orbit is not None or record.problem.settings.model.is_roche:
        return None
    model = run.settings.model.model_copy(update={"orbit": "harmonics"})
    if not is_of(record, replace(run, settings=run.settings.model_copy(update={"model": model}))):
        return None
    return "it removed the orbit as harmonics, and photometry now gets the Roche model"
