"""The Applegate signal in a band: ΔL / L_c, through the band's response to it."""

from functools import cached_property

import numpy as np

from spider_infer.arrays import Array, Real, Values
from spider_infer.model.components.applegate import ApplegateSignal
from spider_infer.model.components.base import Inputs, Stars
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.model.kinds.photometry.modulation import Modulation
from spider_infer.model.priors import Default
from spider_infer.physics.observables import PERIOD, PHOTOMETRY, Signal
from spider_infer.physics.parameters import FREE_ZERO
from spider_infer.physics.star import band_response
from spider_infer.readers.run.priors import Distribution

#: The light is first order in ΔL / L_c, so a free zero may move its mean only this far. Unbounded,
#: a steady ΔL could outshine the star a thousandfold, and pass for it.
_MEAN_CHANGE = (-1.0, 1.0)


class BandSignal(ApplegateSignal):
    #: No real light curve can follow the paper's η.
    usual_shear = "shear"

    def __init__(self, inputs: Inputs, modulation: Modulation) -> None:
        self._light = Signal(PHOTOMETRY, inputs.timing.orbit.period, inputs.settings.model.spin)
        super().__init__(inputs, {PHOTOMETRY.name: self._light}, tested=True)
        self._modulation = modulation
        if self.orbit.actual_zero == "free":
            self.parameters += (FREE_ZERO,)

    def coefficients(self, stars: Stars, series: LightCurve) -> Array:
        gain = np.expand_dims(self._gain(stars, series), -1)
        return np.asarray(super().coefficients(stars, series) * gain)

    def constant(self, stars: Stars, series: LightCurve) -> Real:
        if FREE_ZERO not in self.parameters:
            return 0.0
        constant, amplitudes = stars.once(self._terms)[series.observable]
        mean = constant + amplitudes @ self._mean_curves
        return (constant + np.clip(mean, *_MEAN_CHANGE) - mean) * self._gain(stars, series)

    def response(self, stars: Stars, series: LightCurve) -> Real:
        """As a share of the band's flux."""
        return self._modulation.response(stars, series)

    def ln_brightening(self, values: Values) -> Real:
        constant, amplitudes = self._light.about_mean(values)
        mean = np.clip(constant + amplitudes @ self._mean_curves, *_MEAN_CHANGE)
        wavelengths = [band.wavelength for band in self._modulation.series]
        response = band_response(float(np.mean(wavelengths)), values["T_eff"])
        return np.log(np.maximum(1 + response * mean, 0.1))

    def default_prior(self, name: str) -> Default:
        if name != FREE_ZERO:
            return super().default_prior(name)
        spread = float(self.orbit.delta_period(self.orbit.grid()).std()) / PERIOD.unit_in_cgs
        return Default(Distribution(dist="normal", mean=0.0, sigma=spread) if spread else 0.0)

    @cached_property
    def _mean_curves(self) -> Array:
        """Over all the bands that show the signal."""
        curves = [band.curves(self.orbit) for band in self._modulation.series if band.has_signal]
        return np.asarray(np.vstack(curves or [np.zeros((1, 2))]).mean(axis=0))

    def _gain(self, stars: Stars, band: LightCurve) -> Real:
        """From ΔL / L_c to the unit of the band's values."""
        return self._modulation.level(stars, band) * self.response(stars, band)
