"""Whether the model describes the data, and where in time its signal comes from."""

import numpy as np
from scipy.special import betainc, chdtrc

from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.summary import ChiSquare, Goodness
from spider_infer.arrays import Array

#: A true model is rejected at most this often.
FALSE_ALARM = 1e-3
_TREND_BINS = 20
#: Below this p-value the data hold something of the model's shape, whatever the priors allow.
_SIGNAL_PRESENT = 1e-6
_EDGE = 0.05


def goodness_of_fit(posterior: LivePosterior) -> Goodness:
    """Several χ² tests. One over all points alone would miss a smooth error spread among many."""
    compressed, likelihood = [fit.compressed for fit in posterior.groups], posterior.likelihood
    rank, misfit = sum(len(c.target) for c in compressed), float(np.sum(posterior.best_misfit**2))
    # Of the orbital curve, and of the ΔP(t) that the signal traces.
    shape, shape_freedom = likelihood.other_chi2(posterior.best)
    remainder = shape + sum(float(c.remainder @ c.remainder) for c in compressed)
    freedom = rank + shape_freedom + sum(c.degrees_of_freedom for c in compressed)
    residuals = (fit.group.by_series(fit.compressed.remainder) for fit in posterior.groups)
    trends = np.sum([_trend(rows) for group in residuals for rows in group], axis=0)
    signal = sum(float(c.target @ c.target) for c in compressed)
    signal_present = chi_square(signal, rank).p_value < _SIGNAL_PRESENT
    # Pure noise is a non-detection, even where the priors demand a signal.
    best_misfit = misfit if signal_present else min(misfit, signal)
    tests = {
        "scatter": chi_square(best_misfit + remainder, freedom),
        "trend": chi_square(*trends),
        "amplitude": chi_square(misfit, rank),
    }
    if likelihood.has_terms:
        tests["shape"] = chi_square(shape, shape_freedom)
    counted = [name for name in tests if signal_present or name != "amplitude"]
    worst = min(tests[name].p_value for name in counted)
    # The chance that any of the tests would do this badly.
    p_value = float(betainc(1, len(tests), worst))
    return Goodness(
        p_value=p_value,
        passed=p_value >= FALSE_ALARM,
        tests=tests,
        signal_to_noise=signal**0.5,
        signal_present=signal_present,
    )


def edge_share(posterior: LivePosterior) -> float:
    """The share of the model's squared signal-to-noise in the outer 5% at each end."""
    first, last = posterior.problem.timing.orbit.span
    margin, at_edges, total = _EDGE * (last - first), 0.0, 1e-300
    for fit in posterior.groups:
        c, mjd = fit.compressed, fit.group.time
        (amplitudes,) = fit.amplitudes(posterior.best_terms)
        power = (c.directions[:, c.rows.slow] @ c.response @ amplitudes) ** 2
        at_edges += power[(mjd < first + margin) | (mjd > last - margin)].sum()
        total += power.sum()
    return float(at_edges / total)


def amplitude_ratio(posterior: LivePosterior) -> float:
    """The factor on the best fit's signal that the data would prefer."""
    fits, terms = posterior.groups, posterior.best_terms
    model = np.concatenate([f.compressed.response @ f.amplitudes(terms)[0] for f in fits])
    return float(1 + model @ posterior.best_misfit / (model @ model or 1.0))


def _trend(residuals: Array) -> tuple[float, int]:
    """Each stretch's mean against its own scatter, so that flares and dips are not a drift."""
    bins = min(_TREND_BINS, len(residuals) // 5)
    chunks = np.array_split(residuals, bins) if bins else []
    return sum(float(chunk.sum() ** 2 / max(chunk @ chunk, len(chunk))) for chunk in chunks), bins


def chi_square(chi2: float, freedom: float) -> ChiSquare:
    p_value = float(chdtrc(freedom, chi2)) if freedom > 0 else 1.0
    return ChiSquare(chi2=chi2, dof=int(freedom), p_value=p_value)
