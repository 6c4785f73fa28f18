"""From the rows of a file to the series that the likelihood takes."""

from dataclasses import dataclass, field, replace

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError
from spider_infer.model.series import Series, least_squares
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.settings import Data, Distribution
from spider_infer.readers.tables.bands import known_wavelength
from spider_infer.readers.tables.rows import Rows

_UNNAMED_BAND_WAVELENGTH = 5500.0
_MAD_TO_SIGMA = 1.4826
_SIGNAL_CURVES = 2


@dataclass
class Preparation:
    """Builds the series of one [[data]], and keeps what the user should be told."""

    entry: Data
    index: int
    label: str
    orbit: Orbit
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The times that clipping removed, by series.
    clipped: dict[str, list[float]] = field(default_factory=dict)

    def from_rows(self, rows: Rows) -> list[Series]:
        if not self.entry.is_photometry:
            whole = self.blank(rows.mjd, self._filled(rows.error, self.label))
            return [self._clip(replace(whole, value=rows.value))]
        series = []
        for band in np.unique(rows.band).tolist():
            in_band = rows.band == band
            for segment in np.unique(rows.segment[in_band]).tolist():
                series += self._band(rows, in_band & (rows.segment == segment), band, segment)
        if not series:
            raise InputError(
                f"{rows.source}: no band has more rows than terms to fit; {len(rows.mjd)} rows are "
                "usable in all. Lower harmonics, or use data that cover more of the timing span."
            )
        return series

    def blank(self, mjd: Array, error: Array, band: str = "", segment: str = "") -> Series:
        """A series with these times and errors, and no values yet."""
        entry, name = self.entry, f"{band} {segment}".strip()
        return Series(
            label=f"{self.label} {name}".strip(),
            observable=entry.observable,
            entry=self.index,
            mjd=mjd,
            value=np.zeros_like(mjd),
            error=error,
            offset=entry.offset or entry.is_photometry or bool(entry.breaks),
            breaks=tuple(entry.breaks or ()),
            harmonics=entry.harmonics if entry.is_photometry else 0,
            band=name,
            wavelength=self._wavelength(band) if entry.is_photometry else None,
            companion_fraction=entry.companion_fraction,
        )

    def with_noise_priors(self, series: Series) -> Series:
        """Log-uniform by default, from far below the errors to far above the scatter."""
        if not self.entry.noise_parameters:
            return series
        nuisance, design = series.nuisance(self.orbit), self._design(series)
        # With no row to spare, the residuals are only rounding.
        scatter = self._residuals(series, design).std() if len(design) > len(design.T) else 0.0
        spread = np.sqrt(np.mean(self._residuals(series, nuisance) ** 2))
        typical = float(np.median(series.error)) or scatter
        if not typical > 1e-12 * spread:
            raise InputError(
                f"{series.label}: it has no errors, and no scatter to stand for them: the model "
                "passes through every row. Add errors, or more rows."
            )
        gaps = np.diff(series.mjd)
        cadence = min(float(np.median(gaps[gaps > 0])), 1.0) if gaps.any() else 1.0
        sizes = _log_uniform(0.01 * typical, 10 * max(typical, spread))
        defaults = {
            "jitter": sizes,
            "red_amplitude": sizes,
            "red_timescale": _log_uniform(cadence, 10 * max(gaps.sum(), cadence)),
        }
        given = {name: getattr(self.entry, name) for name in self.entry.noise_parameters}
        priors = {name: defaults[name] if prior is None else prior for name, prior in given.items()}
        return replace(series, noise_priors=priors)

    def _band(self, rows: Rows, chosen: Mask, band: str, segment: str) -> list[Series]:
        name = f"{self.label} {band} {segment}".strip()
        terms = 1 + 2 * self.entry.harmonics
        if np.isnan(rows.error[chosen]).all():
            terms += _SIGNAL_CURVES  # The noise is then known only from what they leave.
        if chosen.sum() <= terms:
            self.warnings.append(
                f"{name}: dropped its {chosen.sum()} rows, too few for {terms} fitted terms."
            )
            return []
        value, error = rows.value[chosen], self._filled(rows.error[chosen], name)
        if rows.unit == "mag":
            value = 10 ** (-0.4 * (value - np.median(value)))
            error = 0.4 * np.log(10) * value * error
        series = self.blank(rows.mjd[chosen], error, band, segment)
        reference = self.entry.reference_flux
        reference = reference.get(band) if isinstance(reference, dict) else reference
        if rows.unit == "mag":
            if reference is not None:
                raise InputError(f"{name}: reference_flux applies to fluxes, not magnitudes.")
        elif reference is not None:
            value = value + reference
            if reference and rows.template_changes and self.entry.breaks is None:
                series = replace(series, breaks=rows.template_changes)
        elif rows.template_changes is not None:
            self._require_total_flux(name, value, error)
        series = self._clip(replace(series, value=value))
        level = least_squares(series.nuisance(self.orbit), series.value, series.weights)[0]
        precision = series.weights @ series.weights if series.error.all() else np.inf
        if not level > 3 / np.sqrt(precision):
            raise InputError(
                f"{name}: the mean flux ({level:.3g}) is not clearly positive. For difference "
                "fluxes set reference_flux; with little of the orbit covered, lower harmonics."
            )
        return [replace(series, value=series.value / level, error=series.error / level)]

    def _require_total_flux(self, name: str, value: Array, error: Array) -> None:
        remedy = "reference_flux to the star's flux in the template (0 for reduced images)"
        if np.mean(value > 3 * error) < 0.9:
            raise InputError(f"{name}: difference fluxes have no mean level. Set {remedy}.")
        self.warnings.append(
            f"{name}: the fluxes are clearly positive and were taken as total. If they are "
            f"differences, set {remedy}."
        )

    def _filled(self, error: Array, name: str) -> Array:
        missing = np.isnan(error)
        if missing.all():
            self.notes.append(f"{name}: no errors, so the jitter stands for them.")
            return np.zeros_like(error)
        if missing.any():
            self.notes.append(f"{name}: {missing.sum()} rows without errors got the median.")
        return np.where(missing, np.nanmedian(error), error)

    def _wavelength(self, band: str) -> float:
        given = self.entry.wavelength
        wavelength = (given.get(band) if isinstance(given, dict) else given) or known_wavelength(
            band
        )
        if wavelength is None and not band and given is None:
            self.warnings.append(
                f"{self.label}: no band is named, so 5500 Å was assumed. Set 'band'."
            )
            return _UNNAMED_BAND_WAVELENGTH
        if wavelength is None:
            raise InputError(
                f"{self.label}: the wavelength of band '{band}' is unknown. Give it in Å, as "
                f"wavelength = {{ \"{band}\" = 6400.0 }}, or list the others in 'bands'."
            )
        if not 1000 <= wavelength <= 1e6:
            raise InputError(f"{self.label}: wavelengths are in ångström, not {wavelength:g}.")
        return wavelength

    def _design(self, series: Series) -> Array:
        curves = series.signal(self.orbit, "keplerian").curves(self.orbit.delta_period(series.mjd))
        return np.hstack([series.nuisance(self.orbit), curves])

    def _residuals(self, series: Series, design: Array) -> Array:
        return series.value - design @ least_squares(design, series.value, series.weights)

    def _clip(self, series: Series) -> Series:
        """The signal's curves are in the fit, so that a strong signal is not clipped away."""
        if self.entry.clip is None:
            return series
        design, weights = self._design(series), series.weights
        kept = np.ones(len(weights), dtype=np.bool_)
        for _ in range(10):
            fitted = design @ least_squares(design[kept], series.value[kept], weights[kept])
            pulls = (series.value - fitted) * weights
            pulls = np.abs(pulls - np.median(pulls))
            scale = max(_MAD_TO_SIGMA * float(np.median(pulls)), float(series.error.all()))
            kept, before = pulls <= self.entry.clip * scale, kept
            if (kept == before).all():
                break
        if not kept.all():
            times = self.clipped[series.label] = series.mjd[~kept].tolist()
            listed = ", ".join(f"{mjd:.4f}" for mjd in times[:5]) + ", …" * (len(times) > 5)
            self.warnings.append(
                f"{series.label}: clipped {len(times)} of {len(kept)} rows beyond "
                f"{self.entry.clip:g}σ, at MJD {listed}."
            )
        return replace(
            series, mjd=series.mjd[kept], value=series.value[kept], error=series.error[kept]
        )


def _log_uniform(low: float, high: float) -> Distribution:
    return Distribution(dist="loguniform", min=float(low), max=float(high))
