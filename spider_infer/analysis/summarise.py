"""Assemble `summary.json`."""

from collections.abc import Iterator

import numpy as np

from spider_infer.analysis import budget, goodness, information, sensitivity, statement
from spider_infer.analysis.advice import advise
from spider_infer.analysis.combinations import Combinations
from spider_infer.analysis.limit_warnings import edge_warnings, limit_warnings
from spider_infer.analysis.limits import upper_limits
from spider_infer.analysis.modes import find_modes, split_by
from spider_infer.analysis.orbit import describe_orbit
from spider_infer.analysis.posterior import GroupFit, Posterior
from spider_infer.analysis.summary import (
    DETECTED,
    NOT_DETECTED,
    NoiseSummary,
    ParameterSummary,
    SeriesSummary,
    SpinSummary,
    Summary,
    TimingSummary,
    statistics,
)
from spider_infer.model.inference import DECISIVE_LN_B, ln_evidence
from spider_infer.model.noise_priors import COMMON
from spider_infer.physics.observables import LUMINOSITY
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.star import spin_rate
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.start import POOR_NODES
from spider_infer.sampling.weights import effective_count

#: A parameter that rests on the prior on one of these is not called measured.
_ASSUMED = ("m_p", "T_eff", "A_V")


def summarise(
    posterior: Posterior, sampler: Sampler, fingerprint: str, versions: dict[str, str]
) -> Summary:
    problem, state = posterior.problem, sampler.state
    fit = goodness.goodness_of_fit(posterior)
    ln_b, ln_b_error = _ln_bayes_factor(posterior)
    # Without a signal, a 3σ amplitude is a fluctuation and not a measurement.
    detected = ln_b is not None and ln_b > DECISIVE_LN_B
    combinations = Combinations(posterior) if detected else None
    modes = find_modes(posterior)
    summary = Summary(
        name=problem.name,
        verdict=statement.verdict(fit.passed, ln_b),
        applegate_ruled_out=posterior.progress.ruled_out,
        converged=sampler.converged,
        stopped_by=None if sampler.converged else sampler.limit_reached,
        notes=list(problem.notes),
        ln_bayes_factor=ln_b,
        ln_bayes_factor_error=ln_b_error,
        goodness_of_fit=fit,
        measured_combinations=list(combinations.measured()) if combinations else [],
        parameters=_parameters(posterior, sampler, combinations, split_by(modes)),
        modes=modes,
        orbit=describe_orbit(posterior),
        spin=_spin(posterior),
        timing=_timing(posterior),
        fixed=posterior.space.constants,
        priors=problem.fitted.priors.describe(),
        truth=problem.truth or None,
        edge_share=goodness.edge_share(posterior),
        advice=advise(posterior),
        data=_series(posterior),
        common_drift=_noise(posterior.groups[-1]),
        chain={"walkers": len(state.walkers), "steps": state.chain.steps, "thin": state.thin},
        seed=problem.settings.seed,
        sampler=problem.settings.sampler,
        seconds={"sampling": sum(one.seconds for one in posterior.progress.states)},
        fingerprint=fingerprint,
        versions=versions,
    )
    if luminosity := posterior.signal(LUMINOSITY):
        summary.energy = budget.energy_budget(luminosity, posterior.delta_period, posterior.draws())
    if summary.verdict == NOT_DETECTED:
        summary.upper_limits = list(upper_limits(posterior))
    elif detected and problem.timing.orbit.zero_shift:
        summary.timing.zero_shifts = sensitivity.zero_shifts(posterior)
    summary.conclusions = statement.conclusions(summary)
    summary.warnings = list(_warnings(summary, posterior))
    return summary


def _ln_bayes_factor(posterior: Posterior) -> tuple[float | None, float | None]:
    progress, likelihood = posterior.progress, posterior.likelihood
    if not posterior.problem.settings.model.applegate:
        return None, None
    ln_with, error = ln_evidence(progress.full)
    ln_without, other = progress.ln_null_evidence(posterior.problem)
    variance = error**2 + other**2
    for group, misfit in zip(likelihood.groups, likelihood.misfits(posterior.best), strict=True):
        if group.integral and not group.integral.is_exact:
            # Both models sum over the same nodes, so their errors cancel where they agree.
            weights = group.integral.weights(np.vstack([misfit, group.compressed.target]))
            variance += np.sum(np.subtract(*weights) ** 2)
    return ln_with - ln_without, float(np.sqrt(variance))


def _spin(posterior: Posterior) -> SpinSummary:
    """The data measure the shear times the spin rate."""
    kind, period = posterior.problem.settings.model.spin, posterior.space.period
    ratio = spin_rate("keplerian", period) / spin_rate("synchronous", period)
    factor = float(ratio(posterior.medians)) ** (1 if kind == "keplerian" else -1)
    light = any(signal.is_light for signal in posterior.problem.signal.signals.values())
    return SpinSummary(kind=kind, shear_factor=factor if light and not posterior.is_null else None)


