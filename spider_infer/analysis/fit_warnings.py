"""What may be wrong with a finished fit, each with what to do about it."""

from collections.abc import Iterator

from spider_infer.analysis import budget, goodness, information, statement
from spider_infer.analysis.draws import Draws
from spider_infer.analysis.limit_warnings import edge_warnings, limit_warnings
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.night_side import night_side_warnings
from spider_infer.analysis.overstated import overstated_errors
from spider_infer.analysis.summary import DETECTED, NOT_DETECTED, Summary
from spider_infer.physics.observables import PHOTOMETRY
from spider_infer.sampling.start import POOR_NODES

_CLEAR_SIGMAS = 4.0
#: With no more FBn than this, ΔP(t) is at most a parabola.
_STEADY_TERMS = 3


def fit_warnings(summary: Summary, posterior: LivePosterior) -> Iterator[str]:
    if not summary.converged:
        yield statement.not_converged(summary)
    yield from posterior.problem.warnings
    yield from overstated_errors(posterior, summary.goodness_of_fit.tests["scatter"])
    fit = summary.goodness_of_fit
    failure = None if fit.passed else statement.failed_test(fit)
    is_strained = fit.tests["amplitude"].p_value < goodness.FALSE_ALARM
    if summary.verdict != DETECTED and _is_upside_down(posterior.of_signal):
        remedy = "Check their sign, and that of ΔP(t)."
        if PHOTOMETRY.name in posterior.problem.tested_signals:
            remedy = (
                "Are they magnitudes that are titled as fluxes, or the reverse? "
                'Then set unit = "mag" or "flux" in [[data]].'
            )
        yield f"The data follow the model's signal upside down. {remedy}"
    elif failure == "amplitude" or (summary.verdict == DETECTED and is_strained):
        size, ways = "weaker", "a smaller shear or a larger R_c"
        if goodness.amplitude_ratio(posterior) > 1:
            size, ways = "stronger", "a larger shear or a smaller R_c"
        if not any(signal.is_light for signal in posterior.problem.tested_signals.values()):
            ways = "other masses and radii"
        yield f"The data prefer a {size} signal than the priors reach. Widen them, to allow {ways}."
    if moved := {n: size for n, size in summary.timing.zero_shifts.items() if size > 1}:
        listed = ", ".join(f"{name} by {size:.2g}σ" for name, size in moved.items())
        yield (
            "Nobody knows the zero of ΔP: moving it from the epoch to the mean would move "
            f'{listed}, to first order. Compare with zero = "mean" under [system].'
        )
    orbit = posterior.problem.timing.orbit
    may_swing = len(orbit.fb) > _STEADY_TERMS or orbit.waves.cosines
    if summary.edge_share > 0.5 and may_swing and summary.verdict != NOT_DETECTED:
        yield (
            f"{summary.edge_share:.0%} of the signal comes from the edges of the timing span, "
            "where high-order terms swing. Check the result with a narrower span under [system]."
        )
    for series in summary.data:
        noise = series.noise_parameters.values()
        if any(found.sd and found.effective_nodes < POOR_NODES for found in noise):
            yield (
                f"{series.pooled_as or series.label}: its noise is poorly integrated. If a noise "
                "parameter lies at the edge of its prior, move that edge. Else fix them all at "
                "about the values that were found."
            )
    yield from night_side_warnings(posterior)
    yield from information.zero_point_warnings(posterior)
    yield from prior_warnings(summary, posterior)


def prior_warnings(summary: Summary, posterior: Draws) -> Iterator[str]:
    """Those that other priors would change."""
    if summary.energy and summary.energy.overdrawn:
        yield budget.describe_budget(summary.energy)
    for component in posterior.unanchored.components:
        yield from component.doubts()
    yield from information.conflict_warnings(posterior)
    bits = {name: summary.parameters[name].information_bits for name in posterior.names}
    fit = summary.goodness_of_fit
    # If the model fails in another way, it is that and not the priors which needs mending.
    if summary.has_estimates and (fit.passed or statement.failed_test(fit) == "amplitude"):
        yield from edge_warnings(posterior, bits)
    yield from limit_warnings(posterior)


def _is_upside_down(posterior: LivePosterior) -> bool:
    """Whether the data clearly show the opposite of the model's leading curve."""
    light = posterior.problem.tested_signals.get(PHOTOMETRY.name)
    # A free zero of ΔP may have turned that curve over, to follow them.
    is_turned = light and not posterior.is_null and light.own_part(posterior.best) < 0
    overlap, power = 0.0, 0.0
    for fit in (fit for fit in posterior.groups if not fit.group.is_rigid):
        group = fit.likelihood
        amplitudes = fit.amplitudes(posterior.best_terms).reshape(len(fit.series), -1).copy()
        amplitudes[:, 1:] = 0
        model, data = group.in_typical_sigmas(group.compressed.response @ amplitudes.ravel())
        overlap, power = overlap + float(model @ data), power + float(model @ model)
    return bool((-overlap if is_turned else overlap) < -_CLEAR_SIGMAS * power**0.5)
