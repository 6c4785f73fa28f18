"""A finished fit's curves, at any times."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from spider_infer.analysis import curves
from spider_infer.analysis.draws import SUBSET
from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError, suggest
from spider_infer.physics.observables import ORBITAL, PHYSICAL
from spider_infer.workflows.arguments import as_mjd, choose, times_within

#: Times that are worked out together. Each takes several arrays with a row for every draw.
_BLOCK = 128


def predict(
    posterior: Posterior, observable: str, mjd: Any, band: str | None, unit: str | None
) -> Array:
    problem = posterior.problem
    known = PHYSICAL | {series.observable: series.definition for series in problem.series}
    choose(observable, list(known), "observable of this fit")
    if mjd is None:
        raise InputError("predict needs the times, as MJDs.")
    if observable in ORBITAL:
        return _as_observed(posterior, observable, mjd, band, unit)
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


def _as_observed(
    posterior: Posterior, observable: str, mjd: Any, band: str | None, unit: str | None
) -> Array:
    """The curves of one of the series that were fitted."""
    problem = posterior.problem
    bands = {
        n: series for n, series in enumerate(problem.series) if series.observable == observable
    }
    names = list(dict.fromkeys(series.band for series in bands.values()))
    if band is None and len(names) > 1:
        raise InputError(f"The fit has several bands. Name one of: {', '.join(names)}.")
    chosen = {
        n: series
        for n, series in bands.items()
        if band in (None, series.band, series.label, *(part.label for part in series.parts))
    }
    if not chosen:
        raise InputError(f"The fit has no band '{band}'. {suggest(str(band), names)}")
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
