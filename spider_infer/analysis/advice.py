"""Which further observation would narrow m_c and R_c most, judged from this posterior."""

from dataclasses import replace
from math import prod

import numpy as np

from spider_infer.analysis.posterior import GroupFit, Posterior
from spider_infer.analysis.summary import Advice
from spider_infer.arrays import Array
from spider_infer.model.components.model_error import OWN_SIZE
from spider_infer.model.components.orbital_curve import COSINES
from spider_infer.physics import binary

#: What spectroscopy and timing reach on a good companion.
_PRECISIONS = {"K_c": 0.01, "v_sin_i": 0.02, "T_eff": 0.02, "m_p": 0.03}
_NEW_BANDS = {"g": 4750.0, "i": 7700.0, "J": 12350.0}
_DRAWS, _OUTCOMES = 1500, 40


def advise(posterior: Posterior) -> list[Advice]:
    """Each option with the factor that it would leave on the two errors, best first."""
    draws = posterior.draws(_DRAWS)
    goals: dict[str, Array] = {n: np.log(draws[n]) for n in ("m_c", "R_c") if n in posterior.names}
    if "cos_i" in draws:
        draws |= binary.velocities(draws, posterior.space.period)
    factors = {
        f"{name} to {precision:.0%}": _by_reweighting(np.log(values) / precision, goals)
        for name, precision in _PRECISIONS.items()
        if np.ndim(values := np.asarray(draws.get(name, 0.0)))
    }
    for option, scores in _photometry(posterior).items():
        factors[option] = _by_regression(scores, goals)
    ranked = sorted(factors, key=lambda option: prod(factors[option].values())) if goals else []
    return [Advice(measure=option, error_factor=factors[option]) for option in ranked]


def _photometry(posterior: Posterior) -> dict[str, Array]:
    """What each draw predicts for more photometry, in units of its errors."""
    groups = [fit for fit in posterior.groups if fit.series[0].wavelength]
    if not groups:
        return {}
    terms, problem, again = posterior.terms(_DRAWS, drawn=True), posterior.problem, []
    for fit in groups:
        numbers, design = fit.group.numbers, fit.compressed.design
        fast = np.hstack([terms[n].fast + terms[n].departure for n in numbers])
        again.append(fast @ design.fast.T + fit.amplitudes(terms) @ design.slow.T)
    have = [one.wavelength or 0.0 for fit in groups for one in fit.series]
    band = max(_NEW_BANDS, key=lambda name: np.abs(np.log(np.divide(have, _NEW_BANDS[name]))).min())
    first, number = groups[0].series[0], groups[0].group.numbers[0]
    added = replace(first, wavelength=_NEW_BANDS[band], limb_darkening=None)
    other = replace(problem, series=[added])
    components = (other.null if posterior.is_null else other.fitted).components
    (new,) = other.design.predict(components, posterior.draws(_DRAWS))
    spots = terms[number].departure * have[0] / _NEW_BANDS[band]
    orbital = (new.fast + spots)[:, problem.design.placements[number].places[problem.modulation]]
    scores = _like_first_band(groups[0], orbital[:, COSINES], new.slow, bool(spots.any()))
    return {"as much photometry again": np.hstack(again), f"another band, such as {band}": scores}


def _like_first_band(fit: GroupFit, cosines: Array, slow: Array, model_error: bool) -> Array:
    """Those coefficients, as precisely as the group's first band gives its own."""
    c, orders = fit.compressed, np.arange(1, 1 + cosines.shape[1])
    errors = 1 / np.linalg.norm(c.design.fast[:, orders], axis=0)
    errors = np.hypot(errors, model_error * OWN_SIZE / orders**2)
    return np.hstack([slow @ c.response[:, : slow.shape[1]].T, cosines / errors])


def _by_reweighting(scores: Array, goals: dict[str, Array]) -> dict[str, float]:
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


def _by_regression(scores: Array, goals: dict[str, Array]) -> dict[str, float]:
    """The same for many scores at once, which would leave reweighting too few draws."""
    patterns, sizes, _ = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)
    learnt = sizes**2 / (sizes**2 + len(scores))
    factors = {}
    for name, goal in goals.items():
        standard = (goal - goal.mean()) / (np.linalg.norm(goal - goal.mean()) or 1.0)
        factors[name] = float(np.sqrt(np.clip(1 - learnt @ (standard @ patterns) ** 2, 0, 1)))
    return factors
