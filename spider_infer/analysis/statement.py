"""A fit's conclusions as sentences that can go into a paper, the gravest first."""

from collections.abc import Iterator

from spider_infer.analysis import budget, goodness
from spider_infer.analysis.advice import MAIN_GOALS
from spider_infer.analysis.summary import (
    DETECTED,
    FROM_PRIOR,
    GIVEN,
    MEASURED,
    NO_SIGNAL,
    NOT_DETECTED,
    ORBIT_FITTED,
    PARTLY_MEASURED,
    REJECTED,
    Goodness,
    Outline,
    Summary,
    UpperLimit,
)
from spider_infer.analysis.wording import chance, in_digits, limits_of, percent, power_law
from spider_infer.model.progress import DECISIVE_LN_B
from spider_infer.physics.observables import PHOTOMETRY, VELOCITY

_FAILURES = {
    "scatter": "the data scatter about the best fit by more than their errors",
    "trend": "the residuals drift with time",
    "amplitude": "the priors do not reach the amplitude that the data show",
    "shape": "the curves do not have the model's shape",
}
_WORTHWHILE = 0.8
#: Below this p-value, a model that is not rejected is still not said to fit well.
_POOR_FIT = 0.01
#: A smaller correction to K_c is below any error.
_LEAST_CORRECTION = 1e-3
_OF_THE_STAR = {PHOTOMETRY.name: "light curve", VELOCITY.name: "velocities"}
_UNITS = {"": "", "deg": "°", "solMass": " M☉", "solRad": " R☉", "solLum": " L☉"}
#: The table has all the others.
_HEADLINE = ("m_c", "R_c", "a", "m_p", "inclination", "fill", "T_eff", "T_irr", "distance", "K_c")


def verdict(fits: bool, ln_bayes_factor: float | None) -> str:
    if not fits:
        return REJECTED
    if ln_bayes_factor is None:
        return ORBIT_FITTED
    return DETECTED if ln_bayes_factor > DECISIVE_LN_B else NOT_DETECTED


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
    found = list(_verdict(summary))
    found[0] += " The data are synthetic." if summary.synthetic else ""
    if summary.energy and summary.energy.overdrawn:
        found.insert(summary.verdict == REJECTED, budget.describe_budget(summary.energy))
    sentences += [*found, *_limits(summary)]
    if summary.has_estimates and summary.is_sound:
        sentences += [*_measurements(summary), *_labels(summary), *_advice(summary)]
    return [*sentences, assumed(summary)]


def assumed(summary: Summary) -> str:
    return f"Assumed: {'; '.join(_assumptions(summary))}."


def reweighted(summary: Summary) -> str:
    return (
        f"Reweighted to other priors on {', '.join(summary.reweighted)}. The verdict and p are "
        "those of the first fit, and ln B needs a new one."
    )


def evidence(summary: Summary) -> str:
    ln_b, error = summary.ln_bayes_factor or 0.0, summary.ln_bayes_factor_error or 0.0
    size = f"{ln_b:.2f}" if abs(ln_b) < 1e9 else f"{ln_b:.4g}"
    return f"ln B = {size} ± {max(error, 0.01):.2f}"


def _of_the_star(summary: Summary) -> str:
    fitted = {series.observable for series in summary.data}
    return " and ".join(words for name, words in _OF_THE_STAR.items() if name in fitted)


def _verdict(summary: Summary) -> Iterator[str]:
    if summary.reweighted:
        yield reweighted(summary)
        if summary.verdict == REJECTED:
            yield _rejection(summary)
        return
    if summary.applegate_ruled_out:
        yield (
            f"The Applegate mechanism is ruled out ({evidence(summary)}), so the star is fitted "
            "with ΔL = 0."
        )
    if summary.verdict == REJECTED:
        yield _rejection(summary)
        return
    if summary.ln_bayes_factor is None or summary.applegate_ruled_out:
        yield _goodness(summary)
    elif summary.verdict == DETECTED:
        signal = "Applegate signal" if summary.orbit else "signal"
        yield f"The {signal} is detected ({evidence(summary)})."
        yield _goodness(summary)
    elif summary.orbit:
        star = ", so the star is fitted with ΔL = 0" if summary.star_from == NO_SIGNAL else ""
        yield f"The Applegate signal is not detected ({evidence(summary)}){star}."
        yield _goodness(summary)
    else:
        yield f"The signal is not detected ({evidence(summary)}){_consequence(summary)}."


def _consequence(summary: Summary) -> str:
    is_strained = summary.goodness_of_fit.tests["amplitude"].p_value < goodness.FALSE_ALARM
    if is_strained and (summary.ln_bayes_factor or 0.0) < -DECISIVE_LN_B:
        return (
            ", and that rules out every model in the priors: all predict more than the data allow"
        )
    return ", so the data give only upper limits" if _limits_on_size(summary) else ""


