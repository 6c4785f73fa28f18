"""How far the result would move if an assumption moved, in units of its own error."""

import numpy as np
from scipy.linalg import qr

from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array
from spider_infer.model.priors import Prior
from spider_infer.model.series import least_squares

#: A parameter rests on a prior if moving that by its own width moves it by this many errors.
_RESTS = 0.5
_FOLLOW_THE_MASS = ("m_c", "R_c", "a")
_LEVELS = (np.arange(200) + 0.5) / 200


def resting_on(posterior: Posterior, base: str) -> list[str]:
    """The parameters that the prior on this base parameter still holds in place."""
    prior = posterior.space.priors.base.get(base)
    if not isinstance(prior, Prior):
        fixed_mass = base == "m_p"
        return [name for name in _FOLLOW_THE_MASS if fixed_mass and name in posterior.names]
    tilt = posterior.samples[base] / prior.quantile(_LEVELS).std()
    return [name for name, shift in _shifts(posterior.samples, tilt).items() if shift > _RESTS]


def zero_shifts(posterior: Posterior) -> dict[str, float]:
    """If the zero of ΔP moved to its mean. It is worked out to first order, at the best noise."""
    orbit, terms = posterior.problem.timing.orbit, posterior.terms()
    moved, tilt = orbit.with_zero("mean"), np.zeros(len(terms[0].slow))
    for fit in posterior.groups:
        group, c = fit.group, fit.compressed
        curves = group.side_by_side([one.curves(moved) for one in fit.series])
        curves, _ = group.whiten(fit.noise, curves)
        # What offsets, the orbit or the error of ΔP(t) can take up moves nothing.
        fast, _, perturbed = (c.directions[:, rows] for rows in c.rows)
        for basis in (c.nuisance, fast, perturbed):
            curves -= basis @ (basis.T @ curves) if basis.size else 0
        # The amplitudes at which the moved curves come nearest to the present fit.
        span, curves = qr(curves, mode="economic", overwrite_a=True, check_finite=False)
        amplitudes = fit.amplitudes(posterior.best_terms)[0]
        fitted = span.T @ c.directions[:, c.rows.slow] @ (c.response @ amplitudes)
        step = least_squares(curves, fitted - curves @ amplitudes, np.ones(len(fitted)))
        tilt += fit.slow_misfits(terms) @ (c.response @ step)
    draws = posterior.draws()
    return _shifts({name: np.asarray(draws[name]) for name in posterior.names}, tilt)


def _shifts(samples: dict[str, Array], tilt: Array) -> dict[str, float]:
    """Adding `tilt` to ln of the posterior moves each mean by its covariance with the tilt."""
    tilt, shifts = tilt - tilt.mean(), {}
    for name, values in samples.items():
        products = (values - values.mean()) / (values.std() or 1.0) * tilt
        shift, chance = abs(float(products.mean())), products.std() / len(tilt) ** 0.5
        shifts[name] = shift if shift > 4 * chance else 0.0
    return shifts
