"""Synthetic data: the truth, the observing plan, and the values they give."""

from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.noise import Noise
from spider_infer.model.prior_set import PriorSet
from spider_infer.model.priors import Prior
from spider_infer.model.series import Series, least_squares, orbital_harmonics
from spider_infer.physics import binary
from spider_infer.physics.constants import DAY, YEAR
from spider_infer.physics.star import Spin
from spider_infer.physics.timing import Orbit, Span
from spider_infer.readers.run.settings import Plan, Truth


def complete_truth(truth: Truth, priors: PriorSet, period: float) -> dict[str, float]:
    """Every parameter that follows from [truth] and from what [priors] fixes."""
    given: dict[str, float] = truth.model_dump(exclude_none=True)
    known = {name: p for name, p in priors.base.items() if not isinstance(p, Prior)}
    if "shear" in given:
        known.pop("eta", None)
    known |= given
    if "eta" in known:
        known["shear"] = 1 - known["eta"]
    elif "shear" in known:
        known["eta"] = 1 - known["shear"]
    f = priors.mass_function
    if f and "m_p" in known and "m_c" in known:
        sin_i = float(binary.companion_mass(known["m_p"] + known["m_c"], known["m_c"], f))
        if sin_i > 1:
            lightest = binary.minimum_companion_mass(known["m_p"], f)
            raise InputError(
                f"truth.m_c = {known['m_c']:g} is below the mass function's minimum of "
                f"{lightest:.4g}. Raise it, or set mass_function = false under [model]."
            )
        known["cos_i"] = (1 - sin_i**2) ** 0.5
    elif f and "m_p" in known and "cos_i" in known:
        total = binary.total_mass(known["m_p"], (1 - known["cos_i"] ** 2) ** 0.5, f)
        known["m_c"] = float(total) - known["m_p"]
    if "cos_i" in known:
        known["inclination"] = float(np.degrees(np.arccos(known["cos_i"])))
    if "m_p" in known and "m_c" in known:
        known["a"] = float(binary.separation(known["m_p"] + known["m_c"], period))
        known["mass_ratio"] = known["m_c"] / known["m_p"]
        lobe = float(binary.roche_radius(known["a"], known["mass_ratio"]))
        if priors.fill is not None:
            known.setdefault("R_c", priors.fill * lobe)
        if "R_c" in known:
            known["fill"] = known["R_c"] / lobe
    return known


def planned_times(plan: Plan, span: Span, random: RandomState) -> Array:
    """Random times within the span, in the first `season` share of each year."""
    start, finish = plan.span or span
    if not span[0] <= start < finish <= span[1]:
        raise InputError(f"simulate.span must lie within MJD {span[0]:.3f} to {span[1]:.3f}.")
    year = YEAR / DAY
    years, rest = divmod((finish - start) / year, 1.0)
    open_time = random.uniform(0, years + min(rest / plan.season, 1.0), plan.points or 0)
    return np.sort(start + year * (np.floor(open_time) + plan.season * (open_time % 1)))


def true_signal(series: Series, orbit: Orbit, spin: Spin, truth: dict[str, float]) -> Array:
    signal = series.signal(orbit, spin)
    if missing := sorted(signal.parameters - truth.keys() - {"a"} or {"a"} - truth.keys()):
        names = " and ".join("m_p and m_c" if name == "a" else name for name in missing)
        raise InputError(f"To simulate {series.observable}, give {names} under [truth].")
    return signal.curves(orbit.delta_period(series.mjd)) @ series.amplitudes(signal, truth)


def with_signal(
    series: Series, signal: Array, plan: Plan, orbit: Orbit, noise: Noise, random: RandomState
) -> Series:
    """The series with synthetic values, or with the signal added to its own if the plan injects."""
    error = series.error
    if plan.error or plan.snr:
        size = plan.error or float(np.linalg.norm(signal)) / (plan.snr or 1.0)
        if not size > 0:
            raise InputError(f"{series.label}: the signal is zero, so give 'error' and not 'snr'.")
        error = np.full_like(error, size)
    series = replace(series, error=error)
    if not (plan.inject or error.any() or noise.jitter):
        raise InputError(f"{series.label}: the file has no errors. Give simulate an 'error'.")
    value = noise.draw(series.mjd, error * (not plan.inject), random) + plan.offset
    pairs = (len(plan.orbital) + 1) // 2
    value += (
        orbital_harmonics(orbit.phase(series.mjd), pairs)[:, : len(plan.orbital)] @ plan.orbital
    )
    if series.wavelength is not None:
        # Fluxes are relative to their mean level, of which the signal's own mean is a part.
        signal = signal - least_squares(series.nuisance(orbit), signal, series.weights)[0]
    level = 0.0 if series.wavelength is None else 1.0
    return replace(series, value=value + signal + (series.value if plan.inject else level))


def planned_noise(plan: Plan) -> Noise:
    return Noise(plan.jitter, plan.red_amplitude, plan.red_timescale)
