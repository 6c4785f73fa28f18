"""How far the result would move if the zero of ΔP moved, in units of its own error."""

import numpy as np
from scipy.linalg import qr

from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.arrays import Array
from spider_infer.model.least_squares import least_squares


def zero_shifts(posterior: LivePosterior) -> dict[str, float]:
    """If the zero of ΔP moved to its mean. It is worked out to first order, at the best noise."""
    orbit, terms = posterior.problem.timing.orbit, posterior.likeliest_terms()
    moved, tilt = orbit.with_zero("mean"), np.zeros(len(terms[0].slow))
    for fit in posterior.groups:
        group, c = fit.group, fit.compressed
        curves = group.side_by_side([series.curves(moved) for series in fit.series])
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
    """Each mean moves by its covariance with `tilt`, a small change in ln of the posterior."""
    tilt, shifts = tilt - tilt.mean(), {}
    for name, values in samples.items():
        products = (values - values.mean()) / (values.std() or 1.0) * tilt
        shift, error = abs(float(products.mean())), products.std() / len(tilt) ** 0.5
        shifts[name] = shift if shift > 4 * error else 0.0
    return shifts
