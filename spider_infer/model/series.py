"""One stretch of data with one noise model: a physical observable, or one band of an instrument."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Indices, Mask, Real, Values
from spider_infer.physics import star
from spider_infer.physics.observables import FITTED, Observable, Signal
from spider_infer.physics.passband import LN_PER_MAG, MagnitudeSystem, Passband, magnitudes
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.priors import Distribution

#: The fields that hold one number for each row.
ROW_FIELDS = ("mjd", "value", "error", "site", "exposure", "limit", "part", "site_curve")


class Calibration(NamedTuple):
    #: What a value of 1 stands for, in µJy.
    flux: float
    #: Of the zero point, in magnitudes.
    error: float
    #: The one that figures and tables show it in.
    system: MagnitudeSystem


class Part(NamedTuple):
    """One band of one file."""

    label: str
    entry: int


@dataclass(frozen=True)
class Series:
    label: str
    observable: str
    #: Which [[data]] it came from, counting from 0. Of several, the first.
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
    #: Of the parameter that takes its place, if it has a prior.
    fraction_name: str | None = None
    #: Empty for white noise.
    noise_priors: Mapping[str, float | Distribution] = field(default_factory=dict)
    #: For each row, the number of its zero point. None if all share one.
    site: Indices | None = None
    #: The times and values of the rows that were set aside.
    outliers: tuple[tuple[float, float], ...] = ()
    #: Whether the components predict the whole of its values, so that it has no offset.
    scaled: bool = False
    #: For each row, in seconds.
    exposure: Array | None = None
    limb_darkening: float | None = None
    #: Whether it lies outside the timing span. The timing's polynomial soon goes wild there, so the
    #: phase runs on at a constant period.
    extrapolated: bool = False
    #: Whether it has the Applegate signal's columns.
    has_signal: bool = True
    #: Only the Roche model has these. A band with no calibration is relative.
    passband: Passband | None = None
    calibration: Calibration | None = None
    #: For each row, its upper limit, or 0 for a detection. A limit's value is only a stand-in.
    limit: Array | None = None
    #: The files that were pooled into it, if several, and each row's number among them.
    parts: tuple[Part, ...] = ()
    part: Indices | None = None
    #: For each row, the smooth flux that a change of its zero point multiplies.
    site_curve: Array | None = None
    #: For each file, the median factor that was fitted to its errors. Empty if none was.
    error_factors: tuple[float, ...] = ()
    #: Whether it is left out of the common drift: too many share that, or it was detrended.
    drifts_alone: bool = False
    #: A user's own observable. It is stored with the settings.
    declared: Observable | None = None

    @property
    def noise_model(self) -> str:
        return {0: "white", 1: "jitter", 3: "red"}[len(self.noise_priors)]

    @property
    def may_share_drift(self) -> bool:
        return self.wavelength is not None and self.noise_model == "red" and not self.drifts_alone

    @property
    def files(self) -> tuple[Part, ...]:
        return self.parts or (Part(self.label, self.entry),)

    @property
    def is_limit(self) -> Mask:
        return np.broadcast_to(False, self.mjd.shape) if self.limit is None else self.limit > 0

    def fraction(self, values: Values) -> Real:
        """The companion's share of the mean light, for stars with these parameters."""
        return values[self.fraction_name] if self.fraction_name else self.companion_fraction

    @property
    def weights(self) -> Array:
        return 1 / self.error if self.error.all() else np.ones_like(self.error)

    @property
    def definition(self) -> Observable:
        return self.declared or FITTED[self.observable]

    @property
    def scale_error(self) -> float:
        """Of the zero point. A relative band is brought near its data, and may stray by 100%."""
        return LN_PER_MAG * self.calibration.error if self.calibration else 1.0

    @property
    def unit_magnitude(self) -> float:
        """The magnitude of a value of 1. It is 0 for a relative band."""
        if self.passband is None or self.calibration is None:
            return 0.0
        zero = self.passband.zero_magnitude(self.calibration.system)
        return float(magnitudes(self.calibration.flux, zero))

    def column(self, name: str) -> NDArray[Any]:
        """One of `ROW_FIELDS`, with zeros for None."""
        column: NDArray[Any] | None = getattr(self, name)
        return np.zeros(len(self.mjd), dtype=np.intp) if column is None else column

    def rows(self, chosen: Mask | slice) -> "Series":
        columns = {name: getattr(self, name) for name in ROW_FIELDS}
        return replace(self, **{n: c[chosen] for n, c in columns.items() if c is not None})

    def over(self, scale: Real) -> "Series":
        """With its fluxes divided by this."""
        fluxes = {name: getattr(self, name) for name in ("value", "error", "limit", "site_curve")}
        return replace(self, **{n: flux / scale for n, flux in fluxes.items() if flux is not None})

    def nuisance(self, orbit: Orbit) -> Array:
        """Columns for the offset, its jumps, the sites, and last each harmonic's cos and sin."""
        columns = [np.ones_like(self.mjd)] if self.offset and not self.scaled else []
        steps = [self.mjd >= moment for moment in self.breaks]
        columns += [step - step.mean() for step in steps if step.any() and not step.all()]
        if self.site is not None:
            # A site may see only part of the orbit, where a scale is far from an offset. So a
            # zero point multiplies the curve, to first order.
            curve = self.site_curve if self.column("site_curve").any() else 1.0
            steps = [self.site == number for number in np.unique(self.site)[1:]]
            columns += [(step - step.mean()) * curve for step in steps]
        if self.harmonics:
            columns += list(orbital_harmonics(orbit.phase(self.mjd), self.harmonics).T)
        return np.stack(columns, axis=1) if columns else np.empty((len(self.mjd), 0))

    def phase(self, orbit: Orbit) -> Array:
        """Orbits since the ascending node, before any fitted offset."""
        return orbit.node_phase(self.mjd, steady=self.extrapolated)

    def curves(self, orbit: Orbit) -> Array:
        """The Applegate signal's columns, for the best ΔP(t). Only their amplitudes need a spin."""
        if not self.has_signal:
            return np.empty((len(self.mjd), 0))
        return self.signal(orbit).curves(orbit.delta_period(self.mjd))

    def signal(self, orbit: Orbit, spin: star.Spin = "keplerian") -> Signal:
        return Signal(self.definition, orbit.period, spin)


def orbital_harmonics(phase: Array, count: int) -> Array:
    angles = 2 * np.pi * np.outer(phase % 1, np.arange(1, count + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(phase), 2 * count)


def least_squares(design: Array, value: Array, weights: Array) -> Array:
    """Coefficients of a weighted fit, whatever the sizes of the columns."""
    weighted = design * weights[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    norms[norms == 0] = 1
    return np.asarray(np.linalg.lstsq(weighted / norms, value * weights, rcond=1e-10)[0] / norms)
