"""A finished fit's curves, at any times."""

from typing import Any

import numpy as np

from spider_infer.analysis import curves
from spider_infer.analysis.draws import SUBSET
from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array
from spider_infer.errors import InputError, suggest
from spider_infer.physics.observables import ORBITAL, PHYSICAL
from spider_infer.workflows.arguments import as_mjd, choose, times_within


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
        return curves.observable_curves(posterior, signal, times, SUBSET)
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
    times = as_mjd(mjd, "The times") if posterior.is_null else times_within(problem.timing, mjd, 0)
    first, last = problem.timing.orbit.span
    outside = (times < first) | (times > last) | (not problem.timing.has_span)
    found = np.empty((posterior.curves.draw_count, len(times)))
    for extrapolated in np.unique(outside):
        numbers = [n for n, series in chosen.items() if series.extrapolated == extrapolated]
        if not numbers:
            where = "outside" if extrapolated else "within"
            raise InputError(
                f"This band has no data {where} the timing span, so its phase there is unknown."
            )
        rows = outside == extrapolated
        flux = np.add(*curves.series_curves(posterior, numbers[0], times[rows], SUBSET))
        flux += curves.constant_in_offset(posterior, numbers[0], SUBSET)[:, None]
        found[:, rows] = flux if unit is None else chosen[numbers[0]].in_unit(flux, unit)
    return found
