"""A finished fit's curves, at any times or phases."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from spider_infer.analysis import curves
from spider_infer.analysis.draws import SUBSET
from spider_infer.analysis.other_passband import with_passband
from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array, Mask, Values
from spider_infer.errors import InputError, suggest
from spider_infer.model.series import Series
from spider_infer.physics.band_names import known_passband
from spider_infer.physics.observables import ORBITAL, PHOTOMETRY, PHYSICAL
from spider_infer.readers.passbands import read_passband
from spider_infer.version import STAR_MODEL
from spider_infer.workflows.arguments import as_mjd, as_phases, choose, times_within
from spider_infer.workflows.folder import PathLike

#: Times that are worked out together. Each takes several arrays with a row for every draw.
_BLOCK = 128


def predict(
    posterior: Posterior,
    anchor: Values,
    observable: str,
    mjd: Any,
    phase: Any,
    band: PathLike | None,
    unit: str | None,
) -> Array:
    """`anchor` is the star whose departures served for all."""
    problem = posterior.problem
    known = PHYSICAL | {series.observable: series.definition for series in problem.series}
    choose(observable, list(known), "observable of this fit")
    if (mjd is None) == (phase is None):
        raise InputError("predict needs the times, as MJDs, or else phase=, but not both.")
    if phase is not None and not (observable in ORBITAL and problem.settings.model.is_roche):
        raise InputError(
            "Only the Roche model's photometry and velocities repeat with the orbit, so give "
            f"times for this fit's {observable}."
        )
    if observable in ORBITAL:
        name = None if band is None else os.fspath(band)
        posterior, chosen = _series_for(posterior, anchor, observable, name)
        if phase is None:
            return _at_times(posterior, chosen, mjd, unit)
        number = min(chosen, key=lambda n: chosen[n].extrapolated)
        values = curves.phase_curves(posterior, number, as_phases(phase))
        return values if unit is None else chosen[number].in_unit(values, unit)
    if band is not None or unit is not None:
        raise InputError(f"Only photometry has a band and a choice of unit, and not {observable}.")
    problem.timing.require_modulation()
    posterior = posterior.of_signal
    times, signal = times_within(problem.timing, mjd, 0), posterior.signal(known[observable])
    if signal:
        curve = partial(curves.observable_curves, posterior, signal, count=SUBSET)
        return _in_blocks(posterior, times, [(np.ones(len(times), np.bool_), curve)])
    if posterior.is_null and observable == "luminosity":
        return np.zeros((posterior.curves.draw_count, len(times)))
    raise InputError(f"This fit has no P_ma, which {observable} needs.")


def _series_for(
    posterior: Posterior, anchor: Values, observable: str, band: str | None
) -> tuple[Posterior, dict[int, Series]]:
    """Those that were fitted under this name or through this passband, or else new ones."""
    problem = posterior.problem
    bands = {n: own for n, own in enumerate(problem.series) if own.observable == observable}
    names = list(dict.fromkeys(series.band for series in bands.values()))
    if band is None and len(names) > 1:
        raise InputError(f"The fit has several bands. Name one of: {', '.join(names)}.")
    if band is None or (
        bands := {
            n: series
            for n, series in bands.items()
            if band in (series.band, series.label, *(part.label for part in series.parts))
        }
    ):
        return posterior, bands
    missing = f"The fit has no band '{band:.200}'. {suggest(band, names)}"
    if not (observable == PHOTOMETRY.name and problem.settings.model.is_roche):
        raise InputError(missing)
    try:
        passband = read_passband(known_passband(band) or band)
    except InputError as error:
        raise InputError(f"{missing} {error}") from None
    if not any(own.passband == passband for own in posterior.light_curves.values()):
        if posterior.star_model != STAR_MODEL:
            raise InputError(f"{missing} For another passband, fit it afresh with this release.")
        posterior = with_passband(posterior, passband, anchor)
    return posterior, {n: s for n, s in posterior.light_curves.items() if s.passband == passband}


def _at_times(posterior: Posterior, chosen: dict[int, Series], mjd: Any, unit: str | None) -> Array:
    problem = posterior.problem
    is_steady = posterior.is_null or not any(
        series.definition.has_signal for series in chosen.values()
    )
    times = as_mjd(mjd, "The times") if is_steady else times_within(problem.timing, mjd, 0)
    first, last = problem.timing.orbit.span
    outside = (times < first) | (times > last) | (not problem.timing.has_span)
    stretches = []
    for extrapolated in np.unique(outside):
        numbers = [n for n, series in chosen.items() if series.extrapolated == extrapolated]
        if not numbers:
            where = "outside" if extrapolated else "within"
            raise InputError(
                f"This band has no data {where} the timing span, so its phase there is unknown."
            )
        stretches.append((outside == extrapolated, _curve_of(posterior, numbers[0], unit)))
    return _in_blocks(posterior, times, stretches)


def _curve_of(posterior: Posterior, number: int, unit: str | None) -> Callable[[Array], Array]:
    series = posterior.problem.series[number]
    constant = curves.constant_in_offset(posterior, number, SUBSET)[:, None]

    def curve(times: Array) -> Array:
        values = np.add(*curves.series_curves(posterior, number, times, SUBSET)) + constant
        return values if unit is None else series.in_unit(values, unit)

    return curve


def _in_blocks(
    posterior: Posterior, times: Array, stretches: Sequence[tuple[Mask, Callable[[Array], Array]]]
) -> Array:
    """Each stretch has some of the times, and the draws' curves at any of those."""
    found = np.empty((posterior.curves.draw_count, len(times)))
    for chosen, curve in stretches:
        places = np.flatnonzero(chosen)
        for start in range(0, len(places), _BLOCK):
            block = places[start : start + _BLOCK]
            found[:, block] = curve(times[block])
    return found
