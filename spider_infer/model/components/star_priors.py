"""The default priors and the hard limits of the Roche model."""

import numpy as np

from spider_infer.arrays import Array, Values
from spider_infer.model.components.base import Inputs
from spider_infer.model.components.orbital_phase import likely_slip
from spider_infer.model.priors import (
    LOBE,
    SMALLEST_STAR,
    Default,
    companion_mass_limit,
    make_prior,
    reach,
    table_default,
)
from spider_infer.physics import binary, roche
from spider_infer.physics.heating import STILL_HEAT
from spider_infer.physics.light_curve import MIN_TEMPERATURE
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.readers.run.priors import Distribution

DEFAULT_TEMPERATURE = Distribution(dist="uniform", min=2000.0, max=9000.0)
_SMALLEST_RADIUS = 0.02
#: The most m_c / m_p, if neither the mass function nor the user says more.
_CANDIDATE_MASS_RATIO = 1.2
_DEFAULTS = {
    "T_eff": Default(
        DEFAULT_TEMPERATURE, "T_eff was not given, so it has a prior uniform from 2000 to 9000 K."
    ),
    "A_V": Default(
        Distribution(dist="normal", mean=0.0, sigma=1.0),
        "A_V was not given, so it has a prior normal about 0, with a sigma of 1 mag.",
    ),
    "heat_lag": Default(Distribution(dist="normal", mean=0.0, sigma=10.0)),
}


def default_prior(name: str, inputs: Inputs) -> Default:
    if name == "R_c":
        largest = max(float(f"{1.06 * _largest_lobe(inputs):.2g}"), 2 * _SMALLEST_RADIUS)
        return Default(Distribution(dist="uniform", min=_SMALLEST_RADIUS, max=largest))
    if name == "phase_offset" and (slip := likely_slip(inputs)):
        return Default(Distribution(dist="normal", mean=0.0, sigma=slip))
    if name == "phase_offset" and (start := inputs.phase_window) is not None:
        return Default(Distribution(dist="uniform", min=start, max=start + 1))
    if name in STILL_HEAT and inputs.settings.model.model_error == 0:
        return Default(STILL_HEAT[name])
    return _DEFAULTS.get(name) or table_default(name)


def limits(values: Values, inputs: Inputs) -> dict[str, Array]:
    ratio, most = values["mass_ratio"], _largest_mass_ratio(inputs)
    lobe = values["a"] * roche.lobe_radius(np.minimum(ratio, roche.MAX_MASS_RATIO))
    excess = {
        f"m_c / m_p ≤ {most:g}": np.log(ratio / most),
        f"T_eff ≥ {MIN_TEMPERATURE:g} K": np.log(MIN_TEMPERATURE / values["T_eff"]),
        LOBE: np.log(values["R_c"] / lobe),
    }
    if "R_c" not in inputs.settings.priors:
        excess[SMALLEST_STAR] = np.log(binary.least_radius(values["m_c"]) / values["R_c"])
    return excess


def reach_of(name: str, inputs: Inputs) -> tuple[float, float]:
    """The least and the most that the user's prior allows, or else the default."""
    # A phase offset that has no default is zero.
    setting = inputs.settings.priors.get(name, default_prior(name, inputs).setting or 0.0)
    return reach(make_prior(setting, PARAMETERS[name].domain, f"priors.{name}"))


def _largest_mass_ratio(inputs: Inputs) -> float:
    settings = inputs.settings
    is_stated = settings.priors.keys() & {"m_c", "mass_ratio"}
    is_open = settings.model.mass_function is False and not is_stated
    return _CANDIDATE_MASS_RATIO if is_open else roche.MAX_MASS_RATIO


def _largest_lobe(inputs: Inputs) -> float:
    """That the priors on the masses allow. The hard limits cut the prior down to each lobe."""
    m_p, heaviest = np.array(reach_of("m_p", inputs)), inputs.settings.priors.get("m_c")
    m_c = np.minimum(companion_mass_limit(heaviest), _largest_mass_ratio(inputs) * m_p)
    star = binary.completed({"m_p": m_p, "m_c": m_c, "fill": 1.0}, inputs.timing.orbit.period)
    return float(np.max(star["R_c"]))
