"""The energy budget of a binary, and its wording."""

import numpy as np

from spider_infer.analysis.summary import EnergyBudget
from spider_infer.analysis.wording import in_digits
from spider_infer.arrays import Array, Values
from spider_infer.physics import energy
from spider_infer.physics.observables import Signal

#: Stands in for T_eff so that a fit always shows the budget. Typical of a redback.
ASSUMED_TEMPERATURE = 4000.0


def energy_budget(luminosity: Signal, delta_period: Array, values: Values) -> EnergyBudget:
    """max |ΔL| / L_c and the published two-zone check, at the median if `values` are draws."""
    known = {"T_eff": ASSUMED_TEMPERATURE, **values}
    shine = energy.STELLAR_LUMINOSITY(known)
    ratio = energy.peak_signal(luminosity, delta_period, known) / shine
    middle = {name: float(np.median(known[name])) for name in ("m_c", "R_c", "a", "P_ma")}
    return EnergyBudget(
        max_delta_L_over_L_c=float(np.median(ratio)),
        probability_above_1=float(np.mean(ratio > 1)),
        L_c=float(np.median(shine)),
        T_eff=float(np.median(known["T_eff"])),
        T_eff_assumed="T_eff" not in values,
        two_zone_ratio=energy.two_zone_energy_ratio(
            **middle,
            luminosity=float(np.median(shine)),
            period=luminosity.period,
            swing=float(np.ptp(delta_period)) / luminosity.period,
        ),
    )


def describe_budget(budget: EnergyBudget) -> str:
    assumed = "an assumed " if budget.T_eff_assumed else ""
    size = in_digits(budget.max_delta_L_over_L_c)
    ratio = f"max |ΔL| / L_c = {size} at {assumed}T_eff = {budget.T_eff:.0f} K"
    if budget.overdrawn:
        return f"The model needs more light than the star has: {ratio}."
    return f"The star can supply the model's change in luminosity: {ratio}."


def describe_two_zone(budget: EnergyBudget) -> str:
    ratio = budget.two_zone_ratio
    model = "The two-zone model of Völschow et al. (2016)"
    if ratio is None:
        return f"{model} has no solution (A > 1)."
    return f"{model} needs ΔE / (L P_ma) = {in_digits(ratio)}."
