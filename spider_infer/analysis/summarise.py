"""Assemble `summary.json`."""

import numpy as np

from spider_infer.analysis import goodness, sensitivity, statement
from spider_infer.analysis.advice import advise
from spider_infer.analysis.combinations import Combinations
from spider_infer.analysis.findings import add_findings
from spider_infer.analysis.fit_warnings import fit_warnings
from spider_infer.analysis.group_fit import GroupFit
from spider_infer.analysis.limits import peak_limits, upper_limits
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.orbit import describe_orbit
from spider_infer.analysis.summary import (
    NO_DRAWS,
    NO_SIGNAL,
    NOT_DETECTED,
    SIGNAL,
    NoiseSummary,
    Outline,
    SeriesSummary,
    SpinSummary,
    Summary,
    TimingSummary,
    statistics,
)
from spider_infer.arrays import Array
from spider_infer.model.inference import Inference
from spider_infer.model.noise_priors import COMMON
from spider_infer.model.progress import DECISIVE_LN_B, Progress, ln_evidence
from spider_infer.physics.star import spin_rate
from spider_infer.readers.run.settings import Settings
from spider_infer.sampling.diagnostics import diagnose
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.weights import effective_count

_STRANDS = 2


def no_draws(
    name: str,
    settings: Settings,
    progress: Progress,
    limit: str | None,
    fingerprint: str,
    versions: dict[str, str],
) -> Outline:
    outline = Outline(
        name=name,
        synthetic=settings.truth is not None,
        verdict=NO_DRAWS,
        converged=False,
        stopped_by=limit,
        seed=settings.seed,
        sampler=settings.sampler,
        seconds={"sampling": progress.seconds},
        fingerprint=fingerprint,
        versions=versions,
    )
    outline.conclusions = [statement.not_converged(outline)]
    return outline


def summarise(
    posterior: LivePosterior,
    progress: Progress,
    limit: str | None,
    fingerprint: str,
    versions: dict[str, str],
) -> Summary:
    """`limit` names the time limit, if that stopped the fit."""
    problem, state, of_signal = posterior.problem, progress.reported, posterior.of_signal
    chains = Inference(problem, progress).chains
    converged = all(sampler.converged for sampler in chains)
    limit = limit or chains[0].limit_reached or chains[-1].limit_reached
    fit = goodness.goodness_of_fit(posterior)
    ln_b, ln_b_error = _ln_bayes_factor(posterior, progress)
    # Without a signal, a 3σ amplitude is a fluctuation and not a measurement.
    detected = ln_b is not None and ln_b > DECISIVE_LN_B
    summary = Summary(
        name=problem.name,
        synthetic=problem.is_synthetic,
        verdict=statement.verdict(fit.passed, ln_b),
        applegate_ruled_out=progress.ruled_out,
        star_from=NO_SIGNAL if posterior.is_null else SIGNAL,
        converged=converged,
        stopped_by=None if converged else limit,
        notes=list(problem.notes),
        ln_bayes_factor=ln_b,
        ln_bayes_factor_error=ln_b_error,
        goodness_of_fit=fit,
        measured_combinations=list(Combinations(posterior).measured()) if detected else [],
        orbit=describe_orbit(posterior),
        spin=_spin(of_signal),
        timing=_timing(posterior),
        fixed=dict(of_signal.fixed),
        priors=problem.fitted.priors.describe(),
        truth=problem.truth or None,
        edge_share=goodness.edge_share(posterior),
        advice=advise(posterior),
        data=_series(posterior),
        common_drift=_noise(posterior.groups[-1]),
        chain={
            "walkers": len(state.ensemble.walkers),
            "steps": state.chain.steps,
            "thin": state.ensemble.thin,
        },
        seed=problem.settings.seed,
        sampler=problem.settings.sampler,
        seconds={"sampling": progress.seconds},
        fingerprint=fingerprint,
        versions=versions,
    )
    offsets = {str(problem.series[n].offset_name): v for n, v in posterior.offsets().items()}
    add_findings(summary, posterior, of_signal, offsets)
    _add_diagnostics(summary, [(of_signal, chains[-1]), (posterior, chains[0])], offsets)
    could_free_the_zero = all(entry.is_orbital for entry in problem.settings.data)
    if summary.verdict == NOT_DETECTED:
        summary.upper_limits = list(upper_limits(posterior, of_signal, peak_limits(posterior)))
    elif detected and problem.timing.orbit.zero_shift and not could_free_the_zero:
        summary.timing.zero_shifts = sensitivity.zero_shifts(posterior)
    summary.conclusions = statement.conclusions(summary)
    summary.warnings = list(dict.fromkeys(fit_warnings(summary, posterior)))
    return summary


