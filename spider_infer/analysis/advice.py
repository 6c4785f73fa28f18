"""Which further observation would narrow m_c and R_c most, judged from this posterior."""

from dataclasses import replace
from math import prod

import numpy as np

from spider_infer.analysis.best_fit import BestFit, BlockFit
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import Advice
from spider_infer.arrays import Array
from spider_infer.model.prediction import OWN_MODEL_ERROR
from spider_infer.model.series import COSINES
from spider_infer.physics import binary

#: What spectroscopy and timing reach on a good companion.
_PRECISIONS = {"K_c": 0.01, "v_sin_i": 0.02, "T_eff": 0.02, "m_p": 0.03}
_NEW_BANDS = {"g": 4750.0, "i": 7700.0, "J": 12350.0}
_DRAWS, _OUTCOMES = 1500, 40


def advise(posterior: Posterior, best: BestFit) -> list[Advice]:
    """Each option with the factor that it would leave on the two errors, best first."""
    draws = posterior.draws(_DRAWS)
    goals: dict[str, Array] = {
        name: np.log(draws[name]) for name in ("m_c", "R_c") if name in posterior.names
    }
    if "cos_i" in draws:
        draws |= binary.velocities(draws, posterior.space.period)
    factors = {
        f"{name} to {precision:.0%}": _by_reweighting(np.log(values) / precision, goals)
        for name, precision in _PRECISIONS.items()
        if np.ndim(values := np.asarray(draws.get(name, 0.0)))
    }
    for option, scores in _photometry(posterior, best).items():
        factors[option] = _by_regression(scores, goals)
    ranked = sorted(factors, key=lambda option: prod(factors[option].values())) if goals else []
    return [Advice(measure=option, error_factor=factors[option]) for option in ranked]


def _photometry(posterior: Posterior, best: BestFit) -> dict[str, Array]:
    """What each draw predicts for more photometry, in units of its errors."""
    lit = [fit for fit in best.blocks if fit.block.series[0].wavelength]
    if not lit:
        return {}
    terms, predict = posterior.terms(_DRAWS, drawn=True), posterior.likelihood.predict
    again = []
    for fit in lit:
        numbers, design = fit.block.numbers, fit.compressed.design
        orbital = np.hstack([terms[n].orbital + terms[n].model_error for n in numbers])
        again.append(orbital @ design.orbital.T + fit.amplitudes(terms) @ design.slow.T)
    have = [one.passband.wavelength for fit in lit for one in fit.block.series]
    band = max(_NEW_BANDS, key=lambda name: np.abs(np.log(np.divide(have, _NEW_BANDS[name]))).min())
    model, number = lit[0].block.series[0], lit[0].block.numbers[0]
    other = replace(model, wavelength=_NEW_BANDS[band], limb_darkening=None)
    (new,) = replace(predict, series=[other])(posterior.draws(_DRAWS), posterior.count(_DRAWS))
    spots = terms[number].model_error * model.passband.wavelength / _NEW_BANDS[band]
    return {
        "as much photometry again": np.hstack(again),
        f"another band, such as {band}": _like_first_band(
            lit[0], new.orbital + spots, new.slow, bool(spots.any())
        ),
    }


def _like_first_band(fit: BlockFit, orbital: Array, slow: Array, model_error: bool) -> Array:
    """Those coefficients, as precisely as the block's first band gives its own."""
    c = fit.compressed
    scores = [slow @ c.response[:, : slow.shape[1]].T]
    if orbital.size:
        errors = 1 / np.linalg.norm(c.design.orbital[:, COSINES], axis=0)
        floor = model_error * OWN_MODEL_ERROR / np.arange(1, COSINES.stop) ** 2
        scores.append(orbital[:, COSINES] / np.hypot(errors, floor))
    return np.hstack(scores)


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
