"""What given stars predict for each series: the coefficients of its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Real, Values
from spider_infer.model.series import COSINES, SINES, Series
from spider_infer.physics import star
from spider_infer.physics.light_curve import HARMONICS, light_curves
from spider_infer.physics.observables import Signal
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.settings import Model

#: The model error has a term in each of the first four cosines and sines, of size 1/k².
MODEL_ERROR_TERMS = 8
_ORDERS = np.arange(1, HARMONICS + 1)
#: The size of the part that each band has to itself.
OWN_MODEL_ERROR = 0.02
#: The size of the shared part is `model_error` at this wavelength, and goes as its inverse.
_REFERENCE_WAVELENGTH = 5500.0


class Coefficients(NamedTuple):
    """With the stars along the first axis."""

    #: Of `Series.orbital`.
    orbital: Array
    #: Of `Series.curves`.
    slow: Array
    #: What the series sees of its observable, which `slow` includes.
    response: Real


@dataclass(frozen=True)
class Predictor:
    series: Sequence[Series]
    orbit: Orbit
    model: Model

    @cached_property
    def signals(self) -> list[Signal]:
        return [one.signal(self.orbit, self.model.spin) for one in self.series]

    def __call__(self, values: Values, count: int) -> list[Coefficients]:
        """Values without a shear stand for ΔL = 0."""
        bands = list(dict.fromkeys(one.passband for one in self.series if one.roche))
        curves = light_curves(values, bands, self.model.gravity_darkening) if bands else None
        found = []
        for one, signal in zip(self.series, self.signals, strict=True):
            orbital = np.zeros((count, SINES.stop * one.roche))
            response: Real = one.companion_fraction
            if curves and one.roche:
                band = bands.index(one.passband)
                angles = 2 * np.pi * np.multiply.outer(self.phase_offset(one, values), _ORDERS)
                cosines = one.companion_fraction * curves.cosines[:, band]
                orbital[:, 0] = 1
                orbital[:, COSINES] = cosines * np.cos(angles)
                orbital[:, SINES] = -cosines * np.sin(angles)
                response = response * curves.response[:, band]
            elif one.wavelength:
                response = response * star.band_response(one.wavelength, values["T_eff"])
            slow = np.zeros((count, len(signal.terms) * one.slow))
            if one.slow and ("shear" in values or not signal.is_light):
                slow[:] = signal.amplitudes(values) * np.expand_dims(response, -1)
            found.append(Coefficients(orbital, slow, response))
        return found

    def phase_offset(self, series: Series, values: Values) -> Real:
        """Where some series lie outside the timing span, the offset is theirs alone."""
        shifted = series.extrapolated or not any(one.extrapolated for one in self.series)
        return values.get("phase_offset", 0.0) if shifted else 0.0


def model_error_terms(series: Series) -> tuple[Array, Array]:
    """Coefficients of `Series.orbital` for each unit Gaussian: the shared part for s = 1, its own.

    Cosines and sines have the same size, so a phase offset changes neither.
    """
    half = MODEL_ERROR_TERMS // 2
    sizes = np.diag(series.companion_fraction / _ORDERS**2)[:, :half]
    terms = np.zeros((SINES.stop, MODEL_ERROR_TERMS))
    terms[COSINES, :half] = terms[SINES, half:] = sizes
    return terms * _REFERENCE_WAVELENGTH / series.passband.wavelength, terms * OWN_MODEL_ERROR
