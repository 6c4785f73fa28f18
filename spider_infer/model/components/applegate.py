"""The Applegate signal: curves of ΔP(t), with amplitudes that are power laws of the star."""

from collections.abc import Mapping

import numpy as np

from spider_infer.arrays import Array, Real
from spider_infer.model.components.base import Component, Inputs, OwnSeries, Stars
from spider_infer.model.priors import Default
from spider_infer.model.series import Series
from spider_infer.physics.constants import DEFAULT_ETA
from spider_infer.physics.observables import Signal
from spider_infer.physics.parameters import PARAMETERS, SHEAR_NAMES
from spider_infer.readers.run.priors import Distribution

#: In years: the magnetic cycles of cool stars.
ANY_CYCLE = Distribution(dist="loguniform", min=1.0, max=30.0)


class ApplegateSignal(Component):
    is_secular = True
    #: The name under which the shear gets its default prior.
    usual_shear = "eta"

    def __init__(self, inputs: Inputs, signals: Mapping[str, Signal], *, tested: bool) -> None:
        """It is in these observables. The one that is `tested` also gives the energy budget, so it
        brings the shear and P_ma even if its observables need neither.
        """
        super().__init__(inputs)
        self.signals, self.tested = signals, tested
        self._needed = {name for signal in signals.values() for name in signal.parameters}
        self.parameters = tuple(
            name
            for name in ("T_eff", *SHEAR_NAMES, "P_ma")
            if name in self._needed or (tested and PARAMETERS[name].of_signal)
        )

    def acts_on(self, series: Series) -> bool:
        return series.observable in self.signals

    def columns(self, series: Series) -> Array:
        return series.curves(self.orbit)

    def coefficients(self, stars: Stars, series: OwnSeries) -> Array:
        _, amplitudes = stars.once(self._terms)[series.observable]
        return np.asarray(amplitudes)

    def response(self, stars: Stars, series: OwnSeries) -> Real:
        """What a series sees of its observable."""
        return 1.0

    def needs(self, series: Series) -> set[str]:
        return self.signals[series.observable].parameters

    def default_prior(self, name: str) -> Default:
        if name == "P_ma":
            return self._magnetic_period()
        if name not in SHEAR_NAMES:
            return super().default_prior(name)
        if name != self.usual_shear or self.inputs.settings.priors.keys() & SHEAR_NAMES:
            return Default()
        return Default(DEFAULT_ETA) if name == "eta" else super().default_prior(name)

    def _terms(self, stars: Stars) -> dict[str, tuple[Array, Array]]:
        return {name: signal.about_mean(stars.values) for name, signal in self.signals.items()}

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
