"""One band of one instrument. Its values are flux over the mean level."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Indices, Mask, Real, Values
from spider_infer.codec import Codec, record
from spider_infer.errors import InputError, suggest
from spider_infer.model.least_squares import least_squares, orbital_harmonics
from spider_infer.model.series import STORED_PASSBAND, Fold, Series
from spider_infer.physics.passband import LN_PER_MAG, MagnitudeSystem, Passband, magnitudes
from spider_infer.physics.timing import Orbit


class Calibration(NamedTuple):
    #: What a value of 1 stands for, in µJy.
    flux: float
    #: Of the zero point, in magnitudes.
    error: float
    #: The one that figures and tables show it in.
    system: MagnitudeSystem


@dataclass(frozen=True, kw_only=True)
class LightCurve(Series):
    ROW_FIELDS: ClassVar[tuple[str, ...]] = (
        *Series.ROW_FIELDS,
        *("site", "exposure", "limit", "site_curve"),
    )
    STORED: ClassVar[Mapping[str, Codec]] = {
        **Series.STORED,
        **dict.fromkeys(("wavelength", "harmonics", "roche", "limb_darkening"), Codec()),
        **dict.fromkeys(("companion_fraction", "fraction_name", "drifts_alone"), Codec()),
        "passband": STORED_PASSBAND,
        "calibration": record(Calibration, "flux", "error", "system"),
    }
    RENAMED: ClassVar[Mapping[str, str]] = {**Series.RENAMED, "roche": "is_roche"}
    #: No star loses more than all of its light.
    LARGEST_SIGNAL: ClassVar[float] = 1.0

    #: In Å.
    wavelength: float
    #: How many multiples of the orbital frequency are removed as a nuisance.
    harmonics: int = 0
    companion_fraction: float = 1.0
    #: Of the parameter that takes its place, if it has a prior.
    fraction_name: str | None = None
    #: Whether it is left out of the common drift: too many share that, or it was detrended.
    drifts_alone: bool = False

    #: Whether the Roche model predicts the whole of its values. Only then has it the next three.
    is_roche: bool = False
    passband: Passband | None = None
    #: A band with none is relative.
    calibration: Calibration | None = None
    limb_darkening: float | None = None

    #: For each row, the number of its zero point. None if all share one.
    site: Indices | None = None
    #: For each row, the smooth flux that a change of its zero point multiplies.
    site_curve: Array | None = None
    #: For each row, in seconds.
    exposure: Array | None = None
    #: For each row, its upper limit, or 0 for a detection. A limit's value is only a stand-in.
    limit: Array | None = None

    @property
    def is_limit(self) -> Mask:
        return np.broadcast_to(False, self.mjd.shape) if self.limit is None else self.limit > 0

    def fraction(self, values: Values) -> Real:
        """The companion's share of the mean light, for stars with these parameters."""
        return values[self.fraction_name] if self.fraction_name else self.companion_fraction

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

    def over(self, scale: Real) -> Self:
        """With its fluxes divided by this."""
        fluxes = {name: getattr(self, name) for name in ("value", "error", "limit", "site_curve")}
        return replace(self, **{n: flux / scale for n, flux in fluxes.items() if flux is not None})

    def at(self, mjd: Array) -> Self:
        return replace(self, mjd=mjd, exposure=None)

    def nuisance(self, orbit: Orbit) -> Array:
        """After the offset's come the sites', and last each harmonic's cos and sin."""
        columns = [super().nuisance(orbit)]
        if self.site is not None:
            # A site may see only part of the orbit, where a scale is far from an offset. So a
            # zero point multiplies the curve, to first order.
            curve = self.site_curve if self.column("site_curve").any() else 1.0
            steps = [self.site == number for number in np.unique(self.site)[1:]]
            columns += [(step - step.mean()) * curve for step in steps]
        if self.harmonics:
            columns.append(orbital_harmonics(orbit.phase(self.mjd), self.harmonics))
        return np.column_stack(columns)

    def background(self, orbit: Orbit) -> Array:
        plain = replace(self, is_roche=False, harmonics=2) if self.is_roche else self
        return plain.nuisance(orbit)

    @property
    def removes_orbit(self) -> bool:
        return self.harmonics > 0

    @property
    def has_predicted_level(self) -> bool:
        return self.is_roche

    @property
    def has_free_scale(self) -> bool:
        return self.is_roche and not self.calibration

    @property
    def drift_wavelength(self) -> float | None:
        return self.wavelength if self.noise_model == "red" and not self.drifts_alone else None

    def blank(self) -> Self:
        return replace(self, value=0 * self.value, limit=None)

    def for_injection(self) -> Self:
        """The signal is a share of the real star's flux, whatever the true star's distance."""
        return replace(self, calibration=None)

    def as_prepared(self, signal: Array, orbital: Array, orbit: Orbit) -> tuple[Array, Array]:
        if self.is_roche:
            return signal, orbital
        # Fluxes are relative to their mean level, of which the signal's own mean is a part.
        return signal - least_squares(self.nuisance(orbit), signal, self.weights)[0], orbital + 1

    def drawn_scale(self, random: RandomState) -> float:
        return random.normal(1, self.scale_error) if self.calibration else 1.0

    def summary_fields(self) -> dict[str, Any]:
        return {
            "wavelength": self.wavelength,
            "passband": self.passband.name if self.passband else None,
            "calibration": self.calibration.error if self.calibration else None,
            "companion_fraction": None if self.fraction_name else self.companion_fraction,
        }

    def fold(self, orbit: Orbit, fast: Array, nuisance: Array) -> Fold | None:
        """Of the harmonics that were removed. The Roche model's curves have their own figure."""
        if not self.harmonics:
            return None
        fitted = nuisance[-2 * self.harmonics :]
        return Fold(
            "folded, signal removed",
            "orbital phase from the timing epoch",
            orbit.phase(self.mjd) % 1,
            lambda phase: orbital_harmonics(phase, self.harmonics) @ fitted,
        )

    def in_unit(self, values: Array, unit: str) -> Array:
        if unit not in (known := ("uJy", "mag")):
            raise InputError(f"'{unit}' is not a known unit of photometry. {suggest(unit, known)}")
        if self.calibration is None:
            raise InputError(f"{self.label} is not calibrated, so it has no flux in {unit}.")
        if unit == "mag":
            return magnitudes(values, self.unit_magnitude)
        return values * self.calibration.flux


def light_curves_in(series: Sequence[Series]) -> dict[int, LightCurve]:
    """By their numbers among all."""
    return {number: band for number, band in enumerate(series) if isinstance(band, LightCurve)}
