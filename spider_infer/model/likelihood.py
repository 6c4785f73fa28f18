"""The likelihood of all the series together, for many parameter sets at once."""

from collections.abc import Sequence

import numpy as np

from spider_infer.arrays import Array, Values
from spider_infer.model.compression import compress
from spider_infer.model.noise import Noise
from spider_infer.model.noise_integral import NoiseIntegral
from spider_infer.model.series import Series
from spider_infer.physics.star import Spin
from spider_infer.physics.timing import Orbit


class SeriesLikelihood:
    def __init__(self, series: Series, orbit: Orbit, spin: Spin) -> None:
        self.series = series
        self.signal = series.signal(orbit, spin)
        self.integral = NoiseIntegral(series, orbit) if series.noise_priors else None
        self.compressed = (
            self.integral.compressed if self.integral else compress(series, orbit, Noise())
        )

    def misfits(self, values: Values, count: int) -> Array:
        misfits = self.compressed.misfit(self.series.amplitudes(self.signal, values))
        return np.broadcast_to(misfits, (count, len(self.compressed.target)))

    @property
    def misfit_without_signal(self) -> Array:
        return self.compressed.target[None]

    def __call__(self, misfits: Array, *, rough: bool = False) -> Array:
        if self.integral:
            return self.integral.ln_likelihood(misfits, rough=rough)
        return np.asarray(-0.5 * np.einsum("ni,ni->n", misfits, misfits))


class Likelihood:
    """ln L up to a constant, which cancels against `ln_without_signal`."""

    def __init__(self, series: Sequence[Series], orbit: Orbit, spin: Spin) -> None:
        self.parts = [SeriesLikelihood(one, orbit, spin) for one in series]

    def __call__(self, values: Values, count: int, *, rough: bool = False) -> Array:
        terms = (part(part.misfits(values, count), rough=rough) for part in self.parts)
        return sum(terms, np.zeros(count))

    def ln_without_signal(self) -> float:
        return float(sum(part(part.misfit_without_signal)[0] for part in self.parts))
