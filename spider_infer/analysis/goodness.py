"""Whether the model describes the data, and where in time its signal comes from."""

import numpy as np
from scipy.special import betainc, chdtrc

from spider_infer.analysis.best_fit import BestFit
from spider_infer.analysis.summary import ChiSquare, Goodness
from spider_infer.arrays import Array
from spider_infer.linear.likelihood import JointLikelihood
from spider_infer.physics.timing import Span

#: A true model is rejected at most this often.
FALSE_ALARM = 1e-3
_TREND_BINS = 20
#: Below this p-value the data hold something of the model's shape, whatever the priors allow.
_SIGNAL_PRESENT = 1e-6
_EDGE = 0.05
_CLEAR_SIGMAS = 4.0


def goodness_of_fit(best: BestFit, likelihood: JointLikelihood) -> Goodness:
    """Several χ² tests. One over all points alone would miss a smooth error spread among many."""
    compressed = [fit.compressed for fit in best.groups]
    rank, misfit = sum(len(c.target) for c in compressed), float(np.sum(best.slow_misfit**2))
    # Of the orbital curve, and of the ΔP(t) that the signal traces.
    shape, shape_freedom = likelihood.other_chi2(best.values)
    remainder = shape + sum(float(c.remainder @ c.remainder) for c in compressed)
    freedom = rank + shape_freedom + sum(c.degrees_of_freedom for c in compressed)
    residuals = [
        rows for fit in best.groups for rows in fit.group.by_series(fit.compressed.remainder)
    ]
    trends = np.array(list(map(_trend, residuals))).sum(axis=0)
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


def edge_share(best: BestFit, span: Span) -> float:
    """The share of the model's squared signal-to-noise in the outer 5% at each end."""
    margin = _EDGE * (span[1] - span[0])
    at_edges, total = 0.0, 1e-300
    for fit in best.groups:
        c, mjd = fit.compressed, fit.group.time
        power = (c.directions[:, c.rows.slow] @ c.response @ fit.amplitudes(best.terms)[0]) ** 2
        at_edges += power[(mjd < span[0] + margin) | (mjd > span[1] - margin)].sum()
        total += power.sum()
    return float(at_edges / total)


def is_upside_down(best: BestFit, likelihood: JointLikelihood) -> bool:
    """Whether the data clearly show the opposite of the model's leading curve."""
    overlap, power = 0.0, 0.0
    for group, fit in zip(likelihood.groups, best.groups, strict=True):
        amplitudes = fit.amplitudes(best.terms).reshape(len(fit.series), -1).copy()
        amplitudes[:, 1:] = 0
        model, data = group.in_typical_sigmas(group.compressed.response @ amplitudes.ravel())
        overlap, power = overlap + float(model @ data), power + float(model @ model)
    return bool(overlap < -_CLEAR_SIGMAS * power**0.5)


def _trend(residuals: Array) -> tuple[float, int]:
    """Each stretch's mean against its own scatter, so that flares and dips are not a drift."""
    bins = min(_TREND_BINS, len(residuals) // 5)
    chunks = np.array_split(residuals, bins) if bins else []
    return sum(float(chunk.sum() ** 2 / max(chunk @ chunk, len(chunk))) for chunk in chunks), bins


def chi_square(chi2: float, freedom: float) -> ChiSquare:
    p_value = float(chdtrc(freedom, chi2)) if freedom > 0 else 1.0
    return ChiSquare(chi2=chi2, dof=int(freedom), p_value=p_value)
