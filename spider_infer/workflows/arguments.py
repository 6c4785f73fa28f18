"""Checks on the arguments that several commands share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError, suggest
from spider_infer.model.prior_set import magnetic_period
from spider_infer.physics import binary
from spider_infer.physics.dynamics import System
from spider_infer.physics.star import Spin
from spider_infer.physics.timing import Span
from spider_infer.readers.quantities import PARAMETER_UNITS, plain_number
from spider_infer.readers.timing.par import Timing
from spider_infer.workflows.messages import tell

_CANONICAL_PULSAR_MASS = 1.4


def choose(name: str, known: Sequence[str], what: str) -> None:
    if name not in known:
        raise InputError(f"'{name}' is not a known {what}. {suggest(name, known)}")


def as_span(span: Sequence[float] | None) -> Span | None:
    if span is not None and len(span) != 2:
        raise InputError(f"A span is two MJDs, first and last, not {len(span)}.")
    return None if span is None else (float(span[0]), float(span[1]))


def times_within(timing: Timing, mjd: Any, default_count: int) -> Array:
    if mjd is None:
        return np.linspace(*timing.span, default_count)
    times = np.array(mjd.tdb.mjd if hasattr(mjd, "tdb") else mjd, dtype=np.float64).ravel()
    if not times.size:
        raise InputError("The list of times is empty.")
    timing.require_in_span(times)
    return times


def checked(name: str, value: Any) -> float:
    number = float(plain_number(value, PARAMETER_UNITS[name], name))
    if not math.isfinite(number) or (name != "eta" and not 1e-12 < number < 1e12):
        needed = "finite" if name == "eta" else "a positive number"
        unit = f" of {PARAMETER_UNITS[name]}" if PARAMETER_UNITS[name] else ""
        raise InputError(f"{name} = {number:g} is unphysical; it must be {needed}{unit}.")
    return number


def build_system(timing: Timing, spin: Spin, *, need_p_ma: bool = True, **given: Any) -> System:
    """What is not given follows the paper's first route, and is announced."""
    choose(spin, ("keplerian", "synchronous"), "spin")
    values = {name: checked(name, value) for name, value in given.items() if value is not None}
    assumed = []
    if "m_p" not in values:
        values["m_p"] = _CANONICAL_PULSAR_MASS
        assumed.append(f"m_p = {values['m_p']} M☉, the canonical mass")
    lightest = timing.mass_function and binary.minimum_companion_mass(
        values["m_p"], timing.mass_function
    )
    if "m_c" not in values:
        if not lightest:
            raise InputError(f"{timing.source} has no A1 to estimate m_c from. Give --m-c.")
        values["m_c"] = lightest
        assumed.append(f"m_c = {lightest:.4g} M☉, from the mass function at edge-on")
    if "R_c" not in values:
        values["R_c"], kind = binary.typical_radius(values["m_c"])
        assumed.append(f"R_c = {values['R_c']:.4g} R☉, by the paper's rule for a {kind}")
    if "P_ma" not in values and (need_p_ma or timing.orbit.magnetic_period):
        values["P_ma"] = magnetic_period(timing, "--p-ma, in years")
        assumed.append(f"P_ma = {values['P_ma']:.4g} yr, from the spacing of ΔP's extremes")
    values["a"] = float(binary.separation(values["m_p"] + values["m_c"], timing.orbit.period))
    values["shear"] = 1 - values["eta"]
    system = System(timing.orbit, values, spin)
    warnings = list(timing.warnings)
    if system.fill > 1:
        warnings.append(f"The companion overfills its Roche lobe: R_c / R_L = {system.fill:.3g}.")
    if lightest and values["m_c"] < 0.999 * lightest:
        warnings.append(f"m_c is below the mass function's minimum of {lightest:.4g} M☉.")
    tell([*timing.notes, *(f"Assumed {what}." for what in assumed)], warnings)
    return system
