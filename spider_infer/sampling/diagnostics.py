"""Convergence of a chain shaped (steps, walkers, parameters)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from spider_infer.arrays import Array

MAX_RHAT = 1.01
#: emcee trusts an autocorrelation time only from a chain this many times as long.
MIN_LENGTH_IN_TAU = 50


@dataclass(frozen=True)
class Diagnostics:
    steps: int
    tau: Array
    ess: Array
    rhat: Array

    def shortfall(self, ess: float) -> float:
        """How many times longer the chain must be; infinite if a figure is NaN."""
        # R-hat − 1 falls as 1/steps.
        factors = [
            ess / self.ess.min(),
            MIN_LENGTH_IN_TAU * self.tau.max() / self.steps,
            (self.rhat.max() - 1) / (MAX_RHAT - 1),
        ]
        return float(np.max(factors)) if np.isfinite(factors).all() else np.inf


def diagnose(chain: Array) -> Diagnostics:
    columns = [np.ascontiguousarray(chain[:, :, k].T) for k in range(chain.shape[2])]
    with np.errstate(all="ignore"):
        tau = np.array([autocorrelation_time(column) for column in columns])
        rhat = np.array([split_rhat(column) for column in columns])
    # A derived quantity may be the same for every draw, while the walkers move.
    if not (is_level := np.ptp(chain, axis=(0, 1)) == 0).all():
        tau[is_level] = rhat[is_level] = 1.0
    return Diagnostics(len(chain), tau, chain.shape[0] * chain.shape[1] / tau, rhat)


def autocorrelation_time(walks: Array) -> float:
    """emcee's estimator on (walkers, steps), but about the mean of all walkers, and at least 1.

    Each walker's own mean would hide a stuck walker and flatter a short chain.
    """
    steps = walks.shape[1]
    length = 1 << (2 * steps - 1).bit_length()
    spectrum = np.fft.rfft(walks - walks.mean(), length)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).sum(axis=0))[:steps]
    times = 2 * np.cumsum(covariance / covariance[0]) - 1
    settled = np.arange(steps) >= 5 * times
    return float(np.maximum(times[settled.argmax() if settled.any() else -1], 1.0))


def split_rhat(walks: Array) -> float:
    """The worst of the plain, rank-normalised and folded forms (Vehtari et al. 2021)."""
    half = walks.shape[1] // 2
    if half < 2:
        return np.nan
    halves = np.vstack([walks[:, :half], walks[:, -half:]])
    forms = [halves]
    for values in (halves, np.abs(halves - np.median(halves))):
        # Equal values share their mean rank.
        _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        ranks = np.cumsum(counts) - (counts - 1) / 2
        forms.append(ndtri((ranks - 0.375) / (halves.size + 0.25))[places].reshape(halves.shape))
    ratios = [form.mean(axis=1).var(ddof=1) / form.var(axis=1, ddof=1).mean() for form in forms]
    return float(np.sqrt((half - 1) / half + np.max(ratios)))
