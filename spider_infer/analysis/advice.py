"""Which further observation would narrow m_c and R_c most, judged from this posterior."""

from dataclasses import replace
from math import prod

import numpy as np
from numpy.random import RandomState

from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.new_band import new_band
from spider_infer.analysis.summary import Advice
from spider_infer.arrays import Array, Real, count_of
from spider_infer.model.components.base import Stars
from spider_infer.model.components.spectral_lines import usual_velocities
from spider_infer.model.kinds.photometry.kind import modulation_of
from spider_infer.model.kinds.photometry.light_curve import Calibration
from spider_infer.model.kinds.velocities.velocity_curve import velocity_curves_in
from spider_infer.physics import binary
from spider_infer.physics.centre_of_light import LINE_INDICES, even_phases
from spider_infer.physics.eclipse import eclipsed_share
from spider_infer.physics.parameters import ECLIPSE
from spider_infer.physics.passband import LN_PER_MAG
from spider_infer.readers.tables.photometric_system import USUAL_CALIBRATION

#: The advice is ranked by these. A Roche fit is also told what the others would gain.
MAIN_GOALS, _FURTHER_GOALS = ("m_c", "R_c"), ("T_eff", "distance")
#: What spectroscopy, timing and astrometry reach on a good companion.
_PRECISIONS = {"K_c": 0.01, "v_sin_i": 0.02, "T_eff": 0.02, "m_p": 0.03, "parallax": 0.05}
#: A quantity is offered only if its error is this many times what a measurement would reach.
_WORTH_REPEATING = 1.5
#: In magnitudes: how well a map of the dust gives a band's extinction.
_DUST_ERROR = 0.1
#: An eclipse's error in orbits. A velocity curve's phases, and its errors in km/s.
_ECLIPSE_ERROR, _SPECTRA, _VELOCITY_ERROR = 0.003, even_phases(24), 10.0
_DRAWS, _OUTCOMES = 1500, 40


def advise(posterior: LivePosterior) -> list[Advice]:
    """Each option with the factor that it would leave on the errors, best first."""
    draws, is_roche = posterior.draws(_DRAWS), posterior.problem.settings.model.is_roche
    wanted = (*MAIN_GOALS, *_FURTHER_GOALS) if is_roche else MAIN_GOALS
    goals: dict[str, Array] = {n: np.log(draws[n]) for n in wanted if n in posterior.names}
    if not (main := goals.keys() & MAIN_GOALS):
        return []
    if "cos_i" in draws:
        draws |= binary.velocities(draws, posterior.space.period)
    factors = {
        f"{name} to {precision:.0%}": _by_reweighting(np.log(values) / precision, goals)
        for name, precision in _PRECISIONS.items()
        if np.ndim(values := np.asarray(draws.get(name, 0.0)))
        and np.log(values).std() > _WORTH_REPEATING * precision
    }
    if is_roche and posterior.light_curves and "distance" not in draws:
        option = f"parallax to {_PRECISIONS['parallax']:.0%}, with a calibrated band"
        factors[option] = _by_reweighting(_luminosity_scores(posterior), goals)
    if is_roche and ECLIPSE not in posterior.problem.settings.priors:
        option = f"any gamma-ray eclipse to {_ECLIPSE_ERROR:g} of the orbit"
        factors[option] = _by_reweighting(eclipsed_share(draws) / _ECLIPSE_ERROR, goals)
    if is_roche:
        more = "more " if velocity_curves_in(posterior.problem.series) else ""
        option = f"{len(_SPECTRA)} {more}velocities to {_VELOCITY_ERROR:g} km/s"
        factors[option] = _by_regression(_velocity_scores(posterior), goals)
    for option, scores in _photometry(posterior).items():
        factors[option] = _by_regression(scores, goals)
    ranked = sorted(factors, key=lambda option: prod(factors[option][name] for name in main))
    return [Advice(measure=option, error_factor=factors[option]) for option in ranked]


def _luminosity_scores(posterior: LivePosterior) -> Array:
    """ln of the first band's flux at a known distance, over the error that it would have."""
    problem, nearby = posterior.problem, posterior.draws(_DRAWS) | {"distance": 1, "A_V": 0}
    band = next(iter(posterior.light_curves.values()))
    band = replace(band, calibration=Calibration(1.0, USUAL_CALIBRATION, "ab"))
    flux = modulation_of(problem).level(Stars(nearby, rough=True, with_signal=False), band)
    dimming = LN_PER_MAG * np.hypot(USUAL_CALIBRATION, _DUST_ERROR)
    return np.asarray(np.log(flux) / np.hypot(2 * _PRECISIONS["parallax"], dimming))


def _velocity_scores(posterior: LivePosterior) -> Array:
    """Round the orbit, and less their mean. They are from the fit's own lines, if it has any."""
    draws, model = posterior.draws(_DRAWS), posterior.problem.settings.model
    index: Real = RandomState(0).normal(*LINE_INDICES[model.lines], count_of(draws))
    index = next((draws[n] for n in posterior.problem.settings.line_indices.values()), index)
    velocities = usual_velocities(Stars(draws, rough=True), model, index, _SPECTRA)
    return np.asarray((velocities - velocities.mean(axis=1, keepdims=True)) / _VELOCITY_ERROR)


def _photometry(posterior: LivePosterior) -> dict[str, Array]:
    """What each draw predicts for more photometry, in units of its errors."""
    groups = posterior.light_curve_groups
    if not groups:
        return {}
    terms, again = posterior.terms(_DRAWS), []
    for fit in groups:
        numbers, design = fit.group.numbers, fit.compressed.design
        fast = np.hstack([terms[n].fast + terms[n].departure for n in numbers])
        again.append(fast @ design.fast.T + fit.amplitudes(terms) @ design.slow.T)
    band, scores = new_band(posterior, groups[0], _DRAWS)
    return {"as much photometry again": np.hstack(again), f"another band, such as {band}": scores}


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