def _ln_bayes_factor(
    posterior: LivePosterior, progress: Progress
) -> tuple[float | None, float | None]:
    likelihood = posterior.likelihood
    if not posterior.problem.settings.model.applegate:
        return None, None
    ln_with, error = ln_evidence(progress.full)
    ln_without, other = progress.ln_null_evidence(posterior.problem)
    variance = error**2 + other**2
    for group, misfit in zip(likelihood.groups, likelihood.misfits(posterior.best), strict=True):
        if group.integral and not (group.integral.is_exact or group.group.is_rigid):
            # Both models sum over the same nodes, so their errors cancel where they agree.
            weights = group.integral.weights(np.vstack([misfit, group.compressed.target]))
            variance += np.sum(np.subtract(*weights) ** 2)
    return ln_with - ln_without, float(np.sqrt(variance))


def _spin(posterior: LivePosterior) -> SpinSummary:
    """The data measure the shear times the spin rate."""
    kind, period = posterior.problem.settings.model.spin, posterior.space.period
    ratio = spin_rate("keplerian", period) / spin_rate("synchronous", period)
    factor = float(ratio(posterior.medians)) ** (1 if kind == "keplerian" else -1)
    light = any(signal.is_light for signal in posterior.problem.tested_signals.values())
    return SpinSummary(kind=kind, shear_factor=factor if light and not posterior.is_null else None)


def _timing(posterior: LivePosterior) -> TimingSummary:
    problem, orbit = posterior.problem, posterior.problem.timing.orbit
    errors = orbit.delta_period_error(np.linspace(*problem.timing.span, 201))
    return TimingSummary(
        is_used=problem.settings.needs_modulation,
        is_exact=orbit.is_exact,
        median_error_ms=float(np.median(errors)) * 1e3,
        zero=orbit.actual_zero,
    )


def _add_diagnostics(
    summary: Summary, chains: list[tuple[LivePosterior, Sampler]], offsets: dict[str, Array]
) -> None:
    """A parameter that is in both chains gets those of the last."""
    checked = [(own.names, s.diagnostics) for own, s in chains if s.state.ensemble.steps]
    for name, draws in offsets.items():
        # Neighbours among these draws are of other walkers.
        strands = draws[: len(draws) // _STRANDS * _STRANDS].reshape(-1, _STRANDS, 1)
        checked.append(([name], diagnose(strands)))
    for names, found in checked:
        for name, ess, rhat in zip(names, found.ess, found.rhat, strict=False):
            if parameter := summary.parameters.get(name):
                parameter.ess, parameter.rhat = _finite(ess), _finite(rhat)


def _finite(number: float) -> float | None:
    return float(number) if np.isfinite(number) else None


def _series(posterior: LivePosterior) -> list[SeriesSummary]:
    """One for each band of each file, even where files were pooled."""
    described = {}
    for fit in posterior.groups:
        shown = fit.compressed.directions[:, fit.compressed.rows.slow] @ fit.compressed.target
        for k, (number, series) in enumerate(zip(fit.group.numbers, fit.series, strict=True)):
            noise, signal = _noise(fit, k), shown[fit.group.member == k]
            if is_orbital := not signal.any():
                jitters = np.broadcast_to(fit.noise.jitter, len(fit.series))
                signal = _orbital_swing(posterior, number, jitters[k])
            for place, (label, entry) in enumerate(series.files):
                rows = series.column("part") == place
                described[entry, number] = SeriesSummary(
                    label=label,
                    observable=series.observable,
                    points=rows.sum(),
                    signal_to_noise=float(np.linalg.norm(signal[rows])),
                    signal_to_noise_of="orbit" if is_orbital else SIGNAL,
                    noise=series.noise_model,
                    noise_parameters=noise,
                    clipped_mjd=posterior.problem.clipped.get(label, []),
                    limits=series.is_limit[rows].sum(),
                    error_factor=series.error_factors[place] if series.error_factors else 1.0,
                    pooled_as=series.label if series.parts else None,
                    **series.summary_fields(),
                )
    return [described[key] for key in sorted(described)]


def _orbital_swing(posterior: LivePosterior, number: int, jitter: float) -> Array:
    """The mean curve of a series about its level, in σ."""
    placement, terms = posterior.problem.design.placements[number], posterior.few_terms[number]
    curve, _ = placement.curves((terms.fast + terms.departure).mean(axis=0), placement.series)
    error = np.hypot(placement.series.error, jitter)
    return np.asarray((curve - np.average(curve, weights=error**-2)) / error)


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
