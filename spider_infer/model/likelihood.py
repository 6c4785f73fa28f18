"""The likelihood of all the series together, for many parameter sets at once."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Values, take
from spider_infer.model.block import make_blocks
from spider_infer.model.coupling import Coupling, Fitted, Solution
from spider_infer.model.noise_integral import NoiseIntegral
from spider_infer.model.part import Part
from spider_infer.model.prediction import Coefficients, Predictor
from spider_infer.model.timing_error import TimingError
from spider_infer.readers.run.settings import Distribution


class JointLikelihood:
    """ln L up to a constant, which cancels between the fit and the one it is compared with."""

    def __init__(
        self, predictor: Predictor, drift_priors: Mapping[str, float | Distribution]
    ) -> None:
        self.predict, series, orbit = predictor, predictor.series, predictor.orbit
        self.timing_error = TimingError(series, orbit)
        blocks = make_blocks(series, orbit, self.timing_error, drift_priors)
        self.parts = [Part(block) for block in blocks]
        self.is_coupled = predictor.model.is_roche or self.timing_error.count > 0

    @property
    def integrals(self) -> list[NoiseIntegral]:
        return [part.integral for part in self.parts if part.integral]

    @cached_property
    def coupling(self) -> Coupling:
        """It needs the typical noise, so the integrals must have had their first nodes."""
        model = self.predict.model
        model_error = model.is_roche and model.model_error != 0
        return Coupling(self.parts, self.timing_error.count, model_error=model_error)

    def __call__(self, values: Values, count: int, *, rough: bool = False) -> Array:
        if not self.is_coupled:
            terms = zip(self.parts, self.misfits(values, count), strict=True)
            return sum((part(misfits, rough=rough) for part, misfits in terms), np.zeros(count))
        found = [
            self.coupling.ln_likelihood(s, rough=rough) for s in self._solutions(values, count)
        ]
        return np.concatenate([np.empty(0), *found])

    def solve(self, values: Values, count: int) -> Solution:
        return self.coupling.solve(self.predict(values, count), values.get("model_error", 0.0))

    def fitted(self, values: Values, count: int, random: RandomState | None = None) -> list[Fitted]:
        """Each series' best linear terms, or with `random` a draw of them."""
        if not self.is_coupled:
            nothing = np.empty((count, 0))
            return [Fitted(np.ones(count), nothing, nothing)] * len(self.predict.series)
        solution = self.solve(values, count)
        return self.coupling.fitted(solution, values.get("model_error", 0.0), random)

    def misfits(self, values: Values, count: int) -> list[Array]:
        """For each part, along its slow directions."""
        if self.is_coupled:
            return self.coupling.misfits(self.solve(values, count))
        coefficients = self.predict(values, count)
        return [part.compressed.misfit(part.amplitudes(coefficients)) for part in self.parts]

    def ln_without_signal(self) -> float:
        """Not for the Roche model, which has parameters even then."""
        if not self.is_coupled:
            return float(sum(part(part.misfit_without_signal)[0] for part in self.parts))
        nothing = [
            Coefficients(np.zeros((1, 0)), np.zeros((1, len(signal.terms))), 0.0)
            for signal in self.predict.signals
        ]
        return float(self.coupling.ln_likelihood(self.coupling.solve(nothing, 0.0), rough=False)[0])

    def _solutions(self, values: Values, count: int) -> Iterator[Solution]:
        chunk = self.coupling.stars_at_a_time
        for start in range(0, count, chunk):
            chosen = np.arange(start, min(start + chunk, count))
            yield self.solve(take(values, chosen), len(chosen))
