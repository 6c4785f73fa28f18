"""Whether the model describes the data, and where in time its signal comes from."""

import numpy as np
from scipy.special import betainc, chdtrc

from spider_infer.analysis.best_fit import BestFit
from spider_infer.analysis.summary import ChiSquare, Goodness, Lopsidedness
from spider_infer.arrays import Array
from spider_infer.model.likelihood import JointLikelihood
from spider_infer.model.prediction import MODEL_ERROR_TERMS
from spider_infer.model.series import COSINES, SINES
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
    compressed = [fit.compressed for fit in best.blocks]
    rank, misfit = sum(len(c.target) for c in compressed), float(np.sum(best.slow_misfit**2))
    shape, shape_freedom = _shape(best, likelihood)
    remainder = shape + sum(float(c.remainder @ c.remainder) for c in compressed)
    freedom = rank + shape_freedom + sum(c.degrees_of_freedom for c in compressed)
    residuals = [rows for fit in best.blocks for rows in fit.block.parted(fit.compressed.remainder)]
    trends = np.array(list(map(_trend, residuals))).sum(axis=0)
    signal = sum(float(c.target @ c.target) for c in compressed)
    signal_present = _test(signal, rank).p_value < _SIGNAL_PRESENT
    # Pure noise is a non-detection, even where the priors demand a signal.
    best_misfit = misfit if signal_present else min(misfit, signal)
    tests = {
        "scatter": _test(best_misfit + remainder, freedom),
        "trend": _test(*trends),
        "amplitude": _test(misfit, rank),
    }
    if likelihood.is_coupled:
        tests["shape"] = _test(shape, shape_freedom)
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
    for fit in best.blocks:
        c, mjd = fit.compressed, fit.block.mjd
        power = (c.directions[:, c.rows.slow] @ c.response @ fit.amplitudes(best.terms)[0]) ** 2
        at_edges += power[(mjd < span[0] + margin) | (mjd > span[1] - margin)].sum()
        total += power.sum()
    return float(at_edges / total)


def is_upside_down(best: BestFit, likelihood: JointLikelihood) -> bool:
    """Whether the data clearly show the opposite of the model's leading curve."""
    overlap, power = 0.0, 0.0
    for part, fit in zip(likelihood.parts, best.blocks, strict=True):
        amplitudes = fit.amplitudes(best.terms).reshape(len(fit.block.series), -1).copy()
        amplitudes[:, 1:] = 0
        model, data = part.in_typical_sigmas(part.compressed.response @ amplitudes.ravel())
        overlap, power = overlap + float(model @ data), power + float(model @ model)
    return bool(overlap < -_CLEAR_SIGMAS * power**0.5)


def lopsidedness(best: BestFit, likelihood: JointLikelihood) -> Lopsidedness:
    """Whether the orbital curve needs sine terms, which the model lacks at any parameters."""
    offsets = [0.0]
    if "phase_offset" in best.values:
        # The curve is lopsided only if no offset makes it even.
        offsets = (best.values["phase_offset"] + np.linspace(-0.25, 0.25, 501)).tolist()
    tests = [_sine_test(best, likelihood, offset) for offset in offsets]
    found = min(tests, key=lambda test: test.chi2)
    return Lopsidedness(**dict(found), lopsided=found.p_value < FALSE_ALARM)


def _sine_test(best: BestFit, likelihood: JointLikelihood, offset: float) -> ChiSquare:
    chi2, freedom, orders = 0.0, 0, np.arange(1, COSINES.stop)
    for fit in (fit for fit in best.blocks if fit.block.series[0].roche):
        top, even, odd = fit.compressed.rows.orbital, [], []
        designs = np.split(fit.compressed.design.orbital[top], len(fit.block.series), axis=1)
        for series, design in zip(fit.block.series, designs, strict=True):
            shift = likelihood.predict.phase_offset(series, {"phase_offset": offset})
            turned = (design[:, COSINES] + 1j * design[:, SINES]) * np.exp(
                2j * np.pi * shift * orders
            )
            even += [design[:, :1], turned.real]
            odd.append(turned.imag[:, : MODEL_ERROR_TERMS // 2])
        columns, data = np.hstack(even + odd), fit.misfits(best.terms)[0, top]
        gains = (np.linalg.qr(columns)[0].T @ data)[sum(part.shape[1] for part in even) :]
        chi2, freedom = chi2 + float(gains @ gains), freedom + len(gains)
    return _test(chi2, freedom)


def _shape(best: BestFit, likelihood: JointLikelihood) -> tuple[float, int]:
    """χ² of the orbital curve, and of the ΔP(t) that the signal traces."""
    if not likelihood.is_coupled:
        return 0.0, 0
    coupling, solution = likelihood.coupling, likelihood.solve(best.values, 1)
    parts = zip(likelihood.parts, coupling.rows, strict=True)
    residuals = np.concatenate(
        [np.delete(solution.residuals[0, rows], part.compressed.rows.slow) for part, rows in parts]
    )
    return float(residuals @ residuals + solution.penalty[0]), len(residuals) - coupling.scales


def _trend(residuals: Array) -> tuple[float, int]:
    """Each stretch's mean against its own scatter, so that flares and dips are not a drift."""
    bins = min(_TREND_BINS, len(residuals) // 5)
    chunks = np.array_split(residuals, bins) if bins else []
    return sum(float(chunk.sum() ** 2 / max(chunk @ chunk, len(chunk))) for chunk in chunks), bins


def _test(chi2: float, freedom: float) -> ChiSquare:
    p_value = float(chdtrc(freedom, chi2)) if freedom > 0 else 1.0
    return ChiSquare(chi2=chi2, dof=int(freedom), p_value=p_value)
