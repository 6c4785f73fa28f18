"""A fit under other priors, by resampling its draws. The likelihood is not called."""

from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from spider_infer.analysis import prior_ratio, statement
from spider_infer.analysis.findings import add_findings
from spider_infer.analysis.fit_warnings import prior_warnings
from spider_infer.analysis.labels import bare_prior
from spider_infer.analysis.limits import upper_limits
from spider_infer.analysis.posterior import FittedCurves, Posterior, means_of
from spider_infer.analysis.summary import NOT_DETECTED, SUMMARY_FORMAT, Summary
from spider_infer.arrays import Array, Indices, Values, take
from spider_infer.errors import InputError
from spider_infer.linear.prediction import Terms
from spider_infer.model.problem import Problem
from spider_infer.physics.parameters import FREE_ZERO, PARAMETERS
from spider_infer.sampling.weights import resample
from spider_infer.version import STAR_MODEL

#: Of the prior's draws that are kept, however few of them count.
_FEWEST = 100


def reweighted(summary: Summary, old: Posterior, problem: Problem) -> tuple[Summary, Posterior]:
    """`problem` is the fit's own, but for its priors."""
    changed = _changed_priors(summary, old, problem)
    new, weights = _resampled(old, problem)
    least_ess = min(summary.parameters[name].ess or 0.0 for name in old.names)
    prior_ratio.require_enough(weights, least_ess)
    prior_ratio.require_covered(new, old.space)
    if old.with_signal:
        other, own_weights = _resampled(old.with_signal, problem)
        if any(PARAMETERS[name].of_signal for name in changed):
            prior_ratio.require_enough(own_weights, len(own_weights))
            prior_ratio.require_covered(other, old.with_signal.space)
        new = replace(new, with_signal=other)

    before, priors = old.problem.fitted.priors, problem.fitted.priors
    found = summary.model_copy(update={"format_version": SUMMARY_FORMAT}, deep=True)
    found.reweighted = list(dict.fromkeys([*summary.reweighted, *changed]))
    found.priors, found.advice = priors.describe(), []
    found.ln_bayes_factor = found.ln_bayes_factor_error = None
    found.notes = [*(note for note in summary.notes if note not in before.notes), *priors.notes]
    found.chain = {"walkers": 1, "steps": len(new.chain), "thin": 1}
    offsets = {
        series.offset_name: new.curves.drawn[number].departure[:, 0]
        for number, series in enumerate(problem.series)
        if series.offset_name
    }
    add_findings(found, new, new.of_signal, offsets)
    for name, parameter in found.parameters.items():
        ess = summary.parameters[name].ess if name in summary.parameters else least_ess
        parameter.ess = ess and ess * prior_ratio.kept_share(weights)
    if summary.verdict == NOT_DETECTED:
        peaks = {upper.quantity: upper.limit for upper in summary.upper_limits}
        found.upper_limits = list(upper_limits(new, new.of_signal, peaks))
    outdated = set(prior_warnings(summary, old)) if summary.warnings else set()
    kept = [text for text in summary.warnings if text not in outdated]
    found.warnings = list(dict.fromkeys([*kept, *prior_warnings(found, new)]))
    found.conclusions = statement.conclusions(found)
    return found, new


def _changed_priors(summary: Summary, old: Posterior, problem: Problem) -> list[str]:
    if not summary.converged:
        raise InputError("This fit has not converged, so its draws support no prior.")
    before, after = old.problem.fitted, problem.fitted
    if old.star_model != STAR_MODEL or before.priors.describe() != summary.priors:
        raise InputError(
            "An earlier release made this fit, with another model or other default priors. Fit it "
            "afresh to reweight it."
        )
    was, now = summary.priors, after.priors.describe()
    changed = [name for name in was | now if was.get(name) != now.get(name)]
    fixed = before.priors.fixed.items() ^ after.priors.fixed.items()
    if moved := {name for name, _ in fixed} | (before.space.free.keys() ^ after.space.free.keys()):
        raise InputError(
            f"No draws support this change of {', '.join(sorted(moved))}: a parameter cannot be "
            "fixed, freed or moved by reweighting. Give it a narrow prior, or fit it afresh."
        )
    for name in changed:
        is_absent = old.of_signal.is_null and PARAMETERS[name].of_signal
        if is_absent or (name == FREE_ZERO and summary.upper_limits):
            raise InputError(
                f"The signal was not detected, so another prior on {name} needs a new fit."
            )
    if not changed:
        raise InputError("These priors change nothing that the fit used.")
    return changed


def _resampled(old: Posterior, problem: Problem) -> tuple[Posterior, Array]:
    """With the weights of the old draws."""
    space, random = replace(old, problem=problem).space, RandomState(0)

    def weighed(stars: Values) -> tuple[Values, Array]:
        stars = prior_ratio.under(space, stars)
        return stars, prior_ratio.weights_of(stars, old.space, space)

    samples, weights = weighed(old.samples)
    drawn = take(samples, _distinct(weights, random))
    chain = np.stack([drawn[name] for name in space.reported], axis=-1)[:, None]

    # With outside measurements, only the fit's own sampling could draw the prior afresh.
    is_plain = not (space.priors.measurements or space.priors.switches) or not old.prior
    prior: Values = bare_prior(space) if is_plain else {}
    if not prior:
        prior, own_weights = weighed(old.prior or old.samples)
        prior = take(prior, _distinct(own_weights, random))

    def find_curves() -> FittedCurves:
        curves, (stars, own_weights) = old.curves, weighed(old.stars())
        rows = _draw(own_weights, curves.draw_count, random=RandomState(0))
        terms = [Terms(*(part[rows] for part in own)) for own in curves.drawn]
        gaussians = {name: values[rows] for name, values in curves.gaussians.items()}
        return FittedCurves(terms, *means_of(terms), curves.noises, gaussians, take(stars, rows))

    prior = prior_ratio.under(space, prior)
    reported = {name: np.asarray(prior[name]) for name in space.reported}
    shared = problem, space.reported, chain, reported, space.constants, old.is_null
    return Posterior(*shared, find_curves), weights


def _distinct(weights: Array, random: RandomState) -> Indices:
    """About as many rows as count, so that few are copies."""
    return _draw(weights, max(int(prior_ratio.kept_share(weights) * len(weights)), _FEWEST), random)


def _draw(weights: Array, count: int, random: RandomState) -> Indices:
    return resample(weights if weights.any() else np.ones(len(weights)), count, random)
