"""A second, slow likelihood of the Roche model: one Gaussian, with its covariance written out.

Its light and its departures are summed over the brute-force star, at the phase of each row.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import eval_legendre

from tests.physics.brute_force import BlackBody, Phoenix, Star

KNOTS = np.log([2400, 3000, 4000, 5500, 8000, 12000])
SPECTRUM_ERRORS = [0.5, 0.3, 0.08, 0.03, 0.02, 0.02]
EVEN = np.arange(24) / 24
INSTANTS, SHARES = (part / 2 for part in leggauss(3))


def spot_maps(directions):
    """Maps of ln T whose covariance is that of the harmonics of l = 1…3, by the addition theorem.

    For each l it is 6 P_l(cos θ) / (11 l). The kernel at 2l + 1 points spans that degree.
    """
    points, maps = np.random.default_rng(1).standard_normal((7, 3)), []
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    for degree in (1, 2, 3):
        own = points[: 2 * degree + 1]
        root = np.linalg.cholesky(eval_legendre(degree, own @ own.T))
        unit = np.linalg.solve(root, eval_legendre(degree, own @ directions))
        maps.extend(np.sqrt(6 / (11 * degree)) * unit)
    return maps


class Band:
    """One series as one star would give it, in the unit of its values if it is calibrated."""

    def __init__(self, problem, series, star):
        self.series, orbit = series, problem.timing.orbit
        entry = problem.settings.data[series.entry]
        phase = series.phase(orbit)[:, None] + INSTANTS * (entry.exposure or 0) / orbit.period
        tables = Phoenix if problem.settings.model.atmosphere == "phoenix" else BlackBody
        name = series.wavelength if entry.wavelength else series.passband.name
        self.rows = Star(star, tables(name), phase.ravel() + star["phase_offset"])
        self.orbit = Star(star, tables(name), EVEN)
        self.unit = series.calibration.flux * star["distance"] ** 2 if series.calibration else 1.0
        other_light = (1 / entry.companion_fraction - 1) * self.orbit.flux().mean()
        self.curve = self.flux() + other_light / self.unit

    def flux(self, factor=1.0, more_u=0.0):
        return self.rows.flux(factor, more_u).reshape(-1, len(SHARES)) @ SHARES / self.unit

    def fitted_scale(self, model):
        return np.average(self.series.value / model, weights=(model / self.series.error) ** 2)

    def model(self, signal):
        model = self.curve + self.orbit.response() * signal / self.unit
        return model if self.series.calibration else model * self.fitted_scale(model)

    def departures(self, size):
        """Those that all bands share, and its own, with a column for each."""
        star, calibration = self.rows, self.series.calibration
        point, ln_g = star.shape.point, np.log(star.shape.gravity)
        maps = spot_maps(point / np.linalg.norm(point, axis=0))
        spots = [size * self.flux(star.gamma * pattern) for pattern in maps]
        changes = 0.1, 0.4 * star.heated
        limbs = [(self.flux(more_u=1e-4 * u) - self.flux()) / 1e-4 for u in changes]
        darker = 0.03 * (1 - star.heated) * (ln_g - np.average(ln_g, weights=star.shape.area))
        spectra = [self.flux(np.interp(star.ln_T, KNOTS, row)) for row in np.diag(SPECTRUM_ERRORS)]
        zero_point = 0.4 * np.log(10) * calibration.error if calibration else 1.0
        shared = [*spots, *limbs, self.flux(star.gamma * darker)]
        own = [*(0.15 * spot for spot in spots), *spectra, zero_point * self.curve]
        scale = self.fitted_scale(self.curve)
        return scale * np.transpose(shared), scale * np.transpose(own)


def ln_likelihood(problem, star, anchor, noise):
    """Of one [[data]], up to a constant. `noise` holds its fixed parameters."""
    orbit, series, models = problem.timing.orbit, problem.series, []
    for band in series:
        signal = 0.0
        if problem.settings.model.applegate:
            signal = band.signal(orbit, "synchronous").predict(orbit.delta_period(band.mjd), star)
        models.append(Band(problem, band, star).model(signal))
    departures = [Band(problem, band, anchor).departures(star["model_error"]) for band in series]
    shared, own = map(np.vstack, zip(*departures, strict=True))
    number = np.repeat(np.arange(len(series)), [len(band.mjd) for band in series])
    mjd, value, error = np.hstack([(band.mjd, band.value, band.error) for band in series])
    lags = np.abs(mjd[:, None] - mjd) / noise.get("red_timescale", 1)
    within_band = own @ own.T + noise.get("red_amplitude", 0) ** 2 * np.exp(-lags)
    matrix = np.diag(error**2 + noise.get("jitter", 0) ** 2) + shared @ shared.T
    matrix += (number[:, None] == number) * within_band
    left = value - np.concatenate(models)
    return -0.5 * (left @ np.linalg.solve(matrix, left) + np.linalg.slogdet(matrix)[1])
