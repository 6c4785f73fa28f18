"""The model's curves: at any times, and at the data with their residuals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spider_infer.analysis.posterior import Posterior, Terms
from spider_infer.arrays import Array
from spider_infer.model.series import Series, least_squares
from spider_infer.physics.observables import Signal

_MEAN_DRAWS = 300


class Parts(NamedTuple):
    """What the posterior mean makes of a series' values, row by row."""

    series: Series
    slow: Array
    #: The Roche model's curve, and what its model error adds.
    orbital: Array
    model_error: Array
    #: The coefficients of `Series.nuisance`, and their sum.
    coefficients: Array
    nuisance: Array
    #: With the jitter.
    error: Array
    #: The residuals in σ. Under red noise they are whitened: each is what the earlier ones miss.
    pulls: Array

    @property
    def model(self) -> Array:
        return self.slow + self.orbital + self.model_error + self.nuisance


def signal_curves(
    posterior: Posterior, signal: Signal, amplitudes: Array, terms: Terms, mjd: Array
) -> Array:
    """Shaped (draws, times). Each draw has its own ΔP(t)."""
    orbit = posterior.problem.timing.orbit
    delta_period, modes = orbit.delta_period(mjd), orbit.error_modes(mjd)
    if not (modes.size and terms.timing.size):
        return np.asarray(amplitudes @ signal.curves(delta_period).T)
    curves = signal.curves(delta_period + terms.timing[:, : modes.shape[1]] @ modes.T)
    return np.asarray(np.einsum("dk,dtk->dt", amplitudes, curves))


def observable_curves(posterior: Posterior, signal: Signal, mjd: Array, count: int) -> Array:
    """Of any physical observable, fitted or not."""
    terms = posterior.terms(count, drawn=True)[0]
    amplitudes = signal.amplitudes(posterior.draws(count))
    amplitudes = np.broadcast_to(amplitudes, (posterior.count(count), len(signal.terms)))
    return signal_curves(posterior, signal, amplitudes, terms, mjd)


def series_curves(posterior: Posterior, number: int, mjd: Array, count: int) -> tuple[Array, Array]:
    """A series' Applegate signal, and its Roche curve, for instantaneous exposures."""
    series, terms = posterior.problem.series[number], posterior.terms(count, drawn=True)[number]
    columns = replace(series, mjd=mjd, exposure=None).orbital(posterior.problem.timing.orbit)
    orbital = terms.orbital @ columns.T
    if not terms.slow.any():
        return np.zeros_like(orbital), orbital
    signal = posterior.likelihood.predict.signals[number]
    return signal_curves(posterior, signal, terms.slow, terms, mjd), orbital


def decompose(posterior: Posterior, *, detected: bool) -> list[Parts]:
    terms, orbit, found = posterior.terms(_MEAN_DRAWS), posterior.problem.timing.orbit, {}
    for part, noise in posterior.noises:
        block, columns = part.block, part.block.columns()
        own = Terms(*map(np.hstack, zip(*(terms[n] for n in block.numbers), strict=True)))
        amplitudes = own.slow * posterior.shows_signal(block.numbers[0], detected=detected)
        wiggles = (amplitudes.T @ terms[0].timing).ravel() / len(amplitudes)
        curves = [
            columns.slow @ amplitudes.mean(axis=0) + columns.wiggles @ wiggles,
            columns.orbital @ own.orbital.mean(axis=0),
            columns.orbital @ own.model_error.mean(axis=0),
        ]
        whitened, _ = block.whiten(
            noise, np.column_stack([columns.nuisance, block.value - sum(curves)])
        )
        fitted = least_squares(whitened[:, :-1], whitened[:, -1], np.ones(len(whitened)))
        pulls = block.parted(whitened[:, -1] - whitened[:, :-1] @ fitted)
        jitters = np.broadcast_to(noise.jitter, len(block.series))
        for k, (number, series) in enumerate(zip(block.numbers, block.series, strict=True)):
            nuisance = series.nuisance(orbit)
            coefficients, fitted = np.split(fitted, [nuisance.shape[1]])
            slow, orbital, error = (curve[block.member == k] for curve in curves)
            noisy = np.hypot(series.error, jitters[k])
            found[number] = Parts(
                series, slow, orbital, error, coefficients, nuisance @ coefficients, noisy, pulls[k]
            )
    return [found[number] for number in sorted(found)]