def _goodness(summary: Summary) -> str:
    fit, scatter = summary.goodness_of_fit, summary.goodness_of_fit.tests["scatter"]
    said = (
        f"The Roche model fits the {_of_the_star(summary)}" if summary.orbit else "The model fits"
    )
    if fit.p_value < _POOR_FIT:
        said += f" poorly ({chance(fit.p_value)}): {_FAILURES[failed_test(fit)]}."
    elif scatter.dof > 0 and scatter.p_value > 1 - goodness.FALSE_ALARM:
        said += f" too well for the errors (χ² = {scatter.chi2:.0f} for {scatter.dof})."
    else:
        said += f" ({chance(fit.p_value)})."
    if (test := summary.orbit and summary.orbit.lopsidedness) and test.lopsided:
        effect = "but model_error = 0" if summary.fixed.get("model_error") == 0 else "as by spots"
        said += f" The curve is lopsided, {effect}."
    return said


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
    said = (
        f"The model is rejected ({chance(fit.p_value)}): {cause}. Its parameters do not describe "
        "the star."
    )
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
        size = f"{in_digits(best.limit, 2)}{_UNITS.get(best.unit, ' ' + best.unit)}"
        shear = (best.predicted_for or "").rpartition("with ")[2]
        share = in_digits(best.share_of_predicted or 0.0, 2)
        predicted = f"{share} times the prediction for {shear}"
        if (light := best.predicted_over_light or 0.0) > 1:
            excess = in_digits(light, 2)
            predicted += f", though that is an impossible {excess} times the star's light"
        yield f"At {best.level:.0%}, {best.quantity} is below {size}: {predicted}."


def _measurements(summary: Summary) -> Iterator[str]:
    if summary.modes:
        where = "; ".join(
            f"{mode.share:.0%} near "
            + " and ".join(
                f"{n} = {in_digits(mode.parameters[n].median)}" for n in mode.set_apart_by
            )
            for mode in summary.modes
        )
        yield f"The intervals mix {len(summary.modes)} modes: {where}."
    if summary.verdict == DETECTED:
        measured = ", ".join(
            f"{power_law(found.exponents)} to {percent(found.relative_error)}"
            for found in summary.measured_combinations
        )
        yield f"The signal fixes {measured or 'no combination of the parameters to 3σ'}."
    corrections = summary.orbit.velocity_corrections if summary.orbit else {}
    sizes = [
        f"{name} by {own.median:+z.1%} (68%: {own.q16:+z.1%} to {own.q84:+z.1%})".replace("-", "−")
        for name, own in corrections.items()
        if max(-own.q16, own.q84) >= _LEAST_CORRECTION
    ]
    if sizes:
        yield f"The lines follow the centre of light. To reach K_c, correct {' and '.join(sizes)}."


def _labels(summary: Summary) -> Iterator[str]:
    """What can be quoted, and then what depends on the priors."""
    shown = {
        name: found
        for name, found in summary.parameters.items()
        if name in _HEADLINE or (name in summary.priors and found.constraint == GIVEN)
    }

    def labelled(label: str) -> list[str]:
        return [name for name, found in shown.items() if found.constraint == label]

    limits = [
        f"{name} {sign} {end:g}{_UNITS.get(found.unit, ' ' + found.unit)}"
        for name, found in shown.items()
        for sign, end in limits_of(found)
    ]
    resting = [n for n, found in shown.items() if "m_p" in found.rests_on and n != "m_p"]
    on_mass = "the fixed m_p" if "m_p" in summary.fixed else "the prior on m_p"
    firm = {"Measured": labelled(MEASURED), "Limits (95%)": limits, "Given": labelled(GIVEN)}
    loose = {
        "Partly measured": labelled(PARTLY_MEASURED),
        "Set by the priors": labelled(FROM_PRIOR),
        f"Resting on {on_mass}": resting if summary.orbit else [],
    }
    for groups in (firm, loose):
        if said := [
            f"{opening}: {', '.join(names)}." for opening, names in groups.items() if names
        ]:
            yield " ".join(said)


def _advice(summary: Summary) -> Iterator[str]:
    for best in summary.advice[:1]:
        factors = {
            n: f for n, f in best.error_factor.items() if n in MAIN_GOALS and f <= _WORTHWHILE
        }
        if factors:
            left = " and ".join(f"on {name} to {percent(f)}" for name, f in factors.items())
            yield f"Measuring {best.measure} would cut the error {left}."


def _assumptions(summary: Summary) -> Iterator[str]:
    spin, timing = summary.spin, summary.timing
    if any(whole := [band.companion_fraction == 1 for band in summary.light_curves]):
        yield f"no other light{'' if all(whole) else ' in some bands'} (companion_fraction = 1)"
    if any((band.companion_fraction or 1) < 1 for band in summary.light_curves):
        yield "other light of a fixed share"
    if any(series.pooled_as and series.noise_parameters for series in summary.data):
        yield "one noise for the files of each instrument and band"
    other = f" (else shear × {spin.shear_factor:.2g})" if spin.shear_factor else ""
    yield f"{spin.kind if timing.is_used else 'synchronous'} spin{other}"
    if not timing.is_used or summary.verdict == ORBIT_FITTED:
        yield "ΔL = 0 (not tested)"
    if timing.is_used:
        error = f"good to about {timing.median_error_ms:.2g} ms"
        yield f"ΔP(t) {'exact' if timing.is_exact else error}"
        yield from [] if timing.zero == "free" else [f"its zero at the {timing.zero}"]
