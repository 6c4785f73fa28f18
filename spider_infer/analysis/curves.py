"""The model's curves: at any times, and at the data with their residuals."""

from typing import NamedTuple

import numpy as np

from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array, Real
from spider_infer.linear.prediction import Terms
from spider_infer.model.least_squares import least_squares
from spider_infer.model.series import Fold, Series
from spider_infer.physics.observables import Signal, free_zero
from spider_infer.physics.visibility import harmonic_columns


class Decomposition(NamedTuple):
    """What the posterior mean makes of a series' values, row by row."""

    series: Series
    #: The curves of every component but the orbit's.
    signal: Array
    #: With its departures.
    orbital: Array
    #: The sum of the terms of `Series.nuisance`.
    nuisance: Array
    #: With the jitter.
    error: Array
    #: The residuals in σ. Under red noise they are whitened: each is what the earlier ones miss.
    pulls: Array
    fold: Fold | None
    #: The part of the residuals that red noise most likely made.
    drift: Array

    @property
    def model(self) -> Array:
        return self.signal + self.orbital + self.nuisance


def observable_curves(posterior: Posterior, signal: Signal, mjd: Array, count: int) -> Array:
    """Of any physical observable, fitted or not."""
    terms, stars = posterior.terms(count)[0], posterior.stars(count)
    amplitudes = signal.amplitudes(stars)
    amplitudes = np.broadcast_to(amplitudes, (len(terms.slow), len(signal.terms)))
    return _signal_curves(posterior, signal, terms._replace(slow=amplitudes), mjd, free_zero(stars))


def series_curves(
    posterior: Posterior, number: int, mjd: Array, count: int, *, detected: bool = True
) -> tuple[Array, Array]:
    """A series' signal and its orbital curve, for instantaneous exposures.

    The constant that a free zero of ΔP adds is part of the orbital curve, or of the offset.
    """
    series, terms = posterior.problem.series[number], posterior.terms(count)[number]
    placement = posterior.problem.design.placements[number]
    fast = terms.fast + terms.departure
    orbital, signal = placement.curves(fast, series.at(mjd))
    if posterior.shows_signal(series, detected=detected):
        applegate = series.signal(posterior.problem.timing.orbit)
        signal += _signal_curves(posterior, applegate, terms, mjd)
    return signal, orbital


def phase_curves(posterior: Posterior, number: int, phase: Array) -> Array:
    """A series' orbital curve under the Roche model, at phases of the timing."""
    terms, places = posterior.terms()[number], posterior.problem.design.placements[number].places
    own = next(place for component, place in places.items() if component.is_orbital)
    fast = (terms.fast + terms.departure)[:, own]
    return np.asarray(fast @ harmonic_columns(phase, 0.0, fast.shape[1] // 2).T)


def _signal_curves(
    posterior: Posterior, signal: Signal, terms: Terms, mjd: Array, zero: Real = 0.0
) -> Array:
    """Shaped (draws, times). Each draw has its own ΔP(t), from which its `zero` is taken."""
    orbit = posterior.problem.timing.orbit
    delta_period, modes = orbit.delta_period(mjd) - np.expand_dims(zero, -1), orbit.error_modes(mjd)
    if modes.size and terms.perturbation.size:
        delta_period = delta_period + terms.perturbation[:, : modes.shape[1]] @ modes.T
    return signal.summed(delta_period, terms.slow)


def constant_in_offset(posterior: Posterior, number: int, count: int) -> Array:
    """For each draw, the part of a band's signal that a free zero of ΔP puts into its offset."""
    series, slow = posterior.problem.series[number], posterior.terms(count)[number].slow
    if series.has_predicted_level or not series.has_signal:
        return np.zeros(len(slow))
    # The whole signal vanishes where ΔP is at its zero.
    zero = np.asarray(free_zero(posterior.stars(count)))
    return np.asarray(-np.vecdot(slow, series.signal(posterior.problem.timing.orbit).curves(zero)))


def decompose(posterior: Posterior, *, detected: bool) -> list[Decomposition]:
    design, fitted_curves, found = posterior.problem.design, posterior.curves, {}
    orbit = posterior.problem.timing.orbit
    for group, noise in zip(design.noise_groups, fitted_curves.noises, strict=True):
        curves, left = [], group.value.copy()
        for k, number in enumerate(group.numbers):
            placement = design.placements[number]
            (nuisance, columns), series = placement.columns(), placement.series
            orbital, signal = placement.curves(fitted_curves.mean_fast[number], series)
            if posterior.shows_signal(series, detected=detected):
                signal += columns.slow @ fitted_curves.mean_slow[number]
                signal += columns.perturbations @ fitted_curves.mean_perturbations[number]
            curves.append((series, signal, orbital, nuisance))
            left[group.member == k] -= signal + orbital
        nuisances = group.side_by_side([nuisance for *_, nuisance in curves])
        whitened, _ = group.whiten(noise, np.column_stack([nuisances, left]))
        fitted = least_squares(whitened[:, :-1], whitened[:, -1], np.ones(len(whitened)))
        pulls = group.by_series(whitened[:, -1] - whitened[:, :-1] @ fitted)
        drifts = group.by_series(
            noise.drift(group.time, group.error, group.member, left - nuisances @ fitted)
        )
        jitters = np.broadcast_to(noise.jitter, len(curves))
        for k, (series, signal, orbital, nuisance) in enumerate(curves):
            own, fitted = np.split(fitted, [nuisance.shape[1]])
            error = np.hypot(series.error, jitters[k])
            fold = series.fold(orbit, fitted_curves.mean_fast[number := group.numbers[k]], own)
            found[number] = Decomposition(
                series, signal, orbital, nuisance @ own, error, pulls[k], fold, drifts[k]
            )
    return [found[number] for number in sorted(found)]
