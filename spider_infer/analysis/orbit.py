"""What the summary says of the Roche model's curve."""

import numpy as np

from spider_infer.analysis.goodness import FALSE_ALARM, chi_square
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.sensitivity import resting_on
from spider_infer.analysis.summary import ChiSquare, Lopsidedness, OrbitSummary
from spider_infer.model.components.model_error import ERROR_ORDERS
from spider_infer.model.components.orbital_curve import COSINES, ORDERS, SINES, OrbitalCurve
from spider_infer.model.components.orbital_phase import offset_of


def describe_orbit(posterior: Posterior) -> OrbitSummary | None:
    if not isinstance(posterior.problem.modulation, OrbitalCurve):
        return None
    offsets = [0.0]
    if "phase_offset" in posterior.best:
        # The curve is lopsided only if no offset makes it even.
        offsets = (posterior.best["phase_offset"] + np.linspace(-0.25, 0.25, 501)).tolist()
    test = min((_sine_test(posterior, offset) for offset in offsets), key=lambda t: t.chi2)
    return OrbitSummary(
        lopsidedness=Lopsidedness(**dict(test), lopsided=test.p_value < FALSE_ALARM),
        rest_on_m_p=[name for name in resting_on(posterior, "m_p") if name != "m_p"],
    )


def _sine_test(posterior: Posterior, offset: float) -> ChiSquare:
    """Whether the curve needs sine terms, which the model lacks at any parameters."""
    chi2, freedom = 0.0, 0
    for fit in (fit for fit in posterior.groups if fit.series[0].wavelength):
        top, even, odd = fit.compressed.rows.fast, [], []
        for series, design in zip(fit.series, fit.compressed.designs(), strict=True):
            shift = offset_of(series, posterior.problem.series, {"phase_offset": offset})
            fast, turn = design.fast[top], np.exp(2j * np.pi * shift * ORDERS)
            turned = (fast[:, COSINES] + 1j * fast[:, SINES]) * turn
            even += [fast[:, :1], turned.real, fast[:, SINES.stop :]]
            odd.append(turned.imag[:, :ERROR_ORDERS])
        columns, data = np.hstack(even + odd), fit.misfits(posterior.best_terms)[0, top]
        gains = (np.linalg.qr(columns)[0].T @ data)[sum(some.shape[1] for some in even) :]
        chi2, freedom = chi2 + float(gains @ gains), freedom + len(gains)
    return chi_square(chi2, freedom)
