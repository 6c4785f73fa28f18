"""The part of a summary that follows from the draws alone, and so changes with the priors."""

from collections.abc import Mapping

import numpy as np

from spider_infer.analysis import budget
from spider_infer.analysis.draws import Draws
from spider_infer.analysis.information import MEASURED_BITS, bits_within
from spider_infer.analysis.labels import Labeller
from spider_infer.analysis.modes import find_modes
from spider_infer.analysis.summary import (
    MEASURED,
    PARTLY_MEASURED,
    UNRELIABLE,
    ParameterSummary,
    Summary,
    statistics,
)
from spider_infer.arrays import Array
from spider_infer.physics.observables import LUMINOSITY
from spider_infer.physics.parameters import K_LIGHT, PARAMETERS, family

#: In km/s: the range of the Galaxy's velocities, which stands for the flat prior on γ.
_ANY_GAMMA = 1000.0


def add_findings(
    summary: Summary, posterior: Draws, of_signal: Draws, offsets: Mapping[str, Array]
) -> None:
    """`of_signal` is the posterior to ask about the signal, and `offsets` are draws of each γ."""
    summary.modes = find_modes(posterior)
    labels = Labeller(posterior, summary)
    summary.parameters = {name: _parameter(labels, name) for name in posterior.names}
    summary.parameters |= {name: _offset(name, v, summary) for name, v in offsets.items()}
    if of_signal is not posterior:
        other = Labeller(of_signal, summary)
        own = (name for name in of_signal.names if PARAMETERS[name].of_signal)
        summary.parameters |= {name: _parameter(other, name) for name in own}
    if orbit := summary.orbit:
        orbit.star = {name: labels.finding(name) for name in labels.quoted}
        resting = (name for name, found in summary.parameters.items() if "m_p" in found.rests_on)
        orbit.rest_on_m_p = [n for n in resting if n != "m_p" and not PARAMETERS[n].nuisance]
        K_c = posterior.samples.get("K_c", posterior.fixed.get("K_c", np.nan))
        orbit.velocity_corrections = {
            name: statistics(K_c / K_light - 1)
            for name, K_light in posterior.samples.items()
            if family(name) == K_LIGHT
        }
    if luminosity := of_signal.signal(LUMINOSITY):
        summary.energy = budget.energy_budget(luminosity, posterior.delta_period, of_signal.draws())


def _parameter(labels: Labeller, name: str) -> ParameterSummary:
    return ParameterSummary(**dict(labels.finding(name)), information_bits=labels.bits[name])


def _offset(name: str, draws: Array, summary: Summary) -> ParameterSummary:
    bits = bits_within(draws, _ANY_GAMMA)
    label = MEASURED if bits >= MEASURED_BITS else PARTLY_MEASURED
    return ParameterSummary(
        **dict(statistics(draws)),
        unit=PARAMETERS[name].unit,
        information_bits=bits,
        constraint=label if summary.is_sound else UNRELIABLE,
    )