def _timing(posterior: Posterior) -> TimingSummary:
    problem, orbit = posterior.problem, posterior.problem.timing.orbit
    errors = orbit.delta_period_error(np.linspace(*problem.timing.span, 201))
    return TimingSummary(
        is_used=problem.settings.needs_modulation,
        is_exact=orbit.is_exact,
        median_error_ms=float(np.median(errors)) * 1e3,
        zero="epoch" if orbit.zero_is_epoch else "mean",
    )


def _parameters(
    posterior: Posterior, sampler: Sampler, combinations: Combinations | None, split: set[str]
) -> dict[str, ParameterSummary]:
    found = {}
    held = {name for base in _ASSUMED for name in sensitivity.resting_on(posterior, base)}
    components = posterior.hypothesis.components
    held |= {name for name in posterior.names if any(c.leaves_open(name) for c in components)}
    for k, (name, samples) in enumerate(posterior.samples.items()):
        bits = information.information_bits(samples, posterior.prior[name])
        if posterior.problem.null.measures(name):
            determined, by_signal = name not in held, PARAMETERS[name].of_signal
        else:
            determined, by_signal = bool(combinations and combinations.determines(name)), True
        determined, by_absence = determined and name not in split, by_signal and not combinations
        ess, rhat = sampler.diagnostics.ess[k], sampler.diagnostics.rhat[k]
        found[name] = ParameterSummary(
            **dict(statistics(samples)),
            unit=PARAMETERS[name].unit,
            ess=float(ess) if np.isfinite(ess) else None,
            rhat=float(rhat) if np.isfinite(rhat) else None,
            information_bits=bits,
            constraint=information.label(bits, determined=determined, by_absence=by_absence),
        )
    return found


def _series(posterior: Posterior) -> list[SeriesSummary]:
    described = {}
    for fit in posterior.groups:
        shown = fit.compressed.directions[:, fit.compressed.rows.slow] @ fit.compressed.target
        for k, (number, series) in enumerate(zip(fit.group.numbers, fit.series, strict=True)):
            described[number] = SeriesSummary(
                label=series.label,
                observable=series.observable,
                points=len(series.mjd),
                wavelength=series.wavelength,
                signal_to_noise=float(np.linalg.norm(shown[fit.group.member == k])),
                noise=series.noise_model,
                noise_parameters=_noise(fit, k),
                passband=series.passband.name if series.passband else None,
                calibration=series.calibration.error if series.calibration else None,
                clipped_mjd=posterior.problem.clipped.get(series.label, []),
            )
    return [described[number] for number in sorted(described)]


def _noise(fit: GroupFit, owner: int = COMMON) -> dict[str, NoiseSummary]:
    """Of one series, by its number in the group, or of the drift that they share."""
    if (integral := fit.likelihood.integral) is None:
        return {}
    weights = integral.weights(fit.drawn_misfits).mean(axis=0)
    return {
        name: NoiseSummary(
            **dict(statistics(nodes, weights)),
            unit="d" if name.endswith("timescale") else fit.series[0].definition.unit,
            effective_nodes=float(effective_count(weights)),
        )
        for (k, name), nodes in integral.prior.parameters(integral.nodes.points).items()
        if k == owner
    }


def _warnings(summary: Summary, posterior: Posterior) -> Iterator[str]:
    if not summary.converged:
        yield statement.not_converged(summary)
    yield from posterior.problem.warnings
    if summary.energy and summary.energy.overdrawn:
        yield budget.describe_budget(summary.energy)
    amplitude = summary.goodness_of_fit.tests["amplitude"]
    if summary.verdict != DETECTED and goodness.is_upside_down(posterior):
        yield (
            "The data follow the model's signal upside down. Are they magnitudes that are titled "
            'as fluxes, or the reverse? Then set unit = "mag" or "flux" in [[data]].'
        )
    elif summary.verdict == DETECTED and amplitude.p_value < goodness.FALSE_ALARM:
        yield "The priors do not reach the amplitude that the data prefer. Widen them."
    if moved := {n: size for n, size in summary.timing.zero_shifts.items() if size > 1}:
        listed = ", ".join(f"{name} by {size:.2g}σ" for name, size in moved.items())
        yield (
            "Nobody knows the zero of ΔP. Moving it from the epoch to the mean would move "
            f'{listed}, to first order. Compare with zero = "mean" under [system].'
        )
    for component in posterior.hypothesis.components:
        yield from component.doubts()
    if summary.edge_share > 0.5 and summary.verdict != NOT_DETECTED:
        yield (
            f"{summary.edge_share:.0%} of the signal comes from the edges of the timing span, "
            "where high-order terms swing. Check the result with a narrower span under [system]."
        )
    for series in summary.data:
        noise = series.noise_parameters.values()
        if any(found.sd and found.effective_nodes < POOR_NODES for found in noise):
            yield f"{series.label}: its noise is poorly integrated; widen its priors."
    yield from information.conflict_warnings(posterior)
    yield from information.zero_point_warnings(posterior)
    bits = {name: found.information_bits for name, found in summary.parameters.items()}
    if summary.has_estimates:
        yield from edge_warnings(posterior, bits)
    yield from limit_warnings(posterior)
