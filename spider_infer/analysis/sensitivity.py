"""How far the result would move if an assumption moved, in units of its own error."""

import numpy as np
from scipy.linalg import qr

from spider_infer.analysis.information import PARTLY_BITS, information_bits
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.arrays import Array
from spider_infer.model.least_squares import least_squares
from spider_infer.model.priors import LogUniform, Prior, Uniform
from spider_infer.physics.parameters import PARAMETERS

#: A parameter rests on a prior if moving that by its own width moves it by this many errors.
_RESTS = 0.5
_FOLLOW_THE_MASS = ("m_c", "R_c", "a")
_LEVELS = (np.arange(200) + 0.5) / 200
#: A posterior reaches an edge if this share of it lies within this many of its errors.
_NEAR_SHARE, _NEAR = 0.025, 0.5
#: A posterior is pinned down if it has under this share of the width of its prior.
_PINNED = 0.25
#: An edge is moved no farther than leaves this share of the draws, to judge by.
_LEAST_LEFT = 0.15


def resting_on(posterior: LivePosterior, base: str, *, if_cut: bool = False) -> list[str]:
    """The parameters that the prior on this base parameter still holds in place.

    Moving a prior by its own width tilts the posterior, to first order. That misses a posterior
    which the moved edges would cut, so those move too. They stay where the data alone have drawn
    it clear of them, since any wider prior then gives the same. `if_cut` moves them even so,
    unless it is so narrow that a prior which cut it would contradict the data.
    """
    prior = posterior.space.priors.base.get(base)
    if not isinstance(prior, Prior):
        fixed_mass = base == "m_p"
        return [name for name in _FOLLOW_THE_MASS if fixed_mass and name in posterior.names]
    tilt = posterior.samples[base] / prior.quantile(_LEVELS).std()
    held = {name for name, shift in _shifts(posterior.samples, tilt).items() if shift > _RESTS}
    is_unmeasured = information_bits(posterior.samples[base], posterior.prior[base]) < PARTLY_BITS
    is_loose = tilt.std() > _PINNED and (is_unmeasured or if_cut)
    anywhere = is_loose or base in _resting_on_mass_limit(posterior)
    held |= _resting_on_edges(posterior, base, prior, anywhere=anywhere)
    return [name for name in posterior.names if name in held]


def resting_on_any_edge(posterior: LivePosterior) -> set[str]:
    """Of any prior, or on the limit on m_c. The model error's lower edge only means none."""
    space = posterior.space
    priors = {**space.free, **space.priors.measurements}
    priors.pop("model_error", None)
    held = {n for base, p in priors.items() for n in _resting_on_edges(posterior, base, p)}
    return held | _resting_on_mass_limit(posterior)


def _resting_on_mass_limit(posterior: LivePosterior) -> set[str]:
    return _resting_on_edges(posterior, "m_c", Uniform(0.0, posterior.space.priors.heaviest))


def _resting_on_edges(
    posterior: LivePosterior, base: str, prior: Prior, *, anywhere: bool = False
) -> set[str]:
    """An edge moves inward, where dropping the draws beyond it gives just what a refit would.

    It moves only if the posterior reaches it, unless `anywhere`.
    """
    held, scale = set(), np.log if isinstance(prior, LogUniform) else np.asarray
    for edge in (prior.low, prior.high) if base in posterior.names else ():
        if edge in PARAMETERS[base].domain[:2] or (base == "fill" and edge >= 1):
            continue
        depth = np.abs(scale(posterior.samples[base]) - scale(edge))
        if anywhere or np.mean(depth < _NEAR * depth.std()) > _NEAR_SHARE:
            width = scale(prior.quantile(_LEVELS)).std()
            left = depth >= min(width, np.quantile(depth, 1 - _LEAST_LEFT))
            shifts = _shifts(posterior.samples, left / left.mean())
            held |= {name for name, shift in shifts.items() if shift > _RESTS}
    return held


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
    """Each mean moves by its covariance with `tilt`, which is a small change in ln of the
    posterior, or any factor on it with a mean of 1."""
    tilt, shifts = tilt - tilt.mean(), {}
    for name, values in samples.items():
        products = (values - values.mean()) / (values.std() or 1.0) * tilt
        shift, error = abs(float(products.mean())), products.std() / len(tilt) ** 0.5
        shifts[name] = shift if shift > 4 * error else 0.0
    return shifts
