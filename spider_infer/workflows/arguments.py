"""Checks on the arguments that several commands share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError, suggest
from spider_infer.physics import binary
from spider_infer.physics.constants import DEFAULT_ETA
from spider_infer.physics.dynamics import Binary
from spider_infer.physics.parameters import PARAMETERS, SHEAR_NAMES, with_shear
from spider_infer.physics.star import Spin
from spider_infer.physics.timing import FixedZero, Span
from spider_infer.readers.quantities import plain_number
from spider_infer.readers.timing.par import read_timing
from spider_infer.readers.timing.solution import Timing
from spider_infer.workflows.messages import tell

_CANONICAL_PULSAR_MASS = 1.4
#: Within this factor of 1, no power of a parameter overflows.
_LARGEST = 1e12


def choose(name: str, known: Sequence[str], what: str) -> None:
    if name not in known:
        raise InputError(f"'{name}' is not a known {what}. {suggest(name, known)}")


def as_span(span: Sequence[float] | None) -> Span | None:
    if span is None:
        return None
    ends = as_mjd(span, "A span")
    if len(ends) != 2:
        raise InputError(f"A span is two MJDs, first and last, not {len(ends)}.")
    return float(ends[0]), float(ends[1])


def load_timing(
    par: Any, span: Sequence[float] | None, covariance: Any, node_times: Any, zero: FixedZero | None
) -> Timing:
    if zero is not None:
        choose(zero, ("epoch", "mean"), "zero")
    return read_timing(par, as_span(span), covariance=covariance, node_times=node_times, zero=zero)


def as_mjd(times: Any, what: str) -> Array:
    try:
        return np.array(times.tdb.mjd if hasattr(times, "tdb") else times, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{what} must be MJDs or an astropy Time, not {times!r:.60}.") from None


def as_phases(phases: Any) -> Array:
    try:
        at = np.array(phases, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        at = np.empty(0)
    if getattr(phases, "unit", None) not in (None, "", "cycle") or not (
        at.size and np.isfinite(at).all()
    ):
        raise InputError("The phases must be numbers, in orbits.")
    return at


def times_within(timing: Timing, mjd: Any, default_count: int) -> Array:
    if mjd is None:
        return np.linspace(*timing.span, default_count)
    times = as_mjd(mjd, "The times")
    if not times.size:
        raise InputError("The list of times is empty.")
    timing.require_in_span(times)
    return times


def one_number(name: str, value: Any, unit: str) -> float:
    plain = plain_number(value, unit, name)
    try:
        return float(np.asarray(plain, dtype=np.float64).item())
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be one number, not {' '.join(repr(value).split()):.60}. For several "
            "values, call once for each."
        ) from None


def _checked(name: str, value: Any) -> float:
    number = one_number(name, value, unit := PARAMETERS[name].unit)
    lowest = -_LARGEST if PARAMETERS[name].domain.low < 0 else 1 / _LARGEST
    if not lowest < number < _LARGEST:
        kind = "a positive number" if lowest > 0 else "finite"
        raise InputError(
            f"{name} = {number:g} is unphysical; it must be {kind}, between {lowest:g} and "
            f"{f'{_LARGEST:g} {unit}'.strip()}."
        )
    return number


def either_spelling(**pairs: tuple[Any, Any]) -> dict[str, Any]:
    """Each parameter's value, given as `samples` spells it (R_c) or in lower case (r_c)."""
    for name, (exact, lower) in pairs.items():
        if exact is not None and lower is not None:
            raise InputError(f"Give {name} or {name.lower()}, not both: they are the same.")
    return {name: lower if exact is None else exact for name, (exact, lower) in pairs.items()}


def build_system(timing: Timing, spin: Spin, *, need_p_ma: bool = True, **given: Any) -> Binary:
    """What is not given follows the paper's first route, and is announced."""
    choose(spin, ("keplerian", "synchronous"), "spin")
    values = {name: _checked(name, value) for name, value in given.items() if value is not None}
    if values.keys() >= {*SHEAR_NAMES}:
        raise InputError("Give eta or shear, not both: shear is 1 − eta.")
    values["eta"] = float(with_shear(values).get("eta", DEFAULT_ETA))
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
        values["P_ma"] = timing.require_magnetic_period("--p-ma, in years")
        error = timing.orbit.magnetic_period_error
        years = f"{values['P_ma']:.4g}" + (f" ± {error:.2g}" if error else "")
        assumed.append(f"P_ma = {years} yr, from the spacing of ΔP's extremes")
    star = binary.completed(values, timing.orbit.period)
    values |= {name: float(star[name]) for name in ("a", "shear")}
    system = Binary(timing.orbit, values, spin)
    warnings = list(timing.warnings)
    if system.fill > 1:
        warnings.append(f"The companion overfills its Roche lobe: R_c / R_L = {system.fill:.3g}.")
    if lightest and values["m_c"] < 0.999 * lightest:
        warnings.append(f"m_c is below the mass function's minimum of {lightest:.4g} M☉.")
    tell([*timing.notes, *(f"Assumed {what}." for what in assumed)], warnings)
    return system
