"""Whether the model describes the data, and where in time its signal comes from."""

from typing import Any

import numpy as np
from scipy.special import betainc, chdtrc

from spider_infer.analysis.best_fit import BestFit, SeriesFit
from spider_infer.physics.timing import Span

#: A true model is rejected at most this often.
FALSE_ALARM = 1e-3
_TREND_BINS = 20
#: Below this p-value the data hold something of the model's shape, whatever the priors allow.
_SIGNAL_PRESENT = 1e-6
_EDGE = 0.05


def goodness_of_fit(best: BestFit) -> dict[str, Any]:
    """Three χ² tests. One over all points alone would miss a smooth error spread among many."""
    compressed = [part.compressed for part in best.parts]
    rank = sum(len(c.target) for c in compressed)
    misfit = sum(float(np.sum(p.compressed.misfit(p.amplitudes) ** 2)) for p in best.parts)
    remainder = sum(float(c.remainder @ c.remainder) for c in compressed)
    freedom = rank + sum(c.degrees_of_freedom for c in compressed)
    trends = np.array([_trend(part) for part in best.parts]).sum(axis=0)
    signal = sum(float(c.target @ c.target) for c in compressed)
    signal_present = _test(signal, rank)["p_value"] < _SIGNAL_PRESENT
    # Pure noise is a non-detection, even where the priors demand a signal.
    best_misfit = misfit if signal_present else min(misfit, signal)
    tests = {
        "scatter": _test(best_misfit + remainder, freedom),
        "trend": _test(*trends),
        "amplitude": _test(misfit, rank),
    }
    counted = [name for name in tests if signal_present or name != "amplitude"]
    worst = min(tests[name]["p_value"] for name in counted)
    # The chance that any of the tests would do this badly.
    p_value = float(betainc(1, len(tests), worst))
    return {
        "p_value": p_value,
        "passed": p_value >= FALSE_ALARM,
        "tests": tests,
        "signal_to_noise": signal**0.5,
        "signal_present": signal_present,
    }


def edge_share(best: BestFit, span: Span) -> float:
    """The share of the model's squared signal-to-noise in the outer 5% at each end."""
    margin = _EDGE * (span[1] - span[0])
    at_edges, total = 0.0, 1e-300
    for part in best.parts:
        power, mjd = (part.compressed.basis @ part.prediction) ** 2, part.series.mjd
        at_edges += power[(mjd < span[0] + margin) | (mjd > span[1] - margin)].sum()
        total += power.sum()
    return float(at_edges / total)


def _trend(part: SeriesFit) -> tuple[float, int]:
    """Each stretch's mean against its own scatter, so that flares and dips are not a drift."""
    residuals = part.compressed.remainder
    bins = min(_TREND_BINS, len(residuals) // 5)
    chunks = np.array_split(residuals, bins) if bins else []
    return sum(float(chunk.sum() ** 2 / max(chunk @ chunk, len(chunk))) for chunk in chunks), bins


def _test(chi2: float, freedom: float) -> dict[str, float]:
    p_value = float(chdtrc(freedom, chi2)) if freedom > 0 else 1.0
    return {"chi2": float(chi2), "dof": int(freedom), "p_value": p_value}
