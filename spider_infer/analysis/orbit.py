"""What the summary says of the Roche model's curve."""

import numpy as np

from spider_infer.analysis.goodness import FALSE_ALARM, chi_square
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.sensitivity import resting_on
from spider_infer.analysis.summary import (
    ChiSquare,
    Lopsidedness,
    OrbitSummary,
    Quantity,
    statistics,
)
from spider_infer.model.components.model_error import ERROR_ORDERS
from spider_infer.model.components.orbital_curve import COSINES, ORDERS, SINES, OrbitalCurve
from spider_infer.model.components.orbital_phase import offset_of
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.physics.temperatures import QUOTED_UNITS, quoted

#: A star that fills less of its lobe than this is all but round.
SMALL_FILL = 0.5
#: The harmonics that heating and tides make, and the σ at which the data clearly show one.
_LEADING, _CLEAR = 2, 3.0


def describe_orbit(posterior: Posterior) -> OrbitSummary | None:
    if not isinstance(posterior.problem.modulation, OrbitalCurve):
        return None
    offsets = [0.0]
    if "phase_offset" in posterior.best:
        # The curve is lopsided only if no offset makes it even.
        offsets = (posterior.best["phase_offset"] + np.linspace(-0.25, 0.25, 501)).tolist()
    test = min((_sine_test(posterior, offset) for offset in offsets), key=lambda t: t.chi2)
    star = quoted(posterior.draws(), posterior.problem.settings.model.gravity_darkening)
    return OrbitSummary(
        star={n: Quantity(**dict(statistics(v)), unit=QUOTED_UNITS[n]) for n, v in star.items()},
        small_star_share=_small_star_share(posterior),
        lopsidedness=Lopsidedness(**dict(test), lopsided=test.p_value < FALSE_ALARM),
        rest_on_m_p=_findings(resting_on(posterior, "m_p")),
        follow_m_p=_findings(resting_on(posterior, "m_p", if_cut=True)),
    )


def _findings(names: list[str]) -> list[str]:
    return [name for name in names if name != "m_p" and not PARAMETERS[name].nuisance]


def _small_star_share(posterior: Posterior) -> float | None:
    """Of the draws in which a small star leaves a clear, leading harmonic to the model error.

    Only a black body can do so, since its error is added to the curve and not to the star.
    """
    if posterior.problem.modulation.has_spectra:
        return None
    terms = posterior.terms()
    by_error = np.zeros(len(terms[0].fast), dtype=bool)
    for fit in (fit for fit in posterior.groups if fit.series[0].wavelength):
        for number, design in zip(fit.group.numbers, fit.compressed.designs(), strict=True):
            own, departure = terms[number].fast, terms[number].departure
            star, error, seen = (
                np.hypot(found[:, COSINES], found[:, SINES])[:, :_LEADING]
                for found in (own, departure, own + departure)
            )
            precision = np.linalg.norm(design.fast[:, COSINES], axis=0)[:_LEADING]
            # It either makes most of the harmonic, or cancels most of the star's.
            prevails = error > np.minimum(star, seen)
            by_error |= (prevails & (error * precision > _CLEAR)).any(axis=1)
    return float(np.mean(by_error & (posterior.draws()["fill"] < SMALL_FILL)))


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
