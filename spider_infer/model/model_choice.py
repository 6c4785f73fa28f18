"""Which model the timing and the data allow, and why another is out of reach."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spider_infer.errors import InputError
from spider_infer.model.components.orbital_phase import MAX_ECCENTRICITY
from spider_infer.model.data_sets import GRID, DataSet
from spider_infer.physics.observables import Observable, Signal
from spider_infer.readers.run.settings import Model
from spider_infer.readers.timing.solution import Timing

#: Data that see a smaller share of ΔP's range cannot tell the signal from a constant.
_LEAST_CHANGE = 0.01


class ModelChoice(NamedTuple):
    model: Model
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def choose_model(given: Model, timing: Timing, data_sets: Sequence[DataSet]) -> ModelChoice:
    """Whatever is `given` stands."""
    orbit, applegate, notes, warnings = given.orbit, given.applegate, [], []
    if orbit is None and any(data_set.kind.needs_star for data_set in data_sets):
        obstacle = roche_obstacle(timing)
        orbit = "harmonics" if obstacle else "roche"
        if obstacle and (lack := _timing_obstacle(timing)):
            raise InputError(
                f"{timing.source}: there is nothing to fit. The star needs the Roche model, but "
                f"{obstacle}. The Applegate signal needs a ΔP(t), but {lack}."
            )
        if obstacle:
            warnings.append(
                f"The Roche model cannot be used, since {obstacle}. So the orbital light curve is "
                'removed, and says nothing of the star. Set orbit = "harmonics" if that is meant.'
            )
    if applegate is None:
        obstacle = _applegate_obstacle(timing, data_sets) if orbit == "roche" else ""
        # Beside the Roche model only ΔL is tested.
        seen = [data_set.observable for data_set in data_sets]
        has_signal = any(_is_light(own) if orbit == "roche" else own.has_signal for own in seen)
        applegate = not obstacle and (has_signal or not data_sets)
        if obstacle:
            notes.append(
                f"The Applegate mechanism is not tested, since {obstacle}. "
                "The run fits the orbit alone."
            )
    has_a1 = timing.mass_function is not None
    chosen = {
        "orbit": orbit or "harmonics",
        "applegate": applegate,
        "spin": given.spin if given.states_spin or orbit == "roche" else "keplerian",
        "mass_function": has_a1 if given.mass_function is None else given.mass_function,
    }
    return ModelChoice(given.model_copy(update=chosen), tuple(notes), tuple(warnings))


def _is_light(observable: Observable) -> bool:
    return Signal(observable, 1.0, "keplerian").is_light


def roche_obstacle(timing: Timing) -> str:
    """Why the Roche model cannot be used, or nothing if it can."""
    if timing.eccentricity > MAX_ECCENTRICITY:
        return (
            f"the orbit is too eccentric (e = {timing.eccentricity:.3g}, above {MAX_ECCENTRICITY})"
        )
    return ""


def _timing_obstacle(timing: Timing) -> str:
    """Why the timing gives no ΔP(t), or nothing if it does."""
    if not timing.orbit.varies and timing.residuals:
        return "the nodes are too few to show how the period varies"
    if not timing.orbit.varies:
        is_candidate = timing.mass_function is None
        return (
            "a candidate has no ΔP(t)"
            if is_candidate
            else "the timing's orbital period is constant"
        )
    if not timing.has_span:
        return "the timing file has no START and FINISH, and no 'span' is given"
    return ""


def _applegate_obstacle(timing: Timing, data_sets: Sequence[DataSet]) -> str:
    """Why the Roche model cannot test the mechanism, or nothing if it can or must."""
    curves = [found for found in data_sets if found.is_orbital and found.observable.has_signal]
    others = (found.observable for found in data_sets if not found.is_orbital)
    if not curves or any(map(_is_light, others)):
        return ""
    if obstacle := _timing_obstacle(timing):
        return obstacle
    if not (curves := [curve for curve in curves if not curve.is_detrended]):
        return "the fluxes have had slow trends removed, and the signal is one"
    (first, last), orbit = timing.span, timing.orbit
    within = [curve.mjd[(curve.mjd >= first) & (curve.mjd <= last)] for curve in curves]
    counts = Counter[tuple[str, str, str]]()
    for curve, mjd in zip(curves, within, strict=True):
        counts.update(dict.fromkeys(curve.series, len(mjd)))
    for curve, mjd in zip(curves, within, strict=True):
        if max([len(mjd), *(counts[series] for series in curve.series)]) < 2:
            return f"{curve.label} lies outside the timing span (MJD {first:.1f} to {last:.1f})"
    times = np.concatenate(within)
    seen = orbit.delta_period(np.linspace(times.min(), times.max(), GRID))
    if np.ptp(seen) < _LEAST_CHANGE * np.ptp(orbit.delta_period(orbit.grid())):
        return f"ΔP barely changes in the {np.ptp(times):.3g} days that the data cover"
    return ""
