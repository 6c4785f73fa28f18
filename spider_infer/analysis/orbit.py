"""What the summary says of the Roche model's curve."""

import numpy as np

from spider_infer.analysis.goodness import FALSE_ALARM, chi_square
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.sensitivity import resting_on
from spider_infer.analysis.summary import (
    ChiSquare,
    Lopsidedness,
    OrbitSummary,
    Quantity,
    statistics,
)
from spider_infer.model.kinds.photometry.orbital_phase import offset_of
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.temperatures import QUOTED_UNITS, quoted
from spider_infer.physics.visibility import COSINES, ORDERS, SINES

#: Spots and winds show in the first few harmonics. More would only dilute the test.
_TESTED_SINES = 4


def describe_orbit(posterior: LivePosterior) -> OrbitSummary | None:
    if not posterior.problem.settings.model.is_roche:
        return None
    offsets = [0.0]
    if "phase_offset" in posterior.best:
        # The curve is lopsided only if no offset makes it even.
        offsets = (posterior.best["phase_offset"] + np.linspace(-0.25, 0.25, 501)).tolist()
    test = min((_sine_test(posterior, offset) for offset in offsets), key=lambda t: t.chi2)
    star = quoted(posterior.draws(), posterior.problem.settings.model.gravity_darkening)
    return OrbitSummary(
        star={n: Quantity(**dict(statistics(v)), unit=QUOTED_UNITS[n]) for n, v in star.items()},
        anchor=posterior.hypothesis.anchor_star,
        lopsidedness=Lopsidedness(**dict(test), lopsided=test.p_value < FALSE_ALARM),
        rest_on_m_p=_findings(resting_on(posterior, "m_p")),
        follow_m_p=_findings(resting_on(posterior, "m_p", if_cut=True)),
    )


def _findings(names: list[str]) -> list[str]:
    return [name for name in names if name != "m_p" and not PARAMETERS[name].nuisance]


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
