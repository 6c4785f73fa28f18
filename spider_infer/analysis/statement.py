"""A fit's conclusions as sentences that can go into a paper, the gravest first."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from spider_infer.analysis import budget, goodness, information
from spider_infer.analysis.advice import MAIN_GOALS
from spider_infer.analysis.summary import (
    DETECTED,
    NO_SIGNAL,
    NOT_DETECTED,
    ORBIT_FITTED,
    REJECTED,
    Goodness,
    Outline,
    Summary,
    UpperLimit,
)
from spider_infer.model.progress import DECISIVE_LN_B
from spider_infer.physics.observables import PHOTOMETRY, VELOCITY
from spider_infer.physics.parameters import FREE_ZERO, PARAMETERS

_FAILURES = {
    "scatter": "the data scatter about the best fit by more than their errors",
    "trend": "the residuals drift with time",
    "amplitude": "the priors do not reach the amplitude that the data show",
    "shape": "the curves do not have the model's shape",
}
_WORTHWHILE = 0.8


class _Words(NamedTuple):
    """They differ once the orbit measures the star too."""

    signal: str = "The signal"
    measures: str = "The data measure"
    measured: str = "Measured by the data alone"


_WITH_ORBIT = _Words(
    "The Applegate change in luminosity",
    "The Applegate signal measures",
    "Measured",
)
_OF_THE_STAR = {PHOTOMETRY.name: "orbital light curve", VELOCITY.name: "velocities"}


def verdict(fits: bool, ln_bayes_factor: float | None) -> str:
    if not fits:
        return REJECTED
    if ln_bayes_factor is None:
        return ORBIT_FITTED
    return DETECTED if ln_bayes_factor > DECISIVE_LN_B else NOT_DETECTED


def power_law(exponents: Mapping[str, float]) -> str:
    shorter = {1: "", 2: "²", 3: "³", 4: "⁴"}
    return " ".join(
        name + (shorter[int(power)] if power in shorter else f"^{power:g}".replace("-", "−"))
        for name, power in exponents.items()
    )


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else f"{100 * share:.0f}%"


def not_converged(summary: Outline) -> str:
    remedy = "Raise the limit under [sampler] and run again to continue."
    if (summary.stopped_by or "").endswith("stored draws"):
        remedy = "That limit cannot be raised: lower ess under [sampler], and run again."
    outcome = "so no number here can be trusted" if summary.parameters else "before its first draw"
    return (
        f"NOT CONVERGED: sampling stopped at its limit of {summary.stopped_by}, {outcome}. {remedy}"
    )


def conclusions(summary: Summary) -> list[str]:
    sentences = [] if summary.converged else [not_converged(summary)]
    rejected, words = summary.verdict == REJECTED, _WITH_ORBIT if summary.orbit else _Words()
    if summary.applegate_ruled_out:
        sentences.append(
            f"The Applegate mechanism is ruled out ({evidence(summary)}): under these priors it "
            "changes the luminosity more than the data allow. The star is reported from its "
            f"{_of_the_star(summary)} alone, with ΔL = 0."
        )
    found = [_rejection(summary) if rejected else _verdict(summary, words)]
    if summary.energy and summary.energy.overdrawn:
        found.insert(rejected, budget.describe_budget(summary.energy))
    sentences += [*found, *_limits(summary), *_lopsidedness(summary)]
    if summary.has_estimates and not rejected:
        sentences += [*_corrections(summary), *_measurements(summary, words)]
    return [*sentences, *_other_light(summary), *_pooling(summary), _assumptions(summary)]


def evidence(summary: Summary) -> str:
    ln_b, error = summary.ln_bayes_factor or 0.0, summary.ln_bayes_factor_error or 0.0
    size = f"{ln_b:.2f}" if abs(ln_b) < 1e9 else f"{ln_b:.4g}"
    return f"ln B = {size} ± {max(error, 0.01):.2f}"


def _of_the_star(summary: Summary) -> str:
    fitted = {series.observable for series in summary.data}
    return " and ".join(words for name, words in _OF_THE_STAR.items() if name in fitted)


def _verdict(summary: Summary, words: _Words) -> str:
    orbit_fits = f"The Roche model fits the {_of_the_star(summary)}" if summary.orbit else ""
    fit, ln_b = summary.goodness_of_fit, summary.ln_bayes_factor
    fits = f"(p = {fit.p_value:.2g})"
    if ln_b is None or summary.applegate_ruled_out:
        untested = " The Applegate mechanism was not tested." if ln_b is None else ""
        return f"{orbit_fits or 'The model fits'} {fits}.{untested}"
    if summary.verdict == DETECTED:
        return f"{words.signal} is detected ({evidence(summary)}), and the model fits {fits}."
    found = f"{words.signal} is not detected ({evidence(summary)})"
    if orbit_fits:
        star = ", so the star is reported with ΔL = 0" if summary.star_from == NO_SIGNAL else ""
        return f"{found}{star}. {orbit_fits} {fits}."
    if ln_b < -DECISIVE_LN_B and fit.tests["amplitude"].p_value < goodness.FALSE_ALARM:
        return (
            f"{found}, and that rules out every model in the priors: all predict more than the "
            "data allow."
        )
    if _limits_on_size(summary):
        return f"{found}, so the data give only upper limits."
    return f"{found}."


def failed_test(fit: Goodness) -> str:
    """The one to blame for a rejection."""
    tests = fit.tests
    strained = tests["amplitude"].chi2 > 0.5 * (tests["scatter"].chi2 - tests["scatter"].dof)
    others = sorted(tests.keys() - {"amplitude"}, reverse=True)
    worst = min(others, key=lambda name: tests[name].p_value)
    gravest = tests["amplitude"].p_value <= tests[worst].p_value
    return "amplitude" if fit.signal_present and strained and gravest else worst


def _rejection(summary: Summary) -> str:
    fit = summary.goodness_of_fit
    cause = _FAILURES[worst := failed_test(fit)]
    p_value = f"p = {fit.p_value:.2g}" if fit.p_value > 1e-99 else "p < 1e-99"
    said = f"The model is rejected ({p_value}): {cause}. Its parameters do not describe the star."
    if worst == "shape" and summary.fixed.get("model_error") == 0:
        said += " Real stars have spots and winds: leave model_error at its default."
    if worst != "trend" and any(own.lines and own.noise == "white" for own in summary.data):
        said += ' Velocities often scatter beyond their errors: try noise = "jitter" for them.'
    drifting = (band.noise != "red" for band in summary.light_curves)
    if worst == "trend" and any(drifting):
        said += ' Real stars and surveys drift: set noise = "red" in [[data]].'
    if summary.timing.is_used and summary.timing.is_exact:
        said += (
            " The timing is a possible cause, since ΔP(t) was taken as exact: give "
            "timing_covariance or node_times under [system]."
        )
    return said


def _limits_on_size(summary: Summary) -> list[UpperLimit]:
    return [limit for limit in summary.upper_limits if not (limit.prior or limit.excludes_nothing)]


def _limits(summary: Summary) -> Iterator[str]:
    if summary.verdict == NOT_DETECTED and not _limits_on_size(summary):
        yield "These data set no limit on the size of the signal."
    if sized := [limit for limit in _limits_on_size(summary) if limit.share_of_predicted]:
        best = min(sized, key=lambda limit: limit.share_of_predicted or 0.0)
        size = f"{best.limit:.2g} {best.unit}".strip()
        yield (
            f"Whatever the star, {best.quantity} is below {size} ({best.level:.0%}). That is "
            f"{best.share_of_predicted:.2g} times what the model predicts for {best.predicted_for}."
        )


def _lopsidedness(summary: Summary) -> list[str]:
    if not (test := summary.orbit and summary.orbit.lopsidedness):
        return []
    if not test.lopsided:
        return [f"The light curve is not measurably lopsided (p = {test.p_value:.2g})."]
    effect = "The model error widens the intervals for it"
    if summary.fixed.get("model_error") == 0:
        has_lag = summary.fixed.get("heat_lag") != 0
        effect = "Only heat_lag allows for it" if has_lag else "The model allows none"
    return [
        f"The light curve is lopsided (χ² = {test.chi2:.0f} for {test.dof} sine terms), as "
        f"spots or winds make it. {effect}."
    ]


def _corrections(summary: Summary) -> Iterator[str]:
    found = summary.orbit.velocity_corrections if summary.orbit else {}
    sizes = [
        f"{name} by {own.median:+.1%} (68%: {own.q16:+.1%} to {own.q84:+.1%})".replace("-", "−")
        for name, own in found.items()
    ]
    if sizes:
        yield f"The lines follow the centre of light. To reach K_c, correct {' and '.join(sizes)}."


def _measurements(summary: Summary, words: _Words) -> Iterator[str]:
    if summary.modes:
        where = "; ".join(
            f"{mode.share:.0%} near "
            + " and ".join(f"{n} = {mode.parameters[n].median:.3g}" for n in mode.set_apart_by)
            for mode in summary.modes
        )
        yield f"The posterior has {len(summary.modes)} modes, which the intervals mix: {where}."
    if summary.verdict == DETECTED:
        count = len(combinations := [found.text for found in summary.measured_combinations])
        listed = f": {'; '.join(combinations)}" if count else " to 3σ"
        noun = "combination" if count == 1 else "combinations"
        yield f"{words.measures} {count} independent {noun}{listed}."
    findings = [name for name in summary.parameters if not PARAMETERS[name].nuisance]
    groups = {
        information.MEASURED: words.measured,
        information.PARTLY_MEASURED: "Partly measured, and so dependent on the priors",
        information.FROM_PRIOR: "Set by the priors",
    }
    for label, opening in groups.items():
        if names := [n for n in findings if summary.parameters[n].constraint == label]:
            yield f"{opening}: {', '.join(names)}."
    if summary.orbit and (names := summary.orbit.rest_on_m_p):
        yield f"Still resting on the prior on m_p: {', '.join(names)}."
    elif summary.orbit and (mass := summary.parameters.get("m_p")):
        low, high = (mass.median + 1.6 * (end - mass.median) for end in (mass.q05, mass.q95))
        allowed = f"{low:.2f} to {high:.2f} M☉"
        if names := summary.orbit.follow_m_p:
            yield (
                "The data narrow m_p, so a wider prior on it would change little. One that cut "
                f"into {allowed} would move {', '.join(names)}."
            )
        else:
            yield (
                "No parameter rests on the prior on m_p, so long as that is broad, and allows "
                f"{allowed}."
            )
    for best in summary.advice[:1]:
        factors = {name: f for name, f in best.error_factor.items() if name in MAIN_GOALS}
        if min(factors.values()) <= _WORTHWHILE:
            left = " and ".join(f"{percent(f)} of the error on {n}" for n, f in factors.items())
            yield f"Measuring {best.measure} would help most: it would leave {left}."


def _other_light(summary: Summary) -> Iterator[str]:
    if any(whole := [band.companion_fraction == 1 for band in summary.light_curves]):
        effect = "would hide part of the signal. If there may be one, set companion_fraction"
        if summary.orbit:
            effect = "would bias the star. If there may be one, give companion_fraction a prior"
        light = "All the light" if all(whole) else "All the light of some bands"
        yield (
            f"{light} is assumed to be the companion's "
            f"(companion_fraction = 1). A blended neighbour or a disc {effect}."
        )


def _pooling(summary: Summary) -> Iterator[str]:
    if any(series.pooled_as and series.noise_parameters for series in summary.data):
        yield "The files of each instrument and band share their noise parameters."


def _assumptions(summary: Summary) -> str:
    spin, timing = summary.spin, summary.timing
    if not timing.is_used:
        return "The star is taken to turn once an orbit, which is synchronous spin."
    said = f"The spin is taken as {spin.kind}"
    if spin.shear_factor:
        said += f"; with the other spin the shear would be {spin.shear_factor:.2g} times as large"
    if FREE_ZERO in summary.parameters:
        said += ". The zero of ΔP is free within its prior"
    if timing.is_exact:
        return f"{said}. ΔP(t) is taken as exact."
    return f"{said}. The error of ΔP(t), typically {timing.median_error_ms:.2g} ms, is included."
