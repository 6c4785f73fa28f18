"""Assemble `summary.json`."""

from typing import Any

import numpy as np

from spider_infer.analysis import budget, goodness, information, statement
from spider_infer.analysis.advice import advise
from spider_infer.analysis.best_fit import BestFit, SeriesFit, find_best_fit
from spider_infer.analysis.combinations import Combinations
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.quantiles import statistics
from spider_infer.physics.energy import peak_signal
from spider_infer.physics.observables import LUMINOSITY
from spider_infer.readers.quantities import PARAMETER_UNITS
from spider_infer.sampling.sampler import Sampler
from spider_infer.sampling.start import POOR_NODES

SUMMARY_FORMAT = 1
Summary = dict[str, Any]


def summarise(posterior: Posterior, sampler: Sampler) -> Summary:
    problem, state = posterior.problem, sampler.state
    best = find_best_fit(posterior)
    fit = goodness.goodness_of_fit(best)
    ln_b, ln_b_error = _ln_bayes_factor(posterior, sampler, best)
    # Without a signal, a 3σ amplitude is a fluctuation and not a measurement.
    combinations = Combinations(posterior, best) if ln_b > statement.DETECTION_LN_B else None
    luminosity = posterior.signal(LUMINOSITY)
    summary: Summary = {
        "format_version": SUMMARY_FORMAT,
        "name": problem.name,
        "verdict": statement.verdict(fit["passed"], ln_b),
        "converged": sampler.converged,
        "stopped_by": None if sampler.converged else sampler.limit_reached,
        "conclusions": [],
        "warnings": [],
        "notes": list(problem.notes),
        "ln_bayes_factor": ln_b,
        "ln_bayes_factor_error": ln_b_error,
        "goodness_of_fit": fit,
        "measured_combinations": _described(combinations),
        "parameters": _parameters(posterior, sampler, combinations),
        "fixed": problem.space.constants,
        "priors": problem.space.priors.describe(),
        "truth": problem.truth or None,
        "upper_limits": [],
        "energy": luminosity
        and budget.energy_budget(luminosity, posterior.delta_period, posterior.draws()),
        "edge_share": goodness.edge_share(best, problem.timing.orbit.span),
        "advice": advise(posterior),
        "data": [_series(part, problem.clipped) for part in best.parts],
        "chain": {"walkers": len(state.walkers), "steps": state.chain.steps, "thin": state.thin},
        "seed": problem.settings.seed,
        "sampler": problem.settings.sampler.model_dump(),
        "seconds": {"sampling": state.seconds},
    }
    if summary["verdict"] == statement.NOT_DETECTED:
        summary["upper_limits"] = _upper_limits(posterior, best)
    summary["conclusions"] = statement.conclusions(summary)
    summary["warnings"] = _warnings(summary, posterior)
    return summary


def _ln_bayes_factor(posterior: Posterior, sampler: Sampler, best: BestFit) -> tuple[float, float]:
    state, likelihood = sampler.state, posterior.problem.likelihood
    ln_b = state.ln_evidence[0] - state.ln_prior_mass[0] - likelihood.ln_without_signal()
    variance = state.ln_evidence[1] ** 2 + state.ln_prior_mass[1] ** 2
    for part, fitted in zip(likelihood.parts, best.parts, strict=True):
        if part.integral and not part.integral.is_exact:
            # Both models sum over the same nodes, so their errors cancel where they agree.
            misfits = np.vstack([part.compressed.misfit(fitted.amplitudes), part.compressed.target])
            with_signal, without = part.integral.weights(misfits)
            variance += np.sum((with_signal - without) ** 2)
    return float(ln_b), float(np.sqrt(variance))


def _described(combinations: Combinations | None) -> list[dict[str, Any]]:
    return [
        one
        | {
            "text": f"{statement.power_law(one['exponents'])} is measured to "
            f"{statement.percent(one['relative_error'])}"
        }
        for one in (combinations.measured() if combinations else [])
    ]


def _parameters(
    posterior: Posterior, sampler: Sampler, combinations: Combinations | None
) -> dict[str, dict[str, Any]]:
    found = {}
    for k, (name, samples) in enumerate(posterior.samples.items()):
        bits = information.information_bits(samples, posterior.prior[name])
        determined = combinations is not None and combinations.determines(name)
        ess, rhat = sampler.diagnostics.ess[k], sampler.diagnostics.rhat[k]
        found[name] = {
            **statistics(samples),
            "unit": PARAMETER_UNITS[name],
            "ess": float(ess) if np.isfinite(ess) else None,
            "rhat": float(rhat) if np.isfinite(rhat) else None,
            "information_bits": bits,
            "constraint": information.label(bits, determined=determined),
        }
    return found


def _series(part: SeriesFit, clipped: dict[str, list[float]]) -> dict[str, Any]:
    series = part.series
    return {
        "label": series.label,
        "observable": series.observable,
        "points": len(series.mjd),
        "wavelength": series.wavelength,
        "signal_to_noise": float(np.linalg.norm(part.compressed.target)),
        "noise": series.noise_model,
        "noise_parameters": part.noise,
        "clipped_mjd": clipped.get(series.label, []),
    }


def _upper_limits(posterior: Posterior, best: BestFit) -> list[dict[str, Any]]:
    draws, sizes = posterior.draws(), []
    for part in best.parts:
        peak = peak_signal(part.signal, posterior.delta_period, draws) * part.series.response(draws)
        observable = part.signal.observable
        sizes.append((f"max |{observable.symbol}| in {part.series.label}", peak, observable.unit))
    if np.ndim(draws["shear"]):
        sizes.append(("|shear|", np.abs(np.asarray(draws["shear"])), ""))
    return [
        {"quantity": quantity, "limit": float(np.quantile(size, 0.95)), "unit": unit, "level": 0.95}
        for quantity, size, unit in sizes
    ]


def _warnings(summary: Summary, posterior: Posterior) -> list[str]:
    warnings = [] if summary["converged"] else [statement.not_converged(summary)]
    warnings += posterior.problem.warnings
    if budget.overdrawn(summary["energy"]):
        warnings.append(budget.describe_budget(summary["energy"]))
    amplitude = summary["goodness_of_fit"]["tests"]["amplitude"]
    if summary["verdict"] != statement.REJECTED and amplitude["p_value"] < goodness.FALSE_ALARM:
        warnings.append("The priors do not reach the amplitude that the data prefer. Widen them.")
    if summary["edge_share"] > 0.5 and summary["verdict"] != statement.NOT_DETECTED:
        warnings.append(
            f"{summary['edge_share']:.0%} of the signal comes from the edges of the timing span, "
            "where high-order terms swing. Check the result with a narrower span under [system]."
        )
    for series in summary["data"]:
        noise = series["noise_parameters"].values()
        if any(found["sd"] and found["effective_nodes"] < POOR_NODES for found in noise):
            warnings.append(f"{series['label']}: its noise is poorly integrated; widen its priors.")
    bits = {name: found["information_bits"] for name, found in summary["parameters"].items()}
    return warnings + information.edge_warnings(posterior, bits)
