"""What the summary says of the Roche model's curve."""

import numpy as np

from spider_infer.analysis.goodness import FALSE_ALARM, chi_square
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.summary import (
    ChiSquare,
    Lopsidedness,
    OrbitSummary,
)
from spider_infer.model.components.orbital_phase import offset_of
from spider_infer.physics.visibility import COSINES, ORDERS, SINES

#: Spots and winds show in the first few harmonics. More would only dilute the test.
_TESTED_SINES = 4


def describe_orbit(posterior: LivePosterior) -> OrbitSummary | None:
    if not posterior.problem.settings.model.is_roche:
        return None
    lopsidedness = _lopsidedness(posterior) if posterior.light_curves else None
    return OrbitSummary(anchor=posterior.hypothesis.anchor_star, lopsidedness=lopsidedness)


def _lopsidedness(posterior: LivePosterior) -> Lopsidedness:
    offsets = [0.0]
    if "phase_offset" in posterior.best:
        # The curve is lopsided only if no offset makes it even.
        offsets = np.linspace(-0.25, 0.25, 501).tolist()
    fitted = posterior.best.get("phase_offset", 0.0)
    test = min((_sine_test(posterior, fitted + own) for own in offsets), key=lambda t: t.chi2)
    return Lopsidedness(**dict(test), lopsided=test.p_value < FALSE_ALARM)


def _sine_test(posterior: LivePosterior, offset: float) -> ChiSquare:
    """Whether the curve needs sine terms, which only a lag of the heat or a departure gives."""
    chi2, freedom = 0.0, 0
    for fit in posterior.light_curve_groups:
        top, even, odd = fit.compressed.rows.fast, [], []
        for series, design in zip(fit.series, fit.compressed.designs(), strict=True):
            shift = offset_of(series, posterior.problem.series, {"phase_offset": offset})
            fast, turn = design.fast[top], np.exp(2j * np.pi * shift * ORDERS)
            turned = (fast[:, COSINES] + 1j * fast[:, SINES]) * turn
            even += [fast[:, :1], turned.real, fast[:, SINES.stop :]]
            odd.append(turned.imag[:, :_TESTED_SINES])
        columns, data = np.hstack(even + odd), fit.misfits(posterior.best_terms)[0, top]
        gains = (np.linalg.qr(columns)[0].T @ data)[sum(some.shape[1] for some in even) :]
        chi2, freedom = chi2 + float(gains @ gains), freedom + len(gains)
    return chi_square(chi2, freedom)
