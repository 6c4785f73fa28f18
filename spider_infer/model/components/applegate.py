"""The Applegate signal: curves of ΔP(t), with amplitudes that are power laws of the star."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Real, Values
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.components.modulation import Modulation
from spider_infer.model.priors import Default
from spider_infer.model.series import Series
from spider_infer.physics.constants import DEFAULT_ETA
from spider_infer.physics.observables import PERIOD, PHOTOMETRY, Signal
from spider_infer.physics.parameters import FREE_ZERO, PARAMETERS
from spider_infer.physics.star import band_response
from spider_infer.readers.run.priors import Distribution

#: In years: the magnetic cycles of cool stars.
ANY_CYCLE = Distribution(dist="loguniform", min=1.0, max=30.0)
#: The light is first order in ΔL / L_c, so a free zero may move its mean only this far. Unbounded,
#: a steady ΔL could outshine the star a thousandfold, and pass for it.
_MEAN_CHANGE = (-1.0, 1.0)


class ApplegateSignal(Component):
    slow = True

    def __init__(
        self, inputs: Inputs, modulation: Modulation, signals: Mapping[str, Signal], *, tested: bool
    ) -> None:
        """It is in these observables. The one that is `tested` also gives the energy budget, so it
        brings the shear and P_ma even if its observables need neither.
        """
        super().__init__(inputs)
        self.signals, self.tested, self._modulation = signals, tested, modulation
        self._needed = {name for signal in signals.values() for name in signal.parameters}
        self.parameters = tuple(
            name
            for name in ("T_eff", "eta", "shear", "P_ma")
            if name in self._needed or (tested and PARAMETERS[name].of_signal)
        )
        if tested and self.orbit.actual_zero == "free":
            self.parameters += (FREE_ZERO,)

    def columns(self, series: Series) -> Array:
        if series.observable not in self.signals:
            return super().columns(series)
        return series.curves(self.orbit)

    def coefficients(self, stars: Stars, series: Series) -> Array:
        _, amplitudes = stars.once(self._terms)[series.observable]
        return np.asarray(amplitudes * np.expand_dims(self._gain(stars, series), -1))

    def constant(self, stars: Stars, series: Series) -> Real:
        if FREE_ZERO not in self.parameters:
            return 0.0
        constant, amplitudes = stars.once(self._terms)[series.observable]
        mean = constant + amplitudes @ self._mean_curves
        return (constant + np.clip(mean, *_MEAN_CHANGE) - mean) * self._gain(stars, series)

    def ln_brightening(self, values: Values) -> Real:
        if not (light := self.signals.get(PHOTOMETRY.name)):
            return 0.0
        constant, amplitudes = light.about_mean(values)
        mean = np.clip(constant + amplitudes @ self._mean_curves, *_MEAN_CHANGE)
        wavelengths = [band.wavelength for band in self.inputs.series if band.wavelength]
        response = band_response(float(np.mean(wavelengths)), values["T_eff"])
        return np.log(np.maximum(1 + response * mean, 0.1))

    @cached_property
    def _mean_curves(self) -> Array:
        """Over all the photometry that shows the signal."""
        bands = [band for band in self.inputs.series if band.wavelength and band.has_signal]
        curves = [band.curves(self.orbit) for band in bands] or [np.zeros((1, 2))]
        return np.asarray(np.vstack(curves).mean(axis=0))

    def response(self, stars: Stars, series: Series) -> Real:
        """What a series sees of its observable. For a band, that is as a share of its flux."""
        if not series.wavelength:
            return 1.0
        return self._modulation.response(stars, series)

    def needs(self, series: Series) -> set[str]:
        return self.signals[series.observable].parameters

    def default_prior(self, name: str) -> Default:
        settings = self.inputs.settings
        if name == "P_ma":
            return self._magnetic_period()
        if name == FREE_ZERO:
            spread = float(self.orbit.delta_period(self.orbit.grid()).std()) / PERIOD.unit_in_cgs
            return Default(Distribution(dist="normal", mean=0.0, sigma=spread) if spread else 0.0)
        if name not in ("eta", "shear"):
            return super().default_prior(name)
        # No real light curve can follow the paper's η, so photometry takes a prior on the shear.
        usual = "shear" if any(entry.is_photometry for entry in settings.data) else "eta"
        if name != usual or settings.priors.keys() & {"eta", "shear"}:
            return Default()
        return Default(DEFAULT_ETA) if name == "eta" else super().default_prior(name)

    def _terms(self, stars: Stars) -> dict[str, tuple[Array, Array]]:
        return {name: signal.about_mean(stars.values) for name, signal in self.signals.items()}

    def _gain(self, stars: Stars, series: Series) -> Real:
        """From the observable to the unit of the series' values."""
        level = self._modulation.level(stars, series) if series.wavelength else 1.0
        return level * self.response(stars, series)

    def _magnetic_period(self) -> Default:
        if (years := self.orbit.magnetic_period) is None:
            note = (
                "ΔP has too few extremes to show P_ma, so that has a prior log-uniform from "
                f"{ANY_CYCLE.min:g} to {ANY_CYCLE.max:g} yr."
            )
            return Default(ANY_CYCLE, note) if "P_ma" in self._needed else Default()
        error = self.orbit.magnetic_period_error
        shown = f"{years:.3g}" + (f" ± {error:.2g}" if error else "")
        note = f"P_ma = {shown} yr was taken from the spacing of ΔP's extremes."
        if not error:
            return Default(years, note)
        return Default(Distribution(dist="normal", mean=years, sigma=error, min=years / 10), note)
