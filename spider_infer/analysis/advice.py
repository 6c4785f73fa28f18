"""Which further measurement would narrow m_c and R_c most, by reweighting this posterior."""

from math import prod
from typing import Any

import numpy as np

from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array
from spider_infer.physics.observables import PERIOD, PHYSICAL

_PRECISION = 0.01
_INCLINATION_DEGREES = 1.0
_DRAWS, _OUTCOMES = 1500, 40


def advise(posterior: Posterior) -> list[dict[str, Any]]:
    """Each option with the factor that it would leave on the two errors, best first."""
    draws = posterior.draws(_DRAWS)
    goals: dict[str, Array] = {
        name: np.log(draws[name]) for name in ("m_c", "R_c") if name in posterior.names
    }
    options: dict[str, Array] = {}
    for observable in PHYSICAL.values():
        signal = posterior.signal(observable)
        if signal and observable is not PERIOD:
            amplitude = np.abs(signal.terms[0](draws)) + 1e-300
            options[f"the amplitude of {observable.name} to 1%"] = np.log(amplitude) / _PRECISION
    for name in ("m_p", "mass_ratio", "fill", "T_eff"):
        if name in posterior.names:
            options[f"{name} to 1%"] = np.log(np.asarray(draws[name])) / _PRECISION
    if "inclination" in posterior.names:
        options["inclination to 1°"] = np.asarray(draws["inclination"]) / _INCLINATION_DEGREES
    factors = {o: _error_factors(scores, goals) for o, scores in options.items() if scores.ndim}
    ranked = sorted(factors, key=lambda option: prod(factors[option].values())) if goals else []
    return [{"measure": option, "error_factor": factors[option]} for option in ranked]


def _error_factors(scores: Array, goals: dict[str, Array]) -> dict[str, float]:
    """The expected posterior width after measuring `scores` with unit error, over today's."""
    outcomes = np.quantile(scores, (np.arange(_OUTCOMES) + 0.5) / _OUTCOMES, method="nearest")
    weights = np.exp(-0.5 * np.minimum((scores - outcomes[:, None]) ** 2, 100))
    weights /= weights.sum(axis=1, keepdims=True)
    factors = {}
    for name, goal in goals.items():
        standard = (goal - goal.mean()) / (goal.std() or 1.0)
        variance = np.mean(weights @ standard**2 - (weights @ standard) ** 2)
        factors[name] = float(np.sqrt(np.clip(variance, 0, 1)))
    return factors
