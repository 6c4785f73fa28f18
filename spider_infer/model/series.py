"""One stretch of data with one noise model: a physical observable, or one band of one file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from spider_infer.arrays import Array, Real, Values
from spider_infer.physics import star
from spider_infer.physics.observables import FITTED, Signal
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.settings import Distribution


@dataclass(frozen=True)
class Series:
    label: str
    observable: str
    #: Which [[data]] it came from, counting from 0.
    entry: int
    #: In order, in barycentric TDB.
    mjd: Array
    #: In the observable's unit. Photometry is flux over its mean level.
    value: Array
    #: Zero throughout when the file has no errors.
    error: Array
    offset: bool = False
    #: MJDs at which the offset may jump.
    breaks: tuple[float, ...] = ()
    harmonics: int = 0
    band: str = ""
    wavelength: float | None = None
    companion_fraction: float = 1.0
    #: Empty for white noise.
    noise_priors: Mapping[str, float | Distribution] = field(default_factory=dict)

    @property
    def noise_model(self) -> str:
        return {0: "white", 1: "jitter", 3: "red"}[len(self.noise_priors)]

    @property
    def weights(self) -> Array:
        return 1 / self.error if self.error.all() else np.ones_like(self.error)

    def nuisance(self, orbit: Orbit) -> Array:
        """Columns for the offset, its jumps, and last the cosine and sine of each harmonic."""
        columns = [np.ones_like(self.mjd)] if self.offset else []
        for step in (self.mjd >= moment for moment in self.breaks):
            if step.any() and not step.all():
                columns.append(step - step.mean())
        if self.harmonics:
            columns += list(orbital_harmonics(orbit.phase(self.mjd), self.harmonics).T)
        return np.stack(columns, axis=1) if columns else np.empty((len(self.mjd), 0))

    def signal(self, orbit: Orbit, spin: star.Spin) -> Signal:
        return Signal(FITTED[self.observable], orbit.period, spin)

    def response(self, values: Values) -> Real:
        """What this series sees of its observable."""
        if self.wavelength is None:
            return 1.0
        return self.companion_fraction * star.band_response(self.wavelength, values["T_eff"])

    def amplitudes(self, signal: Signal, values: Values) -> Array:
        return np.asarray(signal.amplitudes(values) * np.expand_dims(self.response(values), -1))


def orbital_harmonics(phase: Array, count: int) -> Array:
    angles = 2 * np.pi * np.outer(phase % 1, np.arange(1, count + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(phase), 2 * count)


def least_squares(design: Array, value: Array, weights: Array) -> Array:
    """Coefficients of a weighted fit, whatever the sizes of the columns."""
    weighted = design * weights[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    norms[norms == 0] = 1
    return np.asarray(np.linalg.lstsq(weighted / norms, value * weights, rcond=1e-10)[0] / norms)
